"""The search for the best fit, and the verdict on what it found."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import jax
import numpy as np

from ..core.family import is_custom, pair_of
from ..estimation.coordinates import box_around
from ..estimation.newton import NEAR, Solution, Status
from ..estimation.solver import SHORT
from .kinks import evaluated, finished, may_have_kinks, on_kink
from .labels import in_order
from .outline import outline
from .problem import Problem, join, take
from .sketches import sketches
from .spikes import SPIKE, heights, lesser_units
from .starts import starts_and_box

_FEW = 3.0  # units: a narrow component that holds fewer sits on an observation or two
STEPS = 200
_TIE = 1e-7  # objective values this close are the same
_CONTENDING = 3.0  # an end this near the best on the outline might be the best on the data
_MISJUDGED = 0.05
_GAIN = 1e-4  # less than this is not worth a more extreme point

Descent = Callable[[Problem, np.ndarray, np.ndarray], np.ndarray]
"""Another solver: from a problem, starts and a box to the points at which it stopped."""


class Verdict(NamedTuple):
    best: Solution
    box: np.ndarray
    sketch: Problem  # on which the search ran
    interior: Solution | None = None  # when the best is not one: the best interior optimum
    spike: bool = False  # the best is a spike, for want of anything else
    unbounded: bool = False  # a better value was seen, but on a spike
    local: bool = False  # reached from the user's start, with no search
    ends: Solution | None = None  # of all the runs, where they are kept


def search(
    problem: Problem, start: np.ndarray | None = None, descend: Descent | None = None
) -> Verdict:
    """The best optimum. From a `start`, the optimum that it leads to, if it leads to one."""
    levels = sketches(problem)
    sketch, own = levels[0], []
    if start is not None:
        box = box_around(problem.family, start)
        point = descend(problem, start[None], box) if descend else start[None]
        own.append(_confirmed(problem, _past_kinks(problem, problem.solve(point, box))))
        if _proper(sketch, own[0]).all():
            best = take(in_order(problem.family, own[0], problem.held), 0)
            return Verdict(best, box, sketch, local=True)

    found, box, unbounded = _from_all_starts(levels, descend)
    found = _confirmed(problem, _past_kinks(problem, _ranked(join(found, *own))))
    return _judge(sketch, in_order(problem.family, found, problem.held), box, unbounded)


def contenders(problem: Problem, margin: float) -> tuple[np.ndarray, np.ndarray]:
    """The optima and edges within `margin` of the best optimum, as starts; and the box."""
    levels = sketches(problem)
    found, box, _ = _from_all_starts(levels, None)
    found = in_order(problem.family, found, problem.held)
    proper = _proper(levels[0], found)
    near = found.value < found.value[proper].min(initial=np.inf) + margin
    chosen = [leaders(found, near & proper, 5), leaders(found, near & ~proper, 3)]
    return found.point[np.concatenate(chosen)], box


def _from_all_starts(
    levels: list[Problem], descend: Descent | None
) -> tuple[Solution, np.ndarray, bool]:
    sketch = levels[0]
    starts, box = (not descend and _from_outline(sketch)) or starts_and_box(sketch)
    if descend:
        starts = descend(sketch, starts, box)
    found = sketch.solve(starts, box, steps=STEPS)
    found = _ranked(join(found, pursued(sketch, found, box)))
    unbounded = False
    for rough, fine in pairwise(levels):
        found, spiked = _refined(fine, rough, found, box)
        unbounded |= spiked
    return found, box, unbounded


def decided(problem: Problem, found: Solution, box: np.ndarray) -> Verdict:
    """The verdict on solutions that were reached some other way."""
    return _judge(problem, _confirmed(problem, _past_kinks(problem, _ranked(found))), box, False)


def _from_outline(problem: Problem) -> tuple[np.ndarray, np.ndarray] | None:
    """The few starts that lead on the outline, and the box; None if it misjudges any of them."""
    if not (rough := outline(problem)):
        return None
    starts, box = starts_and_box(rough)
    found = rough.solve(starts, box, steps=STEPS)
    interior = found.status == Status.CONVERGED
    ahead = np.concatenate([leaders(found, among, 8) for among in (interior, ~interior)])
    # An interior optimum is reported even if the edge fits better, so it sets the bar.
    bar = found.value[interior].min() + _CONTENDING if interior.any() else np.inf
    chosen = take(found, ahead[found.value[ahead] < bar])
    if not len(chosen.value) or abs(problem.values(chosen.point) - chosen.value).max() > _MISJUDGED:
        return None
    return chosen.point, box


def _ranked(found: Solution) -> Solution:
    return take(found, np.argsort(found.value, kind="stable"))


def leaders(found: Solution, among: np.ndarray, count: int) -> np.ndarray:
    """The best few of some solutions, with no two at the same optimum."""
    order = np.flatnonzero(among & np.isfinite(found.value))
    order = order[np.argsort(found.value[order], kind="stable")]
    return order[np.diff(found.value[order], prepend=-np.inf) > 1e-4][:count]


def pursued(problem: Problem, found: Solution, box: np.ndarray) -> Solution:
    """Follow the best unfinished runs further, since an optimum may lie down a long valley."""
    chosen = take(found, leaders(found, worth_following(found, box), 8))
    if not len(chosen.value):
        return chosen
    further = problem.solve(chosen.point, box, steps=3 * STEPS)
    return followed(further, problem.solve(further.point, steps=3 * STEPS))


def worth_following(found: Solution, box: np.ndarray) -> np.ndarray:
    """The unfinished runs that may yet beat every interior optimum. Axis 0 is a sample's runs."""
    converged = found.status == Status.CONVERGED
    best_interior = np.where(converged, found.value, np.inf).min(axis=0, initial=np.inf)
    return stopped_by(box, found) | (~converged & (found.value < best_interior + 1))


def stopped_by(box: np.ndarray, found: Solution) -> np.ndarray:
    """Which runs have ended against a side of their box."""
    at_side = (found.point <= box[0] + NEAR) | (found.point >= box[1] - NEAR)
    return at_side.any(axis=-1) & (found.status == Status.BOUNDARY)


def followed(boxed: Solution, released: Solution) -> Solution:
    """Each run's end once it is let out of its box, unless that gained nothing.

    This is the one rule for the value at a boundary: a path is followed for as long as it improves,
    or until float64 ends. Profiles and sub-models go as far, so none of them can do better.
    """
    converged = released.status == Status.CONVERGED
    improved = released.value < boxed.value - _GAIN
    # A run that gives out further along a path has still been seen to improve along it.
    status = np.where(released.status == Status.FAILED, boxed.status, released.status)
    status = np.where(~converged & (status == Status.CONVERGED), Status.BOUNDARY, status)
    return jax.tree.map(
        lambda a, b: np.where(converged | improved, a.T, b.T).T,
        released._replace(status=status),
        boxed,
    )


def _refined(
    problem: Problem, sketch: Problem, found: Solution, box: np.ndarray
) -> tuple[Solution, bool]:
    """The sketch's contenders, solved again in more detail; and whether a spike beat them all."""
    proper = _proper(sketch, found)
    rest = ~proper & np.isfinite(found.value)
    spikes = np.zeros_like(rest)
    spikes[rest] = heights(sketch, found.point[rest]) > SPIKE / 2
    interior, edges = leaders(found, proper, 4), leaders(found, rest & ~spikes, 4)
    chosen = np.concatenate([interior, edges])
    if len(problem) > SHORT:  # each is costly now, but a fine sketch misjudges them only slightly
        margin = 1 + 2e-6 * problem.rows["weight"].sum()
        edges = edges[found.value[edges] < found.value[chosen].min(initial=np.inf) + margin][:1]
        best_interior = found.value[interior].min(initial=np.inf)
        chosen = np.concatenate([interior[found.value[interior] < best_interior + margin], edges])
    points = found.point[chosen if len(chosen) else [0]]
    outside = ((points < box[0]) | (points > box[1])).any(axis=1)
    bounds = np.where(outside[:, None], problem.reach[:, None], box[:, None])
    refined = problem.solve(points, bounds)
    if len(edges):
        # Far out along an asymptote there is no slope left to lead back to an optimum inside.
        is_rate = np.arange(len(problem.free)) == problem.rate
        nearer = np.where(is_rate, found.point[edges], found.point[edges].clip(-4, 4))
        refined = join(
            refined, problem.solve(nearer, box, steps=50 if len(problem) > SHORT else STEPS)
        )
    if len(problem) <= SHORT:
        refined = join(refined, pursued(problem, refined, box))
    return _ranked(refined), bool(len(chosen) and spikes[0])


def _past_kinks(problem: Problem, found: Solution) -> Solution:
    """Sorted solutions, with the best runs that stalled taken on to their maxima."""
    if not may_have_kinks(problem.family):
        return found
    found = evaluated(problem, found)
    converged = found.status == Status.CONVERGED
    bar = found.value[converged].min(initial=np.inf) - _TIE
    chosen = leaders(found, ~converged & (found.value < bar), len(found.value))
    if len(chosen):  # runs that climb a spike would crowd out the rest
        chosen = chosen[heights(problem, found.point[chosen], lone=True) < SPIKE][:3]
    chosen = chosen[found.value[chosen] < found.value[chosen].min(initial=np.inf) + _CONTENDING]
    runs = [take(finished(problem, take(found, i)), None) for i in chosen]
    return _ranked(join(*runs, found))


def _proper(problem: Problem, found: Solution) -> np.ndarray:
    """Which solutions are interior optima and no spike."""
    proper = found.status == Status.CONVERGED
    # A spike makes the likelihood very sharp in some direction, and that is cheap to see.
    block = np.nan_to_num(found.covariance[proper][:, problem.free][:, :, problem.free])
    sharp = np.zeros_like(proper)
    sharp[proper] = np.linalg.eigvalsh(block)[:, 0] * problem.rows["weight"].sum() < 1e-5
    spiky = is_custom(problem.family) or pair_of(problem.family) is not None
    suspects = proper & (sharp | spiky) & (problem.free.sum() > 2)
    if suspects.any():
        points = found.point[suspects]
        allowed = np.where(lesser_units(problem, points) < _FEW, SPIKE, 3 * SPIKE)
        proper[suspects] = heights(problem, points, lone=True) < allowed
    return proper


def _confirmed(problem: Problem, found: Solution) -> Solution:
    """Sorted solutions, the best "converged" ones demoted until one is seen to be a true optimum.

    On a ridge, or where the objective still falls by less than rounding, the Hessian is noise. So
    each parameter in turn is moved to either side, and the others are refitted.
    """
    status, free = found.status.copy(), problem.free
    for i in leaders(found, status == Status.CONVERGED, 3):
        if on_kink(found)[i]:  # which was confirmed in the same way
            break
        point, value, covariance, *_ = take(found, i)
        errors = np.sqrt(covariance.diagonal()[free])
        correlation = covariance[free][:, free] / errors / errors[:, None]
        if errors.max() < 3 and np.linalg.eigvalsh(correlation)[0] > 1e-4:
            break
        # Of a regression's many coefficients, only the loosest are tried.
        errors = np.sqrt(covariance.diagonal())
        tried = free & ((np.arange(len(free)) < len(problem.family.parameters)) | (errors > 1))
        tried[errors.argmax()] = True
        each, errors = np.eye(len(free), dtype=bool)[tried], errors[tried]
        moves = covariance[tried] * (np.minimum(errors, 0.5) / errors**2)[:, None]
        moves, each = np.concatenate([-moves, moves]), np.tile(each, (2, 1))
        for share in (1, 0.25):  # the shorter move is for sides on which the longer found no rise
            starts = point + share * np.concatenate([moves, moves * each])
            values = problem.solve(starts, hold=np.tile(each, (2, 1)), steps=60).value
            rises = values.reshape(2, -1).min(axis=0) - value > 1e-9 + 1e-12 * abs(value)
            if rises.all():
                return found._replace(status=status)
            moves, each = moves[~rises], each[~rises]
        status[(abs(found.value - value) <= 1e-4) & (status == Status.CONVERGED)] = Status.BOUNDARY
    return found._replace(status=status)


def _retreating(problem: Problem, points: np.ndarray) -> np.ndarray:
    """Where an end of the support has left the data for good, as a threshold that tends to 0."""
    side = problem.walls.side * problem.free
    if not side.any():
        return np.zeros(len(points), bool)
    far = problem.walls.gaps(points) > 10
    return (far & (side * problem.evaluate(points).gradient > 0))[:, side != 0].all(axis=1)


def _judge(sketch: Problem, found: Solution, box: np.ndarray, unbounded: bool) -> Verdict:
    """Choose among solutions that are sorted, best first."""
    if not np.isfinite(found.value[0]):
        return Verdict(take(found, 0)._replace(status=Status.FAILED), box, sketch)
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
    elif spike and (clear := (height < SPIKE / 2) & _retreating(sketch, better.point)).any():
        better, spike, unbounded = take(better, clear), False, True
    if interior is not None and not len(better.value):
        return Verdict(interior, box, sketch, unbounded=unbounded)
    # Of the points that tie, the least extreme is the easiest to read and to compute with.
    tied = take(better, better.value <= better.value[0] + _TIE)
    best = take(tied, (tied.point**2).sum(axis=1).argmin())._replace(status=Status.BOUNDARY)
    return Verdict(best, box, sketch, interior, spike, unbounded)
