"""The properties that any law has, each computed once from its chain.

Their functions take one law with scalar parameters; `calling.elementwise` broadcasts them.
"""

from .reliability import stress_strength

__all__ = ["stress_strength"]
