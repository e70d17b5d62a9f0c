"""A result's log-likelihood, computed again by `loglik_terms`, with no search's shortcuts."""

from collections.abc import Sequence

import numpy as np
from jax import Array

from ..core.distribution import Distribution
from ..core.family import Family
from ..data.lifetimes import COLUMNS, Kinds, Lifetimes, kinds_of
from ..runtime import programs
from .likelihood import terms_of

_CHUNK = 512  # rows in a call, so that one program serves every sample size
_ABSOLUTE, _RELATIVE = 1e-3, 1e-8  # too little to change any inference, and more than rounding


def log_likelihood(family: Family, values: Sequence[np.ndarray | float], data: Lifetimes) -> float:
    """Each parameter has one value, or one for each row."""
    settings, total = (kinds_of(data), bool((data.upper == 0).any())), 0.0
    counted = np.flatnonzero(data.weights > 0)
    for first in range(0, len(counted), _CHUNK):
        taken = counted[first : first + _CHUNK]
        filled = np.resize(taken, _CHUNK)
        own = tuple(np.asarray(v, float)[filled if np.ndim(v) else ...] for v in values)
        columns = tuple(getattr(data, name)[filled] for name in COLUMNS)
        total += programs.run(_terms, family, settings, own, columns)[: len(taken)].sum()
    return float(total)


def discrepancy(
    family: Family, values: Sequence[np.ndarray | float], data: Lifetimes, reported: float
) -> str | None:
    """In words, how estimates miss the log-likelihood that is reported; None if they give it."""
    if agree(reported, found := log_likelihood(family, values, data)):
        return None
    return f"its estimates give the log-likelihood {found:.10g}, and not {reported:.10g}"


def agree(reported: float, recomputed: float) -> bool:
    return abs(reported - recomputed) <= _ABSOLUTE + _RELATIVE * abs(reported)


def _terms(
    family: Family, kinds: Kinds, zeros: bool, values: tuple[Array, ...], columns: tuple[Array, ...]
) -> Array:
    return terms_of(zeros, Distribution(family, values), Lifetimes.tree_unflatten(kinds, columns))
