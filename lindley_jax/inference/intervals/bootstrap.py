"""Bootstrap intervals: percentile, bootstrap-t and BCa."""

from __future__ import annotations

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...estimation.newton import Status
from ..doubts import warn
from ..estimands import Estimand
from ..estimate import covariance_of, is_on_kink, point_of, problem_of
from ..resampling import Refits, refits
from ..supports import observed_ends
from ..wording import listed

if TYPE_CHECKING:
    from ..result import Fit

METHODS = ("bootstrap", "bootstrap-t", "bca")
_NORMAL = NormalDist()
_RAN_OFF = 3.0  # a resample at a boundary that has moved less is on a ridge, and could be anywhere
_MOVING = 0.5  # what changes this much over the second half of a run to a boundary goes with it
_BIASED = 0.2  # a bias of this many standard errors makes a 95% percentile interval a 93% one


class _Resamples(NamedTuple):
    point: np.ndarray
    covariance: np.ndarray
    status: np.ndarray
    halfway: np.ndarray  # along the path to a boundary
    slope: np.ndarray  # of the objective, at the estimate


def intervals(
    fit: Fit, estimands: Sequence[Estimand], level: float, method: str, reps: int, seed: int
) -> list[np.ndarray]:
    """The two ends for each."""
    if method != "bootstrap" and fit.status != "converged":
        raise ValueError(
            f"{method} needs an interior optimum, but the fit's status is {fit.status!r}: try"
            " profile intervals"
        )
    if method != "bootstrap" and is_on_kink(fit):
        raise ValueError(
            f"{method} needs standard errors, and this maximum has none: use profile intervals, or"
            " plain percentiles with method='bootstrap'"
        )
    if method == "bootstrap-t" and fit.method != "mle":
        raise ValueError(f"bootstrap-t needs standard errors, and {fit.method} has none: use bca")
    batches = [_followed(fit, batch, method == "bca") for batch in refits(fit, reps, seed)]
    found = _Resamples(*map(np.concatenate, zip(*batches, strict=True)))
    tails = np.array([1 - level, 1 + level]) / 2
    used = found.status <= (Status.CONVERGED if method == "bootstrap-t" else Status.BOUNDARY)
    _warn_of_losses(fit, found.status, used, tails[0])
    if not used.any():
        return [np.full(2, np.nan)] * len(estimands)
    found = _Resamples(*(field[used] for field in found))

    ends, biased, coarse = [], [], False
    for estimand in estimands:
        (centre,), (gradient,) = estimand.at(point_of(fit)[None])
        values, gradients = estimand.at(found.point)
        if method == "bootstrap-t":
            with np.errstate(all="ignore"):
                errors = np.sqrt(np.einsum("ri,rij,rj->r", gradients, found.covariance, gradients))
                pivots = _computed(estimand, (values - centre) / errors, tails[0])
            pivots = _quantiles(pivots, tails[::-1], "weibull")
            ends.append(centre - pivots * np.sqrt(gradient @ covariance_of(fit) @ gradient))
            continue
        if (edge := found.status == Status.BOUNDARY).any():
            earlier = estimand.at(found.halfway[edge])[0]
            last = np.where(np.isnan(values[edge]), earlier, values[edge])
            with np.errstate(invalid="ignore"):
                moved = last - earlier
            values[edge] = np.where(abs(moved) > _MOVING, np.copysign(np.inf, moved), last)
        values = _computed(estimand, values, tails[0])
        if estimand.label in observed_ends(fit):
            # Every resample errs to the same side, as the estimate has: so turn the errors round.
            ends.append(2 * centre - _quantiles(values, tails[::-1], "weibull"))
            continue
        below = (np.sum(values < centre) + np.sum(values == centre) / 2 + 0.5) / (len(values) + 1)
        bias, levels = _NORMAL.inv_cdf(below), tails
        if method == "bca":
            levels = _corrected(tails, bias, -found.slope @ covariance_of(fit) @ gradient)
            coarse |= min(levels[0], 1 - levels[1]) * len(values) < 1
        elif abs(bias) > max(_BIASED, 4 / math.sqrt(len(values))):
            biased.append(estimand.label)
        ends.append(_quantiles(values, levels, "weibull" if method == "bca" else "linear"))
    if biased:
        better = "bootstrap-t" if fit.method == "mle" else "bca"
        warn(
            f"the estimate of {listed(biased)} is biased in samples like this, and a percentile"
            f" interval doubles the bias, so it covers less than {100 * level:g}%: use"
            f" {better if fit.status == 'converged' else 'profile'} intervals"
        )
    if coarse or (method == "bootstrap-t" and tails[0] * (reps + 1) < 1 - 1e-9):
        warn(f"an end is the most extreme of only {reps} resamples, so it falls short: use more")
    return [estimand.natural(pair) for estimand, pair in zip(estimands, ends, strict=True)]


def _followed(fit: Fit, batch: Refits, with_slopes: bool) -> _Resamples:
    """Where a run to a boundary stops is the solver's affair: what matters is where it leads."""
    found, origin = batch.found, point_of(fit)
    origins, status, halfway = np.broadcast_to(origin, found.point.shape), found.status, found.point
    # A fit that is itself at a boundary has gone far already, so distances count from the middle.
    middle = np.where([not math.isnan(fit.limits.get(n, math.nan)) for n in fit.params], 0, origin)
    distance = abs(found.point - middle).max(axis=1, keepdims=True)
    if fit.status == "converged":
        ridge = (status == Status.BOUNDARY) & (distance[:, 0] < _RAN_OFF)
        status = np.where(ridge, Status.FAILED, status)
    if (edge := status == Status.BOUNDARY).any():
        problem = problem_of(fit)
        box = np.clip([middle - distance / 2, middle + distance / 2], *problem.reach)
        short = batch.solver.solve(*problem.bounded(origins, box, ~edge[:, None]), 1000)
        on_path = edge & (short.value < found.value + 0.5)
        halfway = np.where(on_path[:, None], short.point, halfway)
    slope = batch.solver.evaluate(origins).gradient if with_slopes else origins
    return _Resamples(found.point, found.covariance, status, halfway, slope)


def _corrected(tails: np.ndarray, bias: float, influence: np.ndarray) -> np.ndarray:
    """Efron (1987): the acceleration is a sixth of the skewness of the linearised estimate."""
    centred = influence - influence.mean()
    variance = np.mean(centred**2)
    acceleration = np.mean(centred**3) / variance**1.5 / 6 if variance > 0 else 0.0
    z = bias + np.array([_NORMAL.inv_cdf(tail) for tail in tails])
    return np.array([_NORMAL.cdf(bias + v / max(1 - acceleration * v, 1e-9)) for v in z])


def _computed(estimand: Estimand, values: np.ndarray, tail: float) -> np.ndarray:
    if (lost := np.isnan(values)).mean() > tail / 2:
        warn(f"{estimand.label} cannot be computed for {lost.sum()} resamples, which are left out")
    return values[~lost]


def _quantiles(values: np.ndarray, levels: np.ndarray, rule: str) -> np.ndarray:
    """NumPy's own would give NaN beside an infinite value."""
    if not len(values):
        return np.full(len(levels), np.nan)
    found = np.quantile(values.clip(-1e300, 1e300), levels, method=rule)  # type: ignore[call-overload]
    return np.where(abs(found) > 1e280, np.copysign(np.inf, found), found)


def _warn_of_losses(fit: Fit, status: np.ndarray, used: np.ndarray, tail: float) -> None:
    _, boundary, failed = np.bincount(status, minlength=len(Status))
    if fit.status != "converged" or boundary + failed > len(status) * tail / 2:
        fate = "count at their limits" if used[status == Status.BOUNDARY].all() else "are left out"
        warn(
            f"of {len(status)} resamples of this {fit.status} fit, {boundary} ran to a boundary and"
            f" {fate}, and {failed} have no estimate and are left out: treat the intervals as"
            " rough, and prefer profile intervals"
        )
