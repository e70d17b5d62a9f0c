"""Traced code: objectives, the solver, information and implicit derivatives."""
