"""Goodness of fit, for complete or right-censored data that may have been rounded."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...data.lifetimes import Lifetimes, is_fractional, kinds_of
from ...estimation import pointwise
from ...estimation.coordinates import constrain
from ...estimation.newton import Status
from ...runtime.arguments import whole
from ..doubts import warn
from ..estimate import point_of, problem_of, values_of
from ..origin import nearer_origin
from ..resampling import MAX_REPS, MAX_UNITS, NO_UNITS, refits
from ..supports import observed_ends
from .distances import NAMES, distances
from .pvalues import by_formula
from .rounding import Rounding, Visits, rounding_of

if TYPE_CHECKING:
    import pandas as pd

    from ..result import Fit

Grid = Rounding | Visits
_IN_TAILS = [name not in ("ks", "cvm") for name in NAMES]  # these need 0 < F < 1 at every time
CENSORED_REPS = 999  # no formula gives the p-values of censored data
# A step in the empirical cdf of this many times 1 / sqrt(n) moves a p-value by about a third.
_COARSE = 0.3


def obstacle(data: Lifetimes) -> str:
    """Why these data cannot be tested, if they cannot."""
    if any(kinds_of(data)._replace(right=False)):
        return (
            "goodness-of-fit tests take complete or right-censored data, and cannot take censored"
            " intervals, left censoring, late entry or right truncation: compare models by AIC,"
            " and see the fit against the nonparametric estimate in its plot"
        )
    if is_fractional(data):
        return f"{NO_UNITS}, and goodness-of-fit tests need a sample of them: see the fit's plot"
    if data.n > MAX_UNITS:
        return f"goodness-of-fit tests take at most {MAX_UNITS:,} units, not {data.n:,}"
    return ""


def statistics(fit: Fit) -> dict[str, float]:
    """The statistics alone; NaN where the fit or its data have none."""
    if fit.status == "failed" or obstacle(fit.data):
        return dict.fromkeys(NAMES, math.nan)
    observed = _observed(fit)
    return dict(zip(NAMES, observed.tolist(), strict=True))


def table(fit: Fit, reps: int, seed: int) -> pd.DataFrame:
    import pandas as pd

    fit = nearer_origin(fit)[0]
    reps, data = whole("bootstrap", reps, 0, MAX_REPS), fit.data
    if cause := obstacle(data):
        raise ValueError(cause)
    z, observed = _units(data)[0], _observed(fit)
    rounding, coarseness = _rounding(fit)
    if reps or not data.complete:
        source = point_of(fit)
        if rounding and coarseness > _COARSE / 3:
            source, rounding = _unrounded(fit, rounding)
        pvalues, used = _by_bootstrap(fit, observed, reps or CENSORED_REPS, seed, source, rounding)
        alike = ["censored alike"] * (not data.complete) + [str(rounding)] * bool(rounding)
        basis = [", ".join([f"bootstrap, {used} resamples refitted", *alike])] * len(NAMES)
        if isinstance(rounding, Visits) or (_is_grouped(fit) and rounding and not data.complete):
            basis = [f"approximate {text}" for text in basis]
            warn(
                f"the times are {rounding}, and the resamples can only imitate how they were"
                " recorded. So these p-values are approximate, and may be about half of what they"
                " should be. If failures were found at visits or by the month, give them as"
                " intervals and compare models by AIC"
            )
        if not data.complete:
            basis[3:] = ["needs complete data"] * 2
    else:
        pvalues = by_formula(observed, _log_odds(fit, values_of(fit), np.sort(z)))
        basis = ["parameters treated as known"] * 3 + ["Chen-Balakrishnan approximation"] * 2
        if coarseness > _COARSE:
            basis = [f"{text}; ignores that times are {rounding}" for text in basis]
            warn(
                f"the times are {rounding}, which these p-values count against any model: use"
                " gof(bootstrap=999), or --bootstrap 999, whose resamples are rounded alike"
            )
    if observed_ends(fit):
        pvalues = np.where(_IN_TAILS, np.nan, pvalues)
        basis = np.where(_IN_TAILS, "undefined: the support ends on an observation", basis).tolist()
    return pd.DataFrame({"statistic": observed, "pvalue": pvalues, "basis": basis}, list(NAMES))


def _is_grouped(fit: Fit) -> bool:
    """Whether ties make large steps among the failures, however few of the units those are."""
    data = fit.data
    group = np.unique(data.time[data.event], return_inverse=True)[1]
    counts = np.bincount(group, data.weights[data.event])
    return bool(counts.max(initial=0) > max(4, _COARSE * math.sqrt(counts.sum())))


def _observed(fit: Fit) -> np.ndarray:
    found = _distances(fit, values_of(fit), *_units(fit.data))
    return np.where(_IN_TAILS, np.nan, found) if observed_ends(fit) else found


def _units(data: Lifetimes) -> tuple[np.ndarray, np.ndarray]:
    """Each unit's log time, and whether it failed."""
    units = np.repeat(np.arange(len(data)), data.weights.astype(int))
    with np.errstate(divide="ignore"):
        return np.log(data.time[units]), data.event[units]


def _log_odds(fit: Fit, values: np.ndarray, z: np.ndarray) -> np.ndarray:
    finite = np.isfinite(z)
    return np.where(finite, pointwise.log_odds(fit.family, values, np.where(finite, z, 0)), z)


def _distances(fit: Fit, values: np.ndarray, z: np.ndarray, failed: np.ndarray) -> np.ndarray:
    if fit.data.complete:
        return distances(_log_odds(fit, values, np.sort(z)))
    order = np.lexsort((~failed, np.round(z, 9)))  # at a tie a failure comes first
    z, failed = (np.take_along_axis(v, order, -1) for v in (z, failed))
    return distances(_log_odds(fit, values, z), failed)


def _rounding(fit: Fit) -> tuple[Grid | None, float]:
    """What ties among the failures show, and the fitted law's largest step, times sqrt(n)."""
    data = fit.data
    seen = data.event & (data.weights > 0)
    times, group = np.unique(data.time[seen], return_inverse=True)
    counts = np.bincount(group, data.weights[seen])
    if counts.max(initial=0) < 2:
        return None, 0.0

    def cells(rounding: Grid | None) -> np.ndarray:
        """The fitted cdf at either side of each time's cell."""
        with np.errstate(divide="ignore"):
            z = np.log(rounding.bounds(times) if rounding else [times, times])
        return np.exp(-np.logaddexp(0, -_log_odds(fit, values_of(fit), z)))

    rounding: Grid | None = rounding_of(times)
    low, high = cells(rounding)
    # Chance leaves as many units' worth of cells empty as it fills once (Good, 1953). Far more
    # than that, in several gaps between ties, means that those times could not be recorded.
    missed = (low[1:] - high[:-1]) * counts.sum() / max(high[-1] - low[0], 1e-300)
    gaps, once = (missed > 2) & (np.minimum(counts[1:], counts[:-1]) > 1), np.sum(counts == 1)
    if gaps.sum() > 2 and missed.sum() > 3 + once + 3 * math.sqrt(once + 1):
        rounding = Visits(times)
        low, high = cells(rounding)
    heaped = counts @ (counts - 1) > 20 + 5 * fit.n * counts @ (high - low)
    if heaped and counts.max() > _COARSE * math.sqrt(fit.n):
        warn(
            f"{counts.max():.0f} failures share the time {times[counts.argmax()]:g}, more than"
            " rounding explains, and these tests count ties against any model. If failures were"
            " found at inspections, give them as intervals"
        )
    return rounding, math.sqrt(fit.n) * (high - low).max()


def _unrounded(fit: Fit, rounding: Grid) -> tuple[np.ndarray, Grid]:
    """The law before rounding, which the fit has taken for spread; and its direction."""
    data, found = fit.data, []
    ways = rounding.ways()
    for way in ways:
        lower, upper = np.where(data.event, way.bounds(data.time), [data.lower, data.upper])
        binned = Lifetimes.from_intervals(lower, upper, weights=data.weights)
        found.append(problem_of(replace(fit, method="mle"), binned).solve(point_of(fit)))
    best = int(found[-1].value[0] < found[0].value[0] - 1)  # the first, unless the data object
    usable = found[best].status[0] == Status.CONVERGED
    return (found[best].point[0], ways[best]) if usable else (point_of(fit), rounding)


def _by_bootstrap(
    fit: Fit,
    observed: np.ndarray,
    reps: int,
    seed: int,
    source: np.ndarray,
    rounding: Grid | None,
) -> tuple[np.ndarray, int]:
    found, shapes = [], []
    z = _units(fit.data)[0]
    marks = np.quantile(z[np.isfinite(z)], (np.arange(fit.k) + 0.5) / max(fit.k, 1))
    for batch in refits(fit, reps, seed, source, rounding):
        kept = batch.found.status != Status.FAILED
        values = constrain(fit.family, batch.found.point[kept])[:, None]
        found.append(_distances(fit, values, batch.z[kept], batch.failed[kept]))
        shapes.append(np.tanh(pointwise.log_odds(fit.family, values, marks) / 2))
    resampled = np.concatenate(found)
    used = len(resampled)
    if used < reps:
        warn(f"{reps - used} of {reps} resamples could not be refitted, and are left out")
    if rounding and used > 10 * (fit.k + 1) and (source != point_of(fit)).any():
        # Under coarse rounding the statistics depend on the law. Regression on the refitted cdf
        # gives those of resamples whose fit is the data's own.
        own = np.tanh(pointwise.log_odds(fit.family, values_of(fit), marks) / 2)
        design = np.column_stack([np.ones(used), np.concatenate(shapes) - own])
        sound = np.isfinite(resampled).all(axis=0) & np.isfinite(design).all()
        if sound.any():
            inverse = np.linalg.pinv(design)
            slopes, leverage = inverse @ resampled[:, sound], (design * inverse.T).sum(axis=1)
            # Each is judged by a line fitted without it, as the data are.
            misses = (resampled[:, sound] - design @ slopes) / np.maximum(1 - leverage, 0.5)[
                :, None
            ]
            resampled[:, sound] = slopes[0] + misses
    exceeding = (resampled >= observed * (1 - 1e-9)).sum(axis=0)
    return np.where(np.isnan(observed) | (not used), np.nan, (1 + exceeding) / (1 + used)), used
