"""Resamples of a fit, refitted in batches by the fit's own method with its fixed values."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import jax
import numpy as np

from ..core.law import log_zero
from ..core.properties.cure import cured_share
from ..data.lifetimes import Lifetimes, is_fractional, kinds_of
from ..estimation import bias, pointwise
from ..estimation.coordinates import box_around, constrain
from ..estimation.likelihood import Rows, likelihood_rows
from ..estimation.newton import Solution, Status
from ..estimation.objectives import minimised_by
from ..estimation.solver import ROOM, SHORT, Solver
from ..runtime.arguments import whole
from ..runtime.devices import cores, default_device
from ..runtime.layout import TILE
from ..search.kinks import finished_where, may_be_stalled
from ..search.labels import relabelled
from ..search.problem import Problem, merge_ties, ranked
from .estimate import point_of, problem_of
from .origin import check_origin

if TYPE_CHECKING:
    from .result import Fit

MAX_REPS = 1_000_000
MAX_UNITS = 20_000_000
_FURTHER = 1000  # steps for a resample that has not converged in the usual box
NO_UNITS = "weights that are fractions count no units"


class Refits(NamedTuple):
    """A batch of resamples. `z` and `failed` have a row for each, unless units are resampled."""

    z: np.ndarray  # log times
    failed: np.ndarray
    found: Solution
    solver: Solver


def refits(
    fit: Fit,
    reps: int,
    seed: int,
    source: np.ndarray | None = None,
    rounded: Callable[[np.ndarray], np.ndarray] | None = None,
) -> Iterator[Refits]:
    """Resample i depends on the seed and i alone.

    Lifetimes come from the law at the point `source`, by default the fit's, and are `rounded`.
    """
    reps, seed = whole("the number of resamples", reps, 1, MAX_REPS), whole("seed", seed, 0, 2**63)
    check_origin(fit)
    problem, point = problem_of(fit), point_of(fit)
    if is_fractional(fit.data):
        raise ValueError(f"{NO_UNITS}, so there are none to resample: use profile intervals")
    if undrawable(fit.data):
        length, resample = len(problem), _whole_units(problem)
    else:
        values = constrain(fit.family, point if source is None else source)
        length, resample = fit.n + 1, _new_lifetimes(fit, values, rounded)
    size = max(1, ROOM // (TILE * -(-length // TILE))) if length <= SHORT else 1
    device = default_device()

    def batch(first: int) -> Refits:
        indices = range(first, min(first + size, reps))
        z, failed, samples = resample([np.random.default_rng([seed, i]) for i in indices])
        solver = Solver(problem.objective, samples, device)
        starts = np.tile(point, (len(samples), 1))
        found = solver.solve(*problem.bounded(starts, box_around(fit.family, point)))
        if (unfinished := found.status != Status.CONVERGED).any():
            jobs = problem.bounded(found.point, hold=~unfinished[:, None])
            found = _merged(unfinished, solver.solve(*jobs, _FURTHER), found)
            found = finished_where(
                may_be_stalled(fit.family, found, point),
                found,
                lambda i: replace(problem, rows=samples[i]),
            )
        # With no failure, the one free parameter runs off; of several, nothing can be said.
        empty = [fit.k > 1 and not _has_failure(rows) for rows in samples]
        found = found._replace(status=np.where(empty, Status.FAILED, found.status))
        if fit.method == "cox_snell":
            found = bias.corrected(fit.family, found, problem.free, fit.n)
        return Refits(z, failed, relabelled(fit.family, found, problem.held, point), solver)

    firsts = range(0, reps, size)
    with ThreadPoolExecutor(cores()) as pool:
        for i in range(0, len(firsts), 16):  # a few at a time, to bound memory
            yield from pool.map(batch, firsts[i : i + 16])


def undrawable(data: Lifetimes) -> str:
    """Why new lifetimes cannot be observed as these were, if they cannot."""
    kinds = kinds_of(data)
    if is_fractional(data):
        return NO_UNITS
    if kinds.interval:
        return "left- and interval-censored data do not say when a unit would have been inspected"
    if kinds.cutoff and kinds.right:
        return "these data do not say when a right-truncated unit would have been censored"
    return ""


def _merged(which: np.ndarray, later: Solution, earlier: Solution) -> Solution:
    """A run that was at a boundary and gets no further is still there."""
    stalled = later.status == Status.FAILED
    later = later._replace(status=np.where(stalled, earlier.status, later.status))
    return jax.tree.map(lambda a, b: np.where(which, a.T, b.T).T, later, earlier)


def _has_failure(rows: Rows) -> bool:
    survived = rows.get("right", 1 - rows.get("exact", 1))
    return bool((rows["weight"] * (1 - survived)).any())


Resampler = Callable[[list[np.random.Generator]], tuple[np.ndarray, np.ndarray, list[Rows]]]


def _whole_units(problem: Problem) -> Resampler:
    """For data that are `undrawable`."""
    weight, nothing = problem.rows["weight"], np.empty(0)
    total, shares = int(weight.sum()), weight / weight.sum()
    return lambda rngs: (
        nothing,
        nothing,
        [problem.rows | {"weight": 1.0 * rng.multinomial(total, shares)} for rng in rngs],
    )


def _new_lifetimes(
    fit: Fit, values: np.ndarray, rounded: Callable[[np.ndarray], np.ndarray] | None
) -> Resampler:
    data, family = fit.data, fit.family
    if fit.n > MAX_UNITS:
        raise ValueError(f"the bootstrap takes at most {MAX_UNITS:,} units, not {fit.n:,}")
    units = np.repeat(np.arange(len(data)), data.weights.astype(int))
    entry, cutoff = data.entry[units], data.cutoff[units]
    survived = np.zeros(len(units))  # the cumulative hazard at entry
    if (late := entry > 0).any():
        survived[late] = np.logaddexp(0, pointwise.log_odds(family, values, np.log(entry[late])))
    window = np.ones(len(units))  # the chance of failing by the cutoff, for one that has entered
    if (cut := np.isfinite(cutoff)).any():
        reached = np.logaddexp(0, pointwise.log_odds(family, values, np.log(cutoff[cut])))
        window[cut] = -np.expm1(survived[cut] - reached)
    censor = _censoring_times(data, units)
    endless = not data.complete and cured_share(fit.dist) > 0

    def resample(rngs: list[np.random.Generator]) -> tuple[np.ndarray, np.ndarray, list[Rows]]:
        further = np.stack([rng.exponential(size=len(units)) for rng in rngs])
        further[:, cut] = -np.log1p(window[cut] * np.expm1(-further[:, cut]))
        cumhazard = survived + further
        z = pointwise.log_quantile(family, values, cumhazard + np.log(-np.expm1(-cumhazard)))
        with np.errstate(divide="ignore", over="ignore"):
            limit = np.inf if data.complete else np.log([censor(rng) for rng in rngs])
            # One that never fails, and that no censoring reaches, is watched as long as any was.
            limit = np.where(np.isinf(limit) & (z > 700) & endless, np.log(data.time.max()), limit)
            failed = z <= limit
            z = np.where(failed, np.log(rounded(np.exp(z))) if rounded else z, limit)
        return z, failed, [rows(*sample) for sample in zip(z, failed, strict=True)]

    def rows(z: np.ndarray, failed: np.ndarray) -> Rows:
        z = np.where(z == -np.inf, log_zero(family), z)
        if minimised_by(fit.method) != "mle":
            return ranked(fit.method, z, failed)
        if data.complete:
            return {"weight": np.ones(len(z)), "z": z}
        x = np.where(z == log_zero(family), 0, np.exp(z.clip(-700, 700)))
        columns = (x, np.where(failed, x, np.inf), entry, np.ones(len(x)), cutoff)
        found = likelihood_rows(Lifetimes.tree_unflatten(kinds_of(data), columns), log_zero(family))
        found = found | {"z": np.where(failed, z, found["z"])}  # a time may be beyond float64
        return merge_ties(found) if 4 * len(data) < len(z) else found

    return resample


def _censoring_times(data: Lifetimes, units: np.ndarray) -> Callable[..., np.ndarray]:
    """The conditional bootstrap of Davison and Hinkley (1997, section 3.5).

    A censored unit keeps its censoring time. A failed one draws a time, no earlier than its
    failure, from the Kaplan-Meier estimate of the censoring law.
    """
    time, failed, entry = data.time[units], data.event[units], data.entry[units]
    steps, counts = np.unique(time[~failed], return_counts=True)
    # At a tie a failure comes first and an entry last, so neither unit could be censored then.
    joined = np.where(~failed & (entry == time), np.nextafter(entry, -1), entry)
    left = np.where(failed, np.nextafter(time, -1), time)
    entered, gone = (np.searchsorted(np.sort(v), steps) for v in (np.minimum(joined, left), left))
    share = counts / (entered - gone)
    cumhazard = np.append(0, np.cumsum(-np.log(np.maximum(1 - share, 1e-30))))
    reached = cumhazard[np.searchsorted(steps, time)]

    def draw(rng: np.random.Generator) -> np.ndarray:
        step = np.searchsorted(cumhazard[1:], reached + rng.exponential(size=len(time)))
        return np.where(failed, np.append(steps, np.inf)[step], time)

    return draw
