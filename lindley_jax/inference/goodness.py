"""Goodness-of-fit statistics for complete data, and their p-values."""

from __future__ import annotations

import math
import warnings
from typing import TYPE_CHECKING

import numpy as np
from numpy.polynomial.polynomial import polyval

from ..estimation.newton import Status
from ..estimation.objectives import constrain
from . import pointwise
from .bootstrap import MAX_REPS, MAX_UNITS, refits
from .checks import FitWarning, whole

if TYPE_CHECKING:
    import pandas as pd

    from .result import Fit

NAMES = ("ks", "ad", "cvm", "a_star", "w_star")


def table(fit: Fit, bootstrap: int, seed: int) -> pd.DataFrame:
    import pandas as pd

    bootstrap = whole("bootstrap", bootstrap, 0, MAX_REPS)
    log_odds = _sorted_log_odds(fit)
    observed = _statistics(log_odds)
    if bootstrap:
        pvalues, used = _by_bootstrap(fit, observed, bootstrap, seed)
        basis = [f"bootstrap, {used} resamples refitted"] * len(NAMES)
    else:
        pvalues = _by_formula(observed, log_odds)
        basis = ["parameters treated as known"] * 3 + ["Chen-Balakrishnan approximation"] * 2
    return pd.DataFrame({"statistic": observed, "pvalue": pvalues, "basis": basis}, list(NAMES))


def statistics(fit: Fit) -> dict[str, float]:
    """The statistics alone; NaN where the fit or its data have none."""
    if fit.status == "failed" or not fit.data.complete or fit.n > MAX_UNITS:
        return dict.fromkeys(NAMES, math.nan)
    return dict(zip(NAMES, _statistics(_sorted_log_odds(fit)).tolist(), strict=True))


def _sorted_log_odds(fit: Fit) -> np.ndarray:
    if not fit.data.complete:
        raise ValueError(
            "these statistics cannot take censored data or late entry: compare models by AIC, and"
            " see the fit against the nonparametric estimate in its plot"
        )
    if fit.n > MAX_UNITS:
        raise ValueError(f"these statistics take at most {MAX_UNITS:,} units, not {fit.n:,}")
    x = np.sort(np.repeat(fit.data.time, fit.data.weights.astype(int)))
    log_odds = pointwise.log_odds(fit.family, fit._values(), np.log(np.where(x > 0, x, 1)))
    return np.where(x > 0, log_odds, -np.inf)


def _statistics(log_odds: np.ndarray) -> np.ndarray:
    """All five, on a new last axis, from log-odds that are sorted along theirs."""
    from scipy.special import log_ndtr, ndtri_exp

    n = log_odds.shape[-1]
    rank = np.arange(1, n + 1)

    def quadratic(log_cdf: np.ndarray, log_sf: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        ad = -n - ((2 * rank - 1) * (log_cdf + log_sf[..., ::-1])).mean(axis=-1)
        return ad, 1 / (12 * n) + ((np.exp(log_cdf) - (rank - 0.5) / n) ** 2).sum(axis=-1)

    with np.errstate(all="ignore"):  # a lifetime of 0, or a single value, has no normal score
        log_cdf, log_sf = -np.logaddexp(0, -log_odds), -np.logaddexp(0, log_odds)
        ks = abs(np.exp(log_cdf) - (rank - 0.5) / n).max(axis=-1) + 0.5 / n
        # Chen and Balakrishnan (1995): test the standardised normal scores for normality.
        scores = -np.sign(log_odds) * ndtri_exp(np.minimum(log_cdf, log_sf))
        scores -= scores.mean(axis=-1, keepdims=True)
        scores /= np.sqrt((scores**2).sum(axis=-1, keepdims=True) / (n - 1))
        a, w = quadratic(log_ndtr(scores), log_ndtr(-scores))
        starred = a * (1 + 0.75 / n + 2.25 / n**2), w * (1 + 0.5 / n)
        return np.stack([ks, *quadratic(log_cdf, log_sf), *starred], axis=-1)


def _by_bootstrap(fit: Fit, observed: np.ndarray, reps: int, seed: int) -> tuple[np.ndarray, int]:
    column = "upper" if fit.method == "mps" else "z"
    exceeding, used = np.zeros(len(NAMES)), 0
    for samples, found in refits(fit, reps, seed):
        kept = found.status != Status.FAILED
        z = np.stack([rows[column][: fit.n] for rows in samples])[kept]
        values = constrain(fit.family, found.point[kept])[:, None]
        exceeding += (_statistics(pointwise.log_odds(fit.family, values, z)) >= observed).sum(0)
        used += int(kept.sum())
    if used < reps:
        message = f"{reps - used} of {reps} resamples could not be refitted, and are left out"
        warnings.warn(message, FitWarning, stacklevel=4)
    return np.where(np.isnan(observed), np.nan, (1 + exceeding) / (1 + used)), used


def _by_formula(observed: np.ndarray, log_odds: np.ndarray) -> np.ndarray:
    from scipy import special, stats

    ks, ad, _, a_star, w_star = observed.tolist()
    n = len(log_odds)
    cvm = stats.cramervonmises(log_odds, special.expit).pvalue if n > 1 else math.nan
    plain = stats.kstwo.sf(ks, n), _anderson_darling_sf(ad, n), cvm
    return np.clip([*plain, _normality_sf(a_star, _A_STAR), _normality_sf(w_star, _W_STAR)], 0, 1)


def _anderson_darling_sf(statistic: float, n: int) -> float:
    """Marsaglia and Marsaglia (2004): the limiting law, and their correction for finite n."""
    if statistic > 8:  # the correction's own error, 6e-4 / n, would swamp the tail
        return math.sqrt(3) * math.erfc(math.sqrt(statistic)) * (1 + 11 / (36 * statistic))
    if statistic < 2:
        series = polyval(
            statistic, [2.00012, 0.247105, -0.0649821, 0.0347962, -0.011672, 0.00168691]
        )
        x = math.exp(-1.2337141 / statistic) / math.sqrt(statistic) * series
    else:
        series = polyval(statistic, [1.0776, -2.30695, 0.43424, -0.082433, 0.008056, -0.0003146])
        x = math.exp(-math.exp(series))
    knot = 0.01265 + 0.1757 / n
    if x < knot:
        t = x / knot
        fix = math.sqrt(t) * (1 - t) * (49 * t - 102) * polyval(1 / n, [0.00006, 0.00078, 0.0037])
    elif x < 0.8:
        t = (x - knot) / (0.8 - knot)
        shape = polyval(t, [-0.00022633, 6.54034, -14.6538, 14.458, -8.259, 1.91864])
        fix = shape * (0.04213 + 0.01365 / n)
    else:
        fix = polyval(x, [-130.2137, 745.2337, -1705.091, 1950.646, -1116.360, 255.7844])
    return float(1 - x - fix / n)


# D'Agostino and Stephens (1986, table 4.9). Up to each limit, a quadratic gives log(1 - p) in the
# first two rows and log p in the last two. Past the last limit p is below 1e-9.
_A_STAR = [
    (0.2, [-13.436, 101.14, -223.73]),
    (0.34, [-8.318, 42.796, -59.938]),
    (0.6, [0.9177, -4.279, -1.38]),
    (10.0, [1.2937, -5.709, 0.0186]),
]
_W_STAR = [
    (0.0275, [-13.953, 775.5, -12542.61]),
    (0.051, [-5.903, 179.546, -1515.29]),
    (0.092, [0.886, -31.62, 10.897]),
    (1.1, [1.111, -34.242, 12.832]),
]


def _normality_sf(statistic: float, pieces: list[tuple[float, list[float]]]) -> float:
    for row, (limit, coefficients) in enumerate(pieces):
        if statistic < limit:
            value = math.exp(polyval(statistic, coefficients))
            return 1 - value if row < 2 else value
    return math.nan if math.isnan(statistic) else 0.0
