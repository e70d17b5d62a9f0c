"""A law as a weighted sample with no noise, to which another family can be fitted."""

import numpy as np

from ..core.family import Family
from ..estimation import pointwise
from ..estimation.likelihood import Rows
from ..estimation.newton import Solution
from .problem import Problem
from .verdict import search

UNITS = 1e4  # the weight of the whole sample


def ideal_sample(family: Family, values: np.ndarray, depth: int = 24) -> tuple[Rows, float]:
    """Quantiles out to log-odds of ± `depth`, and the law's own log-likelihood on them."""
    level = np.linspace(-depth, depth, 20 * depth // 3 + 1)
    weight = 1 / np.cosh(level / 2) ** 2
    z = pointwise.log_quantile(family, values, level)
    density = pointwise.log_density(family, values, z) - z
    usable = np.isfinite(density)
    rows = {"weight": weight[usable] * UNITS / weight.sum(), "z": z[usable]}
    return rows, rows["weight"] @ density[usable]


def closest(problem: Problem, loglik: float) -> Solution:
    """The best fit to an ideal sample on which the law itself has this log-likelihood.

    No family can do better than the law. A path to the boundary that seems to has only found
    where the sample's points end, so an interior optimum that matches the law comes first.
    """
    verdict = search(problem)
    if verdict.interior and matches(verdict.interior, loglik):
        return verdict.interior
    return verdict.best


def matches(found: Solution, loglik: float) -> bool:
    return bool(found.value + loglik < 1e-9 * UNITS)
