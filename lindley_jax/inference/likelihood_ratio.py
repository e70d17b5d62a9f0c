"""The likelihood ratio test, with a check of the conditions under which it holds."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.family import Family
from ..data.lifetimes import Lifetimes
from ..estimation import pointwise
from ..estimation.coordinates import unconstrain
from ..estimation.newton import Status
from ..estimation.objectives import Objective
from ..estimation.walls import named_ends
from ..runtime.arguments import whole
from ..search.ideal import closest, ideal_sample, matches
from ..search.kinks import on_kink
from ..search.problem import Problem
from .doubts import quietly, warn
from .estimate import require_fit, values_of
from .fitting import fit as fit_one
from .resampling import MAX_REPS, refits, undrawable
from .result import Fit
from .supports import observed_ends

_TIE = 1e-5  # statistics this close are the same
_ROUGH = "the chi-square p-value is only a rough guide"


@dataclass(frozen=True)
class LikelihoodRatio:
    statistic: float
    df: int
    pvalue: float
    warnings: tuple[str, ...] = ()
    resamples: int = 0  # behind a bootstrap's p-value
    pvalue_mcse: float = 0.0


def lr_test(null_fit: Fit, full_fit: Fit, *, bootstrap: int = 0, seed: int = 0) -> LikelihoodRatio:
    """Test a smaller model against a larger one that contains it, by the chi-square law.

    With `bootstrap=N` the p-value comes from N samples of the null's law, and so does not need
    the null to lie inside the larger model's range.
    """
    df = degrees(null_fit, full_fit)
    if whole("bootstrap", bootstrap, 0, MAX_REPS) and (cause := undrawable(null_fit.data)):
        raise ValueError(
            f"{cause}, so samples like them cannot be drawn from the null: leave out bootstrap"
        )
    if bootstrap and (null_fit.spike or full_fit.spike):
        raise ValueError("one of the fits is a spike, so there is no likelihood ratio to resample")
    notes = nesting(null_fit.family, values_of(null_fit), full_fit.family, full_fit)
    notes = [note for note in notes if not (bootstrap and note.endswith(_ROUGH))]
    result = by_chi_square(null_fit, full_fit, df, notes, resampled=bool(bootstrap))
    statistic, notes = result.statistic, list(result.warnings)
    if bootstrap:
        others = _resampled(null_fit, full_fit, bootstrap, seed).clip(0)
        used = int(np.isfinite(others).sum())
        pvalue = (1 + int(np.sum(others >= statistic - _TIE))) / (1 + used) if used else math.nan
        error = math.sqrt(pvalue * (1 - pvalue) / (used or 1))
        if lost := bootstrap - used:
            notes.append(f"{lost} of {bootstrap} resamples have no fit, and are left out")
        result = LikelihoodRatio(statistic, df, pvalue, tuple(notes), used, error)
    return reported(result)


def degrees(null_fit: Any, full_fit: Any) -> int:
    """Of the test between two fits or regressions, which are refused if there can be no test."""
    for fit in (null_fit, full_fit):
        require_fit(fit)
        if fit.method != "mle":
            raise ValueError(f"a likelihood ratio test needs fits by mle, not {fit.method}")
    if not same_data(null_fit.data, full_fit.data):
        cause = ""
        if getattr(null_fit, "dropped", 0) != getattr(full_fit, "dropped", 0):
            cause = (
                ": they dropped different rows for missing values, so drop those from both first"
            )
        raise ValueError(f"the two fits are to different data{cause}")
    df = full_fit.k - null_fit.k
    if df < 1:
        raise ValueError(
            f"the null comes first, and must estimate fewer parameters: {null_fit.family.name} has"
            f" {null_fit.k} and {full_fit.family.name} {full_fit.k}. Compare others by AIC"
        )
    # An end that an observation estimates gains a standard exponential: two degrees of freedom.
    shared = {way for name, way in named_ends(null_fit.family) if name not in null_fit.fixed}
    return df + len(set(observed_ends(full_fit).values()) - shared)


def by_chi_square(
    null_fit: Any, full_fit: Any, df: int, notes: list[str], resampled: bool = False
) -> LikelihoodRatio:
    from scipy.special import chdtrc

    statistic = 2 * (full_fit.loglik - null_fit.loglik)
    if statistic < -_TIE:
        notes.append("the larger model fits worse than the smaller, so the p-value means nothing")
    else:
        statistic = max(statistic, 0.0)
    notes += [
        f"the fit of {fit.family.name} is on the boundary, where the chi-square law does not hold"
        for fit in (null_fit, full_fit)
        if fit.status == "boundary" and not resampled
    ]
    return LikelihoodRatio(statistic, df, float(chdtrc(df, max(statistic, 0))), tuple(notes))


def reported(result: LikelihoodRatio) -> LikelihoodRatio:
    for note in result.warnings:
        warn(note)
    return result


def same_data(one: Lifetimes, other: Lifetimes) -> bool:
    return np.array_equal(_canonical(one), _canonical(other))


def _canonical(data: Lifetimes) -> np.ndarray:
    """The same for the same units, in any order or grouping."""
    table = np.column_stack([data.lower, data.upper, data.entry, data.cutoff])[data.weights > 0]
    rows, group = np.unique(table, axis=0, return_inverse=True)
    totals = np.bincount(group.ravel(), data.weights[data.weights > 0])
    return np.column_stack([rows, totals.round(9)])  # a sum of fractions depends on its order


def _resampled(null: Fit, full: Fit, reps: int, seed: int) -> np.ndarray:
    """The statistic in samples of the null's law, each fitted by a search as the data were."""
    entry, cutoff = np.repeat([null.data.entry, null.data.cutoff], null.data.weights.astype(int), 1)

    def loglik(model: Fit, data: Lifetimes) -> float:
        with quietly():
            found = fit_one(model.family, data, fixed=model.fixed)
        return math.nan if found.spike else found.loglik

    def statistic(z: np.ndarray, failed: np.ndarray) -> float:
        if abs(z[failed]).max(initial=0) > 700:  # drawn beyond float64
            return math.nan
        data = Lifetimes(np.exp(z).clip(entry, cutoff), failed, entry, cutoff=cutoff)
        return 2 * (loglik(full, data) - loglik(null, data))

    batches = refits(null, reps, seed)
    return np.array([value for batch in batches for value in map(statistic, batch.z, batch.failed)])


def nesting(null: Family, values: np.ndarray, full: Family, full_fit: Any = None) -> list[str]:
    """Fit the larger model to an ideal sample of the null's law: does it match it, and where?

    Its fit or regression, if there is one, says what is fixed, and which ends `degrees` counted.
    """
    fixed, counted = ({}, {}) if full_fit is None else (full_fit.fixed, observed_ends(full_fit))
    held = unconstrain(full, np.array([fixed.get(name, np.nan) for name in full.parameters]))
    rows, loglik = ideal_sample(null, values)
    best = closest(Problem(Objective(full), rows, held), loglik)
    small, large = null.name, full.name
    if not matches(best, loglik):
        return [f"{small} is not known to be nested in {large}, so the p-value may mean nothing"]
    abrupt = [
        f"{name} is an end of the support, and the null's density does not fade there fast enough"
        f" for the usual theory, so {_ROUGH}"
        for name, way in named_ends(full)
        if name not in counted and np.isnan(held[full.parameters.index(name)])
        if _is_abrupt(null, values, way)
    ]
    # A knot that the null does not need leaves a flat top, which is a maximum without curvature.
    if abrupt or (best.status == Status.CONVERGED and not on_kink(best)):
        return abrupt
    return [
        f"the null ({small}) lies on the boundary of {large}, or where some of its parameters"
        f" are not identified, so {_ROUGH}"
    ]


def _is_abrupt(family: Family, values: np.ndarray, way: int) -> bool:
    """Whether a tail is a power of the gap to its end of at most 2 (Smith, 1985, Biometrika 72)."""
    end = float(family.ends(*values)[way < 0])
    quantiles = np.exp(pointwise.log_quantile(family, values, -way * np.array([12.0, 16.0])))
    near, nearer = abs(quantiles - end)
    return 0 < end < math.inf and not nearer > near * math.exp(-4 / 2.01) + 1e-12 * end
