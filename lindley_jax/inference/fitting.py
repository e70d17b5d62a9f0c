"""`fit`: check the request, search, and put the verdict into a `Fit`."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .. import catalogue
from ..core.distribution import Distribution
from ..core.family import Family, checked
from ..core.law import log_zero
from ..data.lifetimes import Lifetimes, RowError, concrete_lifetimes, is_fractional, kinds_of
from ..estimation import pointwise
from ..estimation.bias import check_regular
from ..estimation.coordinates import constrain, slopes, unconstrain
from ..estimation.newton import Solution, Status
from ..estimation.objectives import CENSORED, METHODS, check_method, minimised_by
from ..estimation.walls import named_ends
from ..runtime import engine
from ..search.effort import way_for
from ..search.problem import Problem, take
from ..search.runaway import beyond, runaways
from ..search.sketches import sketches
from ..search.spikes import lesser_units, poles
from ..search.verdict import Verdict, search
from . import own_law, wording
from .correction import less_bias
from .doubts import warn
from .intervals import no_failures
from .result import Fit
from .supports import check_support, corner, extreme

SOLVERS = ("newton", "lbfgs")
MAX_RANKED = 50_000_000  # methods that rank the units need a row for each
_EXTREME = 1e110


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
        return own_law.if_lawful(_found(blank, problem, start), blank)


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
    stuck = corner(blank, problem.parameters(verdict.best.point))
    if stuck is not None and not verdict.spike:
        return replace(_at(blank, problem, verdict.best, wording.cornered(stuck)), warnings=notes)
    limits = runaways(verdict.sketch, verdict.best.point, verdict.box)
    on_pole = poles(problem, verdict.best.point[None])[0] & verdict.spike
    limits = _ends_among(blank, on_pole) or limits
    interior = _interior(blank, problem, verdict)
    message = wording.boundary(verdict, limits)
    if not verdict.spike:
        gain, pulling = beyond(verdict.sketch, verdict.best.point)
        in_unit = problem.rate is not None and abs(problem.centre_and_spread()[0]) > 2
        message += wording.cut_short(
            gain, bool(pulling.any()), bool(in_unit and pulling[problem.rate])
        )
    result = _at(blank, problem, verdict.best, message)
    return replace(result, interior=interior, limits=limits, spike=verdict.spike, warnings=notes)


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
    if solution.status == Status.CONVERGED and blank.k:
        # The solver's Hessian is from one tiny step before the end: take it at the estimate.
        again = take(problem.solve(solution.point, steps=0), 0)
        solution = again if again.status == Status.CONVERGED else solution
    family, names = blank.family, blank.family.parameters
    params = dict(zip(names, constrain(family, solution.point).tolist(), strict=True))
    smooth = ~poles(problem, solution.point[None])[0]
    observed = _ends_among(blank, problem.walls.touched(solution.point[None])[0] & smooth)
    params |= blank.fixed | observed
    if observed and solution.status == Status.CONVERGED:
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
