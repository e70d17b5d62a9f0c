"""The properties that any law has, each computed once from its chain.

Their functions take a law with scalar parameters and its ladder; `elementwise` broadcasts them.
"""

from .weighted import stress_strength

__all__ = ["stress_strength"]
