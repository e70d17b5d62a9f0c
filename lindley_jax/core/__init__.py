"""Constraints, families, distributions, and the properties that any law has."""
