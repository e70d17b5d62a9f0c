"""`fit`: check the request, search, and put the verdict into a `Fit`."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .. import catalogue
from ..core.distribution import Distribution
from ..core.family import Family, checked, is_bounded
from ..core.law import log_zero
from ..data.lifetimes import (
    COLUMNS,
    Lifetimes,
    RowError,
    concrete_lifetimes,
    is_fractional,
    kinds_of,
)
from ..estimation import pointwise, recomputed
from ..estimation.bias import check_regular
from ..estimation.coordinates import constrain, slopes, unconstrain
from ..estimation.newton import Solution, Status
from ..estimation.objectives import CENSORED, METHODS, check_method, minimised_by
from ..estimation.walls import named_ends
from ..runtime import engine
from ..search.effort import way_for
from ..search.kinks import on_kink, without_derivatives
from ..search.problem import Problem, take
from ..search.runaway import runaways, still_pulling
from ..search.sketches import sketches
from ..search.spikes import lesser_units, poles
from ..search.validity import best_valid
from ..search.verdict import Verdict, search
from . import own_law, wording
from .correction import less_bias
from .doubts import warn
from .estimate import is_on_kink, point_of, problem_of
from .intervals import no_failures
from .origin import far_origin, from_origin, moved_ends, restored
from .result import Fit
from .supports import check_support, extreme

SOLVERS = ("newton", "lbfgs")
MAX_RANKED = 50_000_000  # methods that rank the units need a row for each
_EXTREME = 1e110
_CHECKED_ROWS = 4096  # of a longer sample, only some are computed again to check the fit
_FEWEST_ZEROS, _SHARE_OF_ZEROS = 3, 0.05  # among whole numbers, these suggest counts


def fit(
    family: str | Family,
    data: Any,
    method: str = "mle",
    fixed: Mapping[str, float] | None = None,
    start: Mapping[str, float] | Distribution | None = None,
    solver: str = "newton",
) -> Fit:
    """Fit a family to an array of lifetimes or to `Lifetimes`, with no need of starting values.

    `fixed` holds parameters at given values. From `start` the solver goes to the nearest optimum,
    and searches only if there is none. Always read the result's `status`.
    """
    family, data = catalogue.family(family), concrete_lifetimes(data)
    check_method(method)
    if solver not in SOLVERS:
        raise ValueError(f"unknown solver {solver!r}: choose from {', '.join(SOLVERS)}")
    start = _numbers(family, "start", start)
    fixed, held = prepared(family, data, method, fixed)

    blank = Fit._failed(family, data, "", method, fixed, solver)
    problem = Problem.of(family, data, method, held)
    if method == "cox_snell":
        check_regular(family, fixed)
        result = less_bias(_best(replace(blank, method="mle"), problem, start), blank)
    else:
        result = _best(blank, problem, start)
    for text in [result.message] * (result.status != "converged") + list(result.warnings):
        warn(f"{family.name}: {text}")
    return result


def prepared(
    family: Family, data: Lifetimes, method: str, fixed: Any, varying: Collection[str] = ()
) -> tuple[dict[str, float], np.ndarray]:
    """`fixed` as numbers and as a problem holds it, once the data are seen to suit the family.

    Covariates move the `varying` parameters, even from a fixed value.
    """
    fixed = _numbers(family, "fixed", fixed)
    same = {name: value for name, value in fixed.items() if name not in varying}
    check_support(family, data, method, same)
    _check_data(family, data, method, _unconstrained(family, same))
    return fixed, _unconstrained(family, fixed)


def _best(blank: Fit, problem: Problem, start: Mapping[str, float]) -> Fit:
    with engine.decided(way_for(problem)):
        found = _at_any_origin(blank, problem, start)
        if found.status != "failed" and own_law.leaves_range(found):
            found = _best_valid(blank, problem, found)
        found = own_law.if_lawful(_verified(found, blank), blank)
    if found.status != "failed" and _look_like_counts(blank.data):
        found = replace(found, warnings=(*found.warnings, wording.COUNTS))
    return found


def _at_any_origin(blank: Fit, problem: Problem, start: Mapping[str, float]) -> Fit:
    if not (origin := far_origin(blank)):
        return _found(blank, problem, start)
    family, near = blank.family, from_origin(blank, origin)
    moved = Problem.of(family, near.data, near.method, _unconstrained(family, near.fixed))
    within = {k: v for k, v in moved_ends(family, start, -origin).items() if v > 0 or v == start[k]}
    found = restored(_found(near, moved, within), blank, origin)
    if found.limits.get(str(family.support[0])) != 0:
        return found
    # The threshold has left the data, and may do better still below the new origin.
    plain = _found(blank, problem, start)
    sound = not (plain.spike or is_on_kink(plain))  # so far out, rounding can pass for a kink
    return plain if sound and plain.loglik > found.loglik else found


def _found(blank: Fit, problem: Problem, start: Mapping[str, float]) -> Fit:
    if reason := hopeless(problem, blank.data):
        return replace(blank, message=reason + no_failures.remark(blank))
    if not problem.free.any():
        return _at(blank, problem, _only(problem), "Every parameter is fixed.")
    descend = None
    if blank.solver == "lbfgs":
        from ..search import lbfgs

        descend = lbfgs.descend
    verdict = search(problem, _first_point(problem, start), descend)
    notes = (wording.UNBOUNDED,) * verdict.unbounded
    if stop := own_law.lost_digits(problem, verdict):
        result = _at(blank, problem, verdict.best, stop)
        interior = _interior(blank, problem, verdict)
        return replace(result, message=stop, interior=interior, warnings=notes)
    if verdict.best.status != Status.BOUNDARY:
        result = _at(blank, problem, verdict.best, wording.converged(blank.method, verdict.local))
        return replace(result, warnings=notes + result.warnings)
    limits = runaways(verdict.sketch, verdict.best.point, verdict.box, verdict.spike)
    on_pole = poles(problem, verdict.best.point[None])[0] & verdict.spike
    limits = _ends_among(blank, on_pole) or limits
    interior = _interior(blank, problem, verdict)
    if not limits:
        return _stalled(blank, problem, verdict.best, interior)
    message = wording.boundary(verdict, limits)
    if not verdict.spike:
        pulling = still_pulling(verdict.sketch, verdict.best.point)
        in_unit = problem.rate is not None and abs(problem.centre_and_spread()[0]) > 2
        message += wording.cut_short(bool(pulling.any()), bool(in_unit and pulling[problem.rate]))
    result = _at(blank, problem, verdict.best, message)
    return replace(result, interior=interior, limits=limits, spike=verdict.spike, warnings=notes)


def _stalled(blank: Fit, problem: Problem, run: Solution, interior: Fit | None) -> Fit:
    """For a best run that neither converged nor ran off."""
    if (top := without_derivatives(problem, run, cliffs=False)).status == Status.CONVERGED:
        result = _at(blank, problem, top, wording.converged(blank.method, False))
        return replace(result, message=wording.TOO_SHARP) if on_kink(top) else result
    return replace(blank, message=wording.stalled(_at(blank, problem, top, "")), interior=interior)


def _best_valid(blank: Fit, problem: Problem, invalid: Fit) -> Fit:
    """In place of a fit at which the user's formula is no law, if any valid one is found."""
    frontier = best_valid(problem, point_of(invalid)) if blank.k else None
    if frontier is None:
        return invalid
    interior = invalid.interior if invalid.interior and own_law.is_valid(invalid.interior) else None
    if interior and problem.values(point_of(interior)[None])[0] <= frontier.value:
        return replace(interior, message=wording.VALID_INTERIOR)
    name = blank.family.parameters[frontier.parameter]
    solution = Solution(frontier.point, frontier.value, blank.cov, Status.BOUNDARY, 0)
    result = _at(blank, problem, solution, "")
    limit = round(result.params[name], 8) + 0.0
    message = wording.last_valid(name, limit, str(own_law.fault_of(invalid)))
    return replace(result, message=message, limits={name: limit}, interior=interior)


def _verified(fit: Fit, blank: Fit) -> Fit:
    """The fit, if its own parameters give its log-likelihood. Else its interior optimum, if so."""
    interior = fit.interior if fit.interior and not _discrepancy(fit.interior) else None
    if not (cause := _discrepancy(fit)):
        return replace(fit, interior=interior)
    if interior is None:
        return replace(blank, message=wording.unverified(cause))
    notes = (*interior.warnings, wording.unverified(cause))
    return replace(interior, message=wording.VERIFIED_INTERIOR, warnings=notes)


def _discrepancy(fit: Fit) -> str | None:
    """How a fit's parameters miss its log-likelihood. Those of a spike are no estimates."""
    if fit.spike or not math.isfinite(fit.loglik):
        return None
    data, reported = fit.data, fit.loglik
    if len(data) > _CHECKED_ROWS and fit.method == "mle" and not is_bounded(fit.family):
        # The solver's last pass was over every row. It is checked on rows spread through the data.
        order = np.linspace(0, len(data) - 1, _CHECKED_ROWS // 8).astype(int)
        taken = np.unique([*order, data.lower.argmin(), data.lower.argmax(), data.weights.argmax()])
        columns = tuple(getattr(data, name)[taken] for name in COLUMNS)
        data = Lifetimes.tree_unflatten(kinds_of(data), columns)
        reported = -problem_of(fit, data).values(point_of(fit)[None])[0]
    return recomputed.discrepancy(fit.family, list(fit.params.values()), data, reported)


def _look_like_counts(data: Lifetimes) -> bool:
    """Whether the failures are whole numbers, many of them 0. Rounded times seldom are."""
    zeros, exact = data.weights[data.upper == 0].sum(), data.lower == data.upper
    if zeros < _FEWEST_ZEROS or zeros < _SHARE_OF_ZEROS * data.weights[exact].sum():
        return False
    return not (data.lower[exact & (data.weights > 0)] % 1).any()


def _ends_among(fit: Fit, marked: np.ndarray) -> dict[str, float]:
    """The marked parameters that are free ends of the support, each at its extreme observation."""
    return {
        name: extreme(fit.data, way)
        for name, way in named_ends(fit.family)
        if marked[fit.family.parameters.index(name)] and name not in fit.fixed
    }


def _interior(blank: Fit, problem: Problem, verdict: Verdict) -> Fit | None:
    if verdict.interior is None:
        return None
    return _at(blank, problem, verdict.interior, wording.INTERIOR)


def _numbers(family: Family, role: str, given: Any) -> dict[str, float]:
    given = given.params if isinstance(given, Distribution) else {} if given is None else given
    if not isinstance(given, Mapping):
        example = f"{{{family.parameters[-1]!r}: 0.5}}"
        raise TypeError(f"{role} must map parameter names to numbers, such as {example}")
    found = checked(family, given)
    if arrays := [name for name, value in found.items() if np.ndim(value)]:
        raise ValueError(f"{role}: {arrays[0]} must be a single number")
    return {name: float(found[name]) for name in family.parameters if name in found}


def _unconstrained(family: Family, values: Mapping[str, float]) -> np.ndarray:
    return unconstrain(family, np.array([values.get(name, np.nan) for name in family.parameters]))


def _check_data(family: Family, data: Lifetimes, method: str, held: np.ndarray) -> None:
    if method != "mle" and (kinds_of(data).cutoff or is_fractional(data)):
        fault = "right truncation" if kinds_of(data).cutoff else "weights that are fractions"
        raise ValueError(f"{METHODS[method]} ({method}) cannot take {fault}: use mle")
    if method != "mle" and any(kinds_of(data)._replace(right=False)):
        kinds = "left- or interval-censored" if method in CENSORED else "censored"
        raise ValueError(
            f"{METHODS[method]} ({method}) cannot take {kinds} data or late entry: use mle"
        )
    if method not in CENSORED and not data.complete:
        raise ValueError(f"{METHODS[method]} ({method}) cannot take censored data: use mle or mps")
    method = minimised_by(method)
    if method != "mle" and data.n > MAX_RANKED:
        raise ValueError(f"{method} takes at most {MAX_RANKED:,} units, not {data.n:,}: use mle")
    zeros = (data.upper == 0) & (data.weights > 0)
    if not zeros.any():
        return
    remedy = (
        "If the unit failed before it was first checked, enter it as left-censored: lower 0, and"
        " upper the time of that check (Lifetimes.from_intervals)"
    )
    if method in ("mps", "ad"):
        raise RowError(int(zeros.argmax()), f"{method} cannot take a lifetime of 0. {remedy}")
    # The density must level off towards 0 whatever the free parameters are; these stand for any.
    values = constrain(family, np.where(np.isnan(held), np.sin(np.arange(len(held)) + 0.5), held))
    z = log_zero(family) * np.array([1, 0.5])
    nearer, near = pointwise.log_density(family, values, z) - z
    if method == "mle" and not (np.isfinite(near) and abs(nearer - near) < 1e-9):
        cause = f"the lifetime is 0, where the density of {family.name} is zero or infinite"
        raise RowError(int(zeros.argmax()), f"{cause}. {remedy}")


def hopeless(problem: Problem, data: Lifetimes) -> str:
    """Why no optimum can exist, where the data alone show it."""
    k = problem.free.sum()
    counted = data.weights > 0
    lower, upper = data.lower[counted], data.upper[counted]
    if not len(problem) or (k and np.isinf(upper).all()):
        return (
            "No failure was observed: every unit is censored, so ever longer lives fit ever better"
            " and no maximum exists."
        )
    if k and (lower <= data.entry[counted]).all():
        return (
            "No unit is known to have survived for any time, so ever shorter lives fit ever better"
            " and no maximum exists."
        )
    if k and abs(problem.centre_and_spread()[0]) > math.log(_EXTREME):
        return (
            f"The times are typically above {_EXTREME:g} or below {1 / _EXTREME:g}, where a rate"
            " and its variance are beyond float64. Give them in another unit."
        )
    rows = lower + 1j * np.minimum(upper, np.finfo(float).max)
    distinct = len(np.unique(rows[:1000]))
    if distinct < k and (distinct := len(np.unique(rows))) < k:
        return (
            f"Too few distinct values: the data have {distinct}, and {problem.family.name} has {k}"
            " parameters to estimate, so no single maximum exists. Use a smaller model or fix some."
        )
    return ""


def _only(problem: Problem) -> Solution:
    point, (value,) = problem.held, problem.values(problem.held[None])
    status = Status.CONVERGED if np.isfinite(value) else Status.FAILED
    return Solution(point, value, np.zeros((len(point),) * 2), status, 0)


def _first_point(problem: Problem, start: Mapping[str, float]) -> np.ndarray | None:
    """The user's start, with whatever it leaves out fitted to it."""
    if not start:
        return None
    point = np.where(problem.free, _unconstrained(problem.family, start), problem.held)
    if np.isnan(point).any():
        return search(replace(sketches(problem)[0], held=point)).best.point
    return point


def _at(blank: Fit, problem: Problem, solution: Solution, message: str) -> Fit:
    if solution.status == Status.FAILED:
        return replace(blank, message=wording.IMPOSSIBLE)
    if on_kink(solution):
        message = wording.on_kink(message)
    elif solution.status == Status.CONVERGED and blank.k:
        # The solver's Hessian is from one tiny step before the end: take it at the estimate.
        again = take(problem.solve(solution.point, steps=0), 0)
        solution = again if again.status == Status.CONVERGED else solution
    family, names = blank.family, blank.family.parameters
    params = dict(zip(names, constrain(family, solution.point).tolist(), strict=True))
    smooth = ~poles(problem, solution.point[None])[0]
    observed = _ends_among(blank, problem.walls.touched(solution.point[None])[0] & smooth)
    params |= blank.fixed | observed
    if observed and solution.status == Status.CONVERGED and not on_kink(solution):
        message = wording.on_observations(blank, observed, message)
    values = np.array(list(params.values()))
    loglik = -solution.value
    if blank.method != "mle":
        rows = Problem.of(family, blank.data, "mle", problem.held).rows
        loglik = pointwise.log_likelihood(family, values, rows)
        if observed:  # the density at an end is a limit
            counted = blank.data.weights > 0
            law, times = family(**params), blank.data.time[counted]
            terms = np.where(blank.data.event[counted], law.logpdf(times), law.logsf(times))
            loglik = blank.data.weights[counted] @ terms
    status = "converged" if solution.status == Status.CONVERGED else "boundary"
    result = replace(blank, params=params, loglik=float(loglik), status=status, message=message)
    if status != "converged" or blank.method != "mle":
        return result
    # A standard error of 1 in a logarithm is a 95% interval that spans a factor of 50.
    vague = [name for i, name in enumerate(names) if solution.covariance[i, i] > 1]
    notes: tuple[str, ...] = (wording.barely_identified(vague),) if vague else ()
    errors = np.sqrt(np.diag(solution.covariance)) * slopes(family, values)
    with np.errstate(over="ignore", under="ignore"):
        cov = solution.covariance * slopes(family, values) * slopes(family, values)[:, None]
    irregular = np.array([name in observed for name in names])
    errors[irregular] = cov[irregular, irregular] = np.nan
    if (units := lesser_units(problem, solution.point[None])[0]) < wording.SLIGHT:
        notes += (wording.slight_component(units),)
    stderr = dict(zip(names, errors.tolist(), strict=True))
    return replace(result, stderr=stderr, cov=(cov + cov.T) / 2, warnings=notes)
