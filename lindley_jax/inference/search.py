"""The search for the best fit, and the verdict on what it found."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..estimation.newton import Solution, Status
from ..estimation.objectives import box_around
from .problem import Problem, join, take
from .spikes import SPIKE, heights
from .starts import starts_and_box

_SKETCH = 256  # longer samples are explored through a sketch of about this many rows
_STEPS = 200
_TIE = 1e-7  # objective values this close are the same

Descent = Callable[[Problem, np.ndarray, np.ndarray], np.ndarray]
"""Another solver: from a problem, starts and a box to the points at which it stopped."""


class Verdict(NamedTuple):
    best: Solution
    box: np.ndarray
    interior: Solution | None = None  # when the best is not one: the best interior optimum
    spike: bool = False  # the best is a spike, for want of anything else
    unbounded: bool = False  # a better value was seen, but on a spike
    local: bool = False  # reached from the user's start, with no search


def search(
    problem: Problem, start: np.ndarray | None = None, descend: Descent | None = None
) -> Verdict:
    """The best optimum. From a `start`, the optimum that it leads to, if it leads to one."""
    sketch = sketch_of(problem)
    own = []
    if start is not None:
        box = box_around(problem.family, start)
        point = descend(problem, start[None], box) if descend else start[None]
        own.append(problem.solve(point, box))
        if _proper(sketch, own[0]).all():
            return Verdict(take(own[0], 0), box, local=True)

    starts, box = starts_and_box(sketch)
    if descend:
        starts = descend(sketch, starts, box)
    found = sketch.solve(starts, box, steps=_STEPS)
    found = _ranked(join(found, _pursued(sketch, found, box)))
    unbounded = False
    if sketch is not problem:
        found, unbounded = _polished(problem, sketch, found, box)
    return _judge(sketch, _ranked(join(found, *own)), box, unbounded)


def sketch_of(problem: Problem) -> Problem:
    return problem.thinned(_SKETCH) if len(problem) > 2 * _SKETCH else problem


def _ranked(found: Solution) -> Solution:
    return take(found, np.argsort(found.value, kind="stable"))


def _leaders(found: Solution, among: np.ndarray, count: int) -> np.ndarray:
    """The best few of some solutions, with no two at the same optimum."""
    order = np.flatnonzero(among & np.isfinite(found.value))
    order = order[np.argsort(found.value[order], kind="stable")]
    return order[np.diff(found.value[order], prepend=-np.inf) > 1e-4][:count]


def _pursued(problem: Problem, found: Solution, box: np.ndarray) -> Solution:
    """Follow the best unfinished runs further, since an optimum may lie down a long valley."""
    chosen = take(found, _leaders(found, found.status != Status.CONVERGED, 8))
    best_interior = found.value[found.status == Status.CONVERGED].min(initial=np.inf)
    chosen = take(chosen, chosen.value < best_interior + 1)
    if not len(chosen.value):
        return chosen
    further = problem.solve(chosen.point, box, steps=3 * _STEPS)
    # Beyond the box only a true optimum is of interest: the edge there is as arbitrary as here.
    released = problem.solve(further.point, steps=_STEPS)
    return join(further, take(released, released.status == Status.CONVERGED))


def _polished(
    problem: Problem, sketch: Problem, found: Solution, box: np.ndarray
) -> tuple[Solution, bool]:
    """The sketch's contenders, solved again on the whole sample; and whether a spike beat them."""
    proper = _proper(sketch, found)
    if not np.isfinite(found.value[0]):
        return take(found, [0]), False
    # A sketch ranks optima only roughly, and its error grows with the sample.
    margin = 2 + 1e-3 * problem.rows["weight"].sum() * (problem.objective.method in ("mle", "mps"))
    interior = _leaders(found, proper, 4)
    best_interior = found.value[interior].min(initial=np.inf)
    interior = interior[found.value[interior] < best_interior + margin]
    rest = ~proper & (found.value < min(best_interior, found.value[0] + 100 * margin) + margin)
    spikes = np.zeros(len(rest), bool)
    spikes[rest] = heights(sketch, found.point[rest]) > SPIKE / 2
    edges = _leaders(found, rest & ~spikes, 3)
    edges = edges[found.value[edges] < found.value[edges].min(initial=np.inf) + margin]
    chosen = np.concatenate([interior, edges])
    points = found.point[chosen if len(chosen) else [0]]
    wide = np.stack([np.minimum(box[0], points.min(0) - 5), np.maximum(box[1], points.max(0) + 5)])
    inside = ((points >= box[0]) & (points <= box[1])).all()
    polished = problem.solve(points, box if inside else wide)
    if len(problem) <= 16 * _SKETCH:
        polished = join(polished, _pursued(problem, polished, box))
    return polished, bool(len(chosen) and spikes[0])


def _proper(problem: Problem, found: Solution) -> np.ndarray:
    """Which solutions are interior optima and no spike."""
    proper = found.status == Status.CONVERGED
    # A spike makes the likelihood very sharp in some direction, and that is cheap to see.
    block = found.covariance[proper][:, problem.free][:, :, problem.free]
    sharp = np.zeros_like(proper)
    sharp[proper] = np.linalg.eigvalsh(block)[:, 0] * problem.rows["weight"].sum() < 1e-5
    suspects = proper & (sharp | problem.family._custom) & (problem.free.sum() > 2)
    if suspects.any():
        proper[suspects] = heights(problem, found.point[suspects], lone=True) < 3 * SPIKE
    return proper


def _judge(sketch: Problem, found: Solution, box: np.ndarray, unbounded: bool) -> Verdict:
    """Choose among solutions that are sorted, best first."""
    if not np.isfinite(found.value[0]):
        return Verdict(take(found, 0)._replace(status=Status.FAILED), box)
    proper = _proper(sketch, found)
    interior = take(found, proper.argmax()) if proper.any() else None
    ceiling = (
        np.inf if interior is None else interior.value - _TIE * (1 + 1e-4 * abs(interior.value))
    )
    better = take(found, found.value < ceiling)
    height = heights(sketch, better.point) if len(better.value) else np.zeros(0)
    spike = bool(len(height) and height[0] > SPIKE)
    if spike and interior is not None:
        # Runs that stopped on their way up a spike go with it.
        better, spike, unbounded = take(better, height < SPIKE / 2), False, True
    if interior is not None and not len(better.value):
        return Verdict(interior, box, unbounded=unbounded)
    # Of the points that tie, the least extreme is the easiest to read and to compute with.
    tied = take(better, better.value < better.value[0] + _TIE)
    best = take(tied, (tied.point**2).sum(axis=1).argmin())._replace(status=Status.BOUNDARY)
    return Verdict(best, box, interior, spike, unbounded)
