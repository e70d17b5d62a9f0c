"""A fit in the solver's terms."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..data.lifetimes import Lifetimes
from ..estimation.coordinates import slopes, unconstrain
from ..search.problem import Problem
from .supports import observed_ends

if TYPE_CHECKING:
    from .result import Fit


def require_fit(fit: Any) -> None:
    """Refuse a fit or a regression that failed."""
    if fit.status == "failed":
        raise ValueError(f"{fit.family.name} could not be fitted. {fit.message}")


def values_of(fit: Fit) -> np.ndarray:
    require_fit(fit)
    return np.array(list(fit.params.values()))


def point_of(fit: Fit) -> np.ndarray:
    return unconstrain(fit.family, values_of(fit))


def is_on_kink(fit: Fit) -> bool:
    """Whether it is a maximum of the likelihood at which no parameter has a standard error."""
    free = [name for name in fit.params if name not in fit.fixed]
    if fit.status != "converged" or fit.method != "mle" or set(free) <= observed_ends(fit).keys():
        return False
    return bool(np.isnan([fit.stderr[name] for name in free]).all())


def covariance_of(fit: Fit) -> np.ndarray:
    """Of the point. Without standard errors, a method's own curvature stands in."""
    stands_in = fit.method != "mle" or (observed_ends(fit) and not is_on_kink(fit))
    if stands_in and fit.status == "converged":
        return problem_of(fit).solve(point_of(fit), steps=0).covariance[0]
    scale = slopes(fit.family, values_of(fit))
    return fit.cov / scale / scale[:, None]


def problem_of(fit: Fit, data: Lifetimes | None = None) -> Problem:
    held = np.where([name in fit.fixed for name in fit.params], point_of(fit), np.nan)
    return Problem.of(fit.family, fit.data if data is None else data, fit.method, held)
