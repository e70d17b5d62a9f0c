"""`start="multi"`: a few starts for every replicate, which a pilot study chooses.

The pilot's samples are none of the study's, and depend on the design alone.
"""

from dataclasses import replace
from typing import NamedTuple

import jax
import numpy as np

from ..estimation.coordinates import reach
from ..estimation.newton import Solution, Status
from ..search.problem import join, take
from ..search.sketches import sketches
from ..search.spikes import SPIKE, heights
from ..search.starts import starts_and_box
from ..search.verdict import STEPS, decided, followed, leaders, stopped_by, worth_following
from .samples import Batch

PILOTS = 48
_SEARCHED = 5  # pilots whose optima are the candidates
_OPTIMA = 6  # from each of those
_USUAL, _RUGGED = (16, 0.15), (24, 0.5)  # the most starts, and the worth of winning a pilot again
_MANY = 5  # parameters, with which optima move so far between samples that they need _RUGGED
_PURSUED = 3  # unfinished runs of a replicate


class Starts(NamedTuple):
    points: np.ndarray
    box: np.ndarray


def chosen(pilots: Batch, truth: np.ndarray, box: np.ndarray) -> Starts:
    """The truth, and then whichever candidates win most often where the others do not."""
    if pilots.samples.exact is not None:
        pilots = pilots.only(np.flatnonzero(pilots.samples.exact.any(axis=1)))
    count, candidates, edges, boxes = len(pilots.samples), [truth[None]], [], []
    if not count:
        return Starts(truth[None], box)
    for i in range(min(_SEARCHED, count)):
        problem = sketches(pilots.problem(i))[0]
        points, own = starts_and_box(problem)
        early = problem.solve(points, own, steps=12).point  # these adapt better to other samples
        found = problem.solve(early, own, steps=STEPS)
        best = np.argsort(np.minimum(found.value, 1e300), kind="stable")
        values = np.minimum(found.value[best], 1e300)
        best = best[(np.diff(values, prepend=-np.inf) > 0.01) & (values < values[0] + 8)][:_OPTIMA]
        candidates += [found.point[best], early[best]]
        # A path that still climbs at the side of the box may end higher than any optimum in it.
        edges.append(found.point[leaders(found, stopped_by(own, found), 1)])
        boxes.append(own)
    starts = Starts(np.concatenate(candidates), np.median(boxes, axis=0))
    starts = starts._replace(box=np.where(abs(truth) < 25, starts.box, _both(starts.box, box)))

    wins = np.hstack(
        [_wins(replace(pilots, samples=part), starts) for part in pilots.samples.parts()]
    )
    picks, (most, again) = [0], _RUGGED if len(truth) >= _MANY else _USUAL
    while len(picks) < most:
        # A pilot that only one start wins is worth a second, since other samples will differ.
        gains = wins @ again ** wins[picks].sum(axis=0)
        gains[picks] = 0
        if gains.max() < 0.2:
            break
        picks.append(int(gains.argmax()))
    return starts._replace(points=np.concatenate([starts.points[picks], *edges]))


def best_of(batch: Batch, starts: Starts) -> tuple[Solution, np.ndarray]:
    """Each sample's fit by the rules of `lj.fit`, and whether it is a spike."""
    count = len(batch.samples)
    found, on = _from_each(batch, starts), np.tile(np.arange(count), len(starts.points))
    if len(unfinished := _promising(found, count, starts.box)):
        own = on[unfinished]
        further = batch.solve(found.point[unfinished], starts.box, steps=3 * STEPS, on=own)
        released = batch.solve(further.point, reach(batch.family), steps=3 * STEPS, on=own)
        found, on = join(found, followed(further, released)), np.concatenate([on, own])
    verdicts = [decided(batch.problem(i), take(found, on == i), starts.box) for i in range(count)]
    best = jax.tree.map(lambda *fields: np.stack(fields), *(verdict.best for verdict in verdicts))
    return best, np.array([verdict.spike for verdict in verdicts])


def _both(box: np.ndarray, other: np.ndarray) -> np.ndarray:
    return np.stack([np.minimum(box[0], other[0]), np.maximum(box[1], other[1])])


def _from_each(batch: Batch, starts: Starts) -> Solution:
    """Every start on every sample, with the samples running fastest."""
    return batch.solve(starts.points.repeat(len(batch.samples), axis=0), starts.box, steps=STEPS)


def _wins(batch: Batch, starts: Starts) -> np.ndarray:
    """Whether each start reaches the best value that is no spike, with a column for each sample."""
    count, found = len(batch.samples), _from_each(batch, starts)
    values = found.value.reshape(-1, count).copy()
    for i in range(count):
        own = take(found, slice(i, None, count))
        edge = (own.status != Status.CONVERGED) & (own.value < np.inf)
        edge &= own.value < own.value[own.status == Status.CONVERGED].min(initial=np.inf)
        if edge.any():
            spikes = heights(batch.problem(i), own.point[edge]) > SPIKE
            values[np.flatnonzero(edge)[spikes], i] = np.inf
    return values < values.min(axis=0) + 0.01


def _promising(found: Solution, count: int, box: np.ndarray) -> np.ndarray:
    """The best few unfinished runs of each sample, with no two at the same value."""
    by_start = jax.tree.map(lambda field: field.reshape(-1, count, *field.shape[1:]), found)
    values = np.where(worth_following(by_start, box), by_start.value.clip(max=1e300), 1e300)
    order = np.argsort(values, axis=0, kind="stable")
    values = np.take_along_axis(values, order, axis=0)
    new = (np.diff(values, axis=0, prepend=-np.inf) > 1e-4) & (values < 1e300)
    return (order * count + np.arange(count))[new & (new.cumsum(axis=0) <= _PURSUED)]
