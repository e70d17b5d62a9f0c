"""Interpreting and compiling, devices, progress and checks on arguments: no statistics."""
