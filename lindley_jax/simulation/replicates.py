"""The fits of a block that needs more than the kernel's one fit from the truth."""

import threading
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..core.family import Family, pair_of
from ..estimation import bias, pointwise
from ..estimation.coordinates import constrain, reach, slopes, unconstrain
from ..estimation.newton import STATUSES, Solution, Status
from ..estimation.objectives import minimised_by
from ..inference.doubts import quietly
from ..inference.estimate import covariance_of
from ..inference.fitting import fit
from ..search.kinks import finished_where, may_be_stalled
from ..search.labels import relabelled, relabelled_values
from ..search.problem import take
from ..search.spikes import SPIKE, heights
from ..search.verdict import STEPS, followed, stopped_by
from . import multi
from .design import Design
from .intervals import Replicates
from .results import Columns
from .samples import Batch, Samples
from .scenarios import Case

FIRST_PILOT = 10**9  # beyond the replicates of any study


class Fits(NamedTuple):
    """A row for each replicate."""

    status: np.ndarray
    loglik: np.ndarray
    values: np.ndarray
    errors: np.ndarray
    covariance: np.ndarray  # of the solver's point
    spike: np.ndarray


def table(
    design: Design, index: int, method: str, first: int, reps: int, draw: Callable[..., Samples]
) -> np.ndarray:
    """The results of a case, as `blocks.run` gives them. `draw` takes `first` and `reps`."""
    case, tables = design.cases[index], []
    start, *box = design.bounds(case.family, case.closest)
    for part in draw(first, reps).parts():
        batch = Batch(case.family, minimised_by(method), part)
        if design.start == "multi":
            with (pilot := _pilot(case, batch.method, part.z.shape[1]))["lock"]:
                if "starts" not in pilot:
                    pilots = replace(batch, samples=draw(FIRST_PILOT, multi.PILOTS))
                    pilot["starts"] = multi.chosen(pilots, start, np.array(box))
            fits = _finished(batch, method, *multi.best_of(batch, pilot["starts"]))
        elif design.searches(index):
            fits = by_search(case.family, method, part)
        else:
            found = _from_one_start(batch, start, np.array(box))
            spike = bool(design.models) & (found.status == Status.BOUNDARY)
            for i in np.flatnonzero(spike).tolist():
                spike[i] = heights(batch.problem(i), found.point[i, None])[0] > SPIKE
            fits = _finished(batch, method, found, spike)
        if pair_of(case.family):
            fits = _labelled(case, fits)
        tables.append(np.full((len(part), design.shape(index)[-1]), np.nan))
        columns, k = Columns.of(design, tables[-1]), len(start)
        columns.status[:], columns.loglik[:], columns.spike.T[:] = *fits[:2], fits.spike
        columns.estimates[:, :k], columns.errors[:, :k] = fits.values, fits.errors
        if design.keeps_ends:
            Replicates(design, case, method, batch, columns, fits.covariance, first).complete()
        first += len(part)
    return np.concatenate(tables)


def _from_one_start(batch: Batch, start: np.ndarray, box: np.ndarray) -> Solution:
    def beyond_the_box(on: np.ndarray, starts: np.ndarray, steps: int) -> Solution:
        return batch.solve(starts, reach(batch.family), steps=steps, on=on)

    found = let_out(batch.solve(np.tile(start, (len(batch.samples), 1)), box), box, beyond_the_box)
    return finished_where(may_be_stalled(batch.family, found, start), found, batch.problem)


def let_out(found: Solution, box: np.ndarray, solve: Callable[..., Solution]) -> Solution:
    """With the runs that the box stopped taken further, by `solve(samples, starts, steps)`."""
    if len(on := np.flatnonzero(stopped_by(box, found))):
        released = solve(on, found.point[on], 3 * STEPS)
        found = Solution(*map(np.array, found))
        for column, ends in zip(found, followed(take(found, on), released), strict=True):
            column[on] = ends
    return found


@lru_cache(maxsize=256)
def _pilot(case: Case, method: str, n: int) -> dict[str, Any]:
    """A place for the starts that a cell's blocks share. A case belongs to one study."""
    return {"lock": threading.Lock()}


def _labelled(case: Case, fits: Fits) -> Fits:
    """With like components in the order that they have in the truth."""
    points, free = unconstrain(case.family, fits.values), np.full(len(case.closest), np.nan)
    found = Solution(points, -fits.loglik, fits.covariance, fits.status, 0)
    covariance = relabelled(case.family, found, free, case.point).covariance
    values, errors = relabelled_values(case.family, fits.values, fits.errors, case.closest)
    return fits._replace(values=values, errors=errors, covariance=covariance)


def by_search(family: Family, method: str, samples: Samples) -> Fits:
    k, count = len(family.parameters), len(samples)
    blanks = (np.full((count, *shape), np.nan) for shape in ((), (k,), (k,), (k, k)))
    fits = Fits._make([np.full(count, Status.FAILED), *blanks, np.zeros(count, bool)])
    for i in np.flatnonzero(samples.representable()).tolist():
        with quietly():
            one = fit(family, samples.data(i), method)
        fits.status[i], fits.loglik[i] = STATUSES.index(one.status), one.loglik
        fits.values[i], fits.errors[i] = list(one.params.values()), list(one.stderr.values())
        fits.spike[i] = one.spike
        if method == "mle" and one.status == "converged":
            fits.covariance[i] = covariance_of(one)
    return fits


def _finished(batch: Batch, method: str, found: Solution, spike: np.ndarray) -> Fits:
    family, samples = batch.family, batch.samples
    if samples.exact is not None:
        found = found._replace(status=np.where(samples.exact.any(1), found.status, Status.FAILED))
    if method == "cox_snell":
        free = np.ones(len(family.parameters), bool)
        found = bias.corrected(family, found, free, samples.z.shape[1])
    values, loglik = constrain(family, found.point), -found.value
    if method != "mle":
        loglik = pointwise.log_likelihood(family, values[:, None], samples.rows)
    has_errors = (found.status == Status.CONVERGED) & (method == "mle")
    covariance = np.where(has_errors[:, None, None], found.covariance, np.nan)
    errors = np.sqrt(covariance.diagonal(axis1=1, axis2=2)) * slopes(family, values)
    errors[batch.solver.walls.touched(found.point)] = np.nan  # an end on an observation has none
    values[found.status == Status.FAILED] = loglik[found.status == Status.FAILED] = np.nan
    return Fits(found.status, loglik, values, errors, covariance, spike)
