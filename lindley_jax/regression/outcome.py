"""The search's verdict, put into a `Regression`."""

from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from ..core.family import is_custom
from ..custom import misread
from ..estimation.coordinates import constrain, slopes
from ..estimation.newton import Solution, Status
from ..estimation.walls import extremes, named_ends
from ..inference import own_law
from ..inference import wording as plain
from ..inference.supports import corner, extreme
from ..search.kinks import on_kink
from ..search.problem import take
from ..search.runaway import still_pulling
from ..search.sketches import sketches
from ..search.spikes import lesser_units, poles
from ..search.verdict import Verdict
from . import wording
from .corners import beyond_rivals
from .effects import link_slopes, unlinked
from .errors import root_of, sandwich
from .limits import Edge, edge
from .model import Estimate
from .origins import at_zero, centred
from .problem import Linear
from .result import Regression
from .sample import SAMPLING
from .search import is_concave, is_far

_SHARP = 1e-2  # of a coordinate's variance, for one unit
_SPENT = 250.0  # a log rate or a predictor beyond this is where float64 stopped the search


def outcome(
    blank: Regression, problem: Linear, verdict: Verdict, offset: float, groups: Any
) -> Regression:
    """`offset` is its value at the problem's origin, and `groups` are the rows' `clusters`."""
    if verdict.best.status == Status.FAILED:
        return replace(blank, message=plain.IMPOSSIBLE)
    inside = verdict.interior
    if inside and own_law.first_fault(blank.family, _own_laws(problem, inside.point)):
        verdict = verdict._replace(interior=None)
    laws = _own_laws(problem, verdict.best.point)
    times = blank.data.lower, blank.data.upper, blank.data.entry
    if wrong := next(filter(None, (misread(blank.family, law, *times) for law in laws)), None):
        return replace(blank, message=wrong)
    if wrong := own_law.first_fault(blank.family, laws):
        inner = replace(blank, message=plain.INTERIOR)
        interior = verdict.interior and _at(
            inner, problem, verdict.interior, None, offset, groups, None
        )
        return replace(blank, message=own_law.void(wrong), interior=interior)
    result = _found(blank, problem, verdict, offset, groups)
    if result.status == "failed":
        return result
    remarked = (own_law.with_remarks(result, values) for values in laws)
    return next((one for one in remarked if one is not result), result)


def _own_laws(problem: Linear, point: np.ndarray) -> list[list[float]]:
    """The parameters at which a user's formula must be a law. An effect keeps it one."""
    on = replace(problem.predictors, effect=None)
    if not is_custom(problem.family) or not on.on:
        laws = point[None, : problem.k]
    else:
        linear = problem.linear(point[None])[-len(on.on) :, 0]
        moved = on.moved(problem.family, [*point[: problem.k], *linear])
        laws = np.column_stack(np.broadcast_arrays(*moved))
    with np.errstate(over="ignore"):
        return own_law.extreme_laws(problem.family, constrain(problem.family, laws))


def _found(
    blank: Regression, problem: Linear, verdict: Verdict, offset: float, groups: Any
) -> Regression:
    found, k = _settled(problem, verdict.best), problem.k

    def at(solution: Solution, message: str, extra: np.ndarray | None = None) -> Regression:
        return _at(replace(blank, message=message), problem, solution, None, offset, groups, extra)

    notes = (plain.UNBOUNDED,) * verdict.unbounded
    extra = None if verdict.spike or on_kink(found) else beyond_rivals(problem, verdict)
    if found.status == Status.CONVERGED:
        message = wording.ONLY if is_concave(problem) else plain.converged("mle", False)
        result = at(found, plain.on_kink(message) if on_kink(found) else message, extra)
        return replace(result, warnings=notes + result.warnings)
    interior = verdict.interior and at(verdict.interior, plain.INTERIOR)
    if reason := _stopped(blank, problem, verdict):
        return replace(blank, message=reason, interior=interior)
    limit = edge(problem, verdict, at_zero(problem, found.point, offset)[1])
    names = blank.model.names
    limits = {names[j]: end for j, end in limit.terms.items()} | limit.parameters
    if verdict.spike and _irregular(problem):
        ((baseline, own),) = problem.baselines(found.point[None])
        on_pole = poles(baseline, own)[0]
        ends = {n: extreme(blank.data, way) for n, way in _marked_ends(problem, on_pole)}
        limits = ends or limits
    if not (limits or verdict.spike):
        return replace(blank, message=plain.stalled(), interior=interior)
    message = wording.boundary(verdict, limits, [names[j] for j in limit.terms])
    if limit.shapes and not verdict.spike and problem.free[:k].any():
        pulling = still_pulling(sketches(problem.given(found.point))[0], found.point[:k])
        message += plain.cut_short(bool(pulling.any()), False)
    result = replace(blank, limits=limits, spike=verdict.spike, interior=interior, message=message)
    result = _at(result, problem, found, limit, offset, groups, extra)
    return replace(result, warnings=notes + result.warnings)


def _settled(problem: Linear, found: Solution) -> Solution:
    """The solver's Hessian is from one tiny step before the end, which a sharp law feels."""
    variances = found.covariance.diagonal()[problem.free] * problem.rows["weight"].sum()
    if found.status != Status.CONVERGED or not variances.min(initial=1) <= _SHARP:
        return found
    again = take(problem.solve(found.point, steps=0), 0)
    return again if again.status == Status.CONVERGED else found


def _irregular(problem: Linear) -> bool:
    return is_custom(problem.family) or any(named_ends(problem.family))


def _marked_ends(problem: Linear, marked: np.ndarray) -> list[tuple[str, int]]:
    """The free ends among marked parameters, if all rows share them."""
    names = list(compress(problem.family.parameters, marked & problem.free[: len(marked)]))
    ends = named_ends(problem.family) if problem.predictors.effect != "aft" else ()
    return [(name, way) for name, way in ends if name in names]


def _stopped(blank: Regression, problem: Linear, verdict: Verdict) -> str | None:
    """Why the search ended at neither a maximum nor an edge of the parameters, if it did."""
    point, k = verdict.best.point, problem.k
    if verdict.spike:
        return None
    ((baseline, own),) = problem.baselines(point[None])
    if stop := own_law.lost_digits(
        baseline, verdict._replace(best=verdict.best._replace(point=own[0]))
    ):
        return stop
    values = constrain(problem.family, point[:k])
    if problem.predictors.effect == "aft":
        with np.errstate(divide="ignore"):
            ends = np.log([float(end) for end in problem.family.ends(*values)])
        if (
            abs(ends[np.isfinite(ends)] - np.array(extremes(baseline.rows))[np.isfinite(ends)])
            < 1e-6
        ).any():
            return wording.MOVING_END
    elif (time := corner(blank, values)) is not None:  # type: ignore[arg-type]
        return plain.cornered(time)
    rate = abs(point[problem.rate]) if problem.rate is not None else 0.0
    if is_far(problem) and max(rate, abs(problem.linear(point[None])).max()) > _SPENT:
        return wording.beyond_float64(blank, problem)
    return None


def clusters(blank: Regression, order: np.ndarray) -> Any:
    """For robust errors, the number of each row's cluster; None if the rows are independent."""
    sample = blank.sample
    labels = sample.subject if sample.cluster is None else sample.cluster
    if not blank.robust or labels is None:
        return None
    import pandas as pd

    groups = pd.factorize(np.asarray(labels)[order])[0]
    if not groups.any():
        raise ValueError("every row is in the same cluster, so robust errors would all be 0")
    return groups


def _at(
    blank: Regression,
    problem: Linear,
    solution: Solution,
    limit: Edge | None,
    offset: float,
    groups: Any,
    extra: np.ndarray | None,
) -> Regression:
    family, k, names = problem.family, problem.k, blank.model.names
    point, to_estimate = solution.point, problem.to_estimate
    covariance, flat = limit[:2] if limit else (solution.covariance, np.zeros((len(point), 0)))
    if blank.spike or on_kink(solution):
        covariance, flat = np.zeros_like(covariance), np.eye(len(point))[:, problem.free]
    counted = blank.sample.counts is not None
    root = (
        sandwich(problem, point, covariance, groups, counted)
        if blank.robust
        else root_of(covariance)
    )
    if extra is not None:
        root = root_of(root @ root.T + extra)
    links, to_links = at_zero(problem, point, offset)
    estimate = Estimate(
        centred(problem), problem.origin, offset, to_estimate @ point, root, flat, links
    )
    jacobian = np.vstack([to_links, to_estimate[k:]])
    errors = estimate.errors(jacobian)

    observed = _marked_ends(problem, problem.walls.touched(point[None])[0] & problem.free)
    ends = {name: extreme(blank.data, way) for name, way in observed if not blank.spike}
    labels = [*family.parameters, *names]
    unknown = np.isin(labels, [*blank.limits, *ends])
    unknown[:k] |= problem.free[:k] & bool(limit and limit.shapes)
    errors[unknown] = np.nan
    with np.errstate(all="ignore"):
        values = constrain(family, unlinked(family, links))
        scale = slopes(family, values) / link_slopes(family, unlinked(family, links))
        scale[(scale == 0) | np.isinf(scale)] = np.nan  # the value has rounded to its range's end
        scale = np.where(np.isnan(errors), np.nan, np.append(scale, np.ones(len(names))))
        spread = scale[:, None] * (jacobian @ root)
        cov, natural = spread @ spread.T, np.where(errors == 0, 0, errors * scale).tolist()
    result = replace(
        blank,
        status="boundary" if limit else "converged",
        message=plain.on_observations(blank, ends, blank.message)  # type: ignore[arg-type]
        if ends and not limit
        else blank.message,
        params=dict(zip(family.parameters, values.tolist(), strict=True)) | blank.fixed | ends,
        stderr=dict(zip(family.parameters, natural[:k], strict=True)),
        coef=dict(zip(names, estimate.point[k:].tolist(), strict=True)),
        coef_stderr=dict(zip(names, natural[k:], strict=True)),
        cov=cov,
        loglik=-float(solution.value),
        estimate=estimate._replace(
            root=to_estimate @ root, flat=to_estimate @ flat, links=np.stack([links, errors[:k]])
        ),
    )
    notes = wording.origins(result, problem)
    doubts = notes * is_far(problem) + wording.overflow(result)
    doubts += (wording.WIDENED,) * (extra is not None)
    if groups is not None and groups.max() < 2 * result.k:
        doubts += (wording.few_clusters(groups.max() + 1, result.k),)
    if blank.robust and counted and groups is None and blank.sample.weight_type is None:
        doubts += (wording.COUNTED,) if blank.data.weights.max() > 1 else ()
    if not limit:
        vague = [n for i, n in enumerate(family.parameters) if solution.covariance[i, i] > 1]
        doubts += (plain.barely_identified(vague),) if vague and not is_far(problem) else ()
        if (units := lesser_units(problem, point[None])[0]) < plain.SLIGHT:
            doubts += (plain.slight_component(units),)
    notes = () if is_far(problem) else notes
    if blank.sample.weight_type == SAMPLING:
        notes += (wording.SAMPLED,)
    return replace(result, warnings=doubts, notes=notes)
