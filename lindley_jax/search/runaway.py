"""Which parameters run off at a best point that is no interior optimum, and where to."""

import numpy as np

from .kinks import FLAT
from .problem import Problem

_STEEP = 0.05  # a change of this much, half a unit away, is no approach to a limit
_FAR = 5.0  # an unconstrained value beyond this has gone somewhere


def still_pulling(problem: Problem, point: np.ndarray) -> np.ndarray:
    """The parameters that have reached the end of float64 with the objective still improving."""
    end = problem.solve(point, steps=600).point[0]  # the sketch's own, if it is a sketch
    at_end = (abs(end - problem.reach) < 1e-6).any(axis=0) & problem.free
    return at_end & (abs(problem.evaluate(end[None]).gradient[0] * end) > _STEEP)


def runaways(
    problem: Problem, point: np.ndarray, box: np.ndarray, spike: bool = False
) -> dict[str, float]:
    """Each such parameter's limit: an end of its range, or NaN if the data leave it undecided.

    There are none if the search has merely stalled: no path was seen on which the objective keeps
    improving or stays level. Up a `spike` it improves without levelling off.
    """
    k, own = len(point), len(problem.family.parameters)  # a regression's coefficients follow
    free = problem.free & (np.arange(k) < own)
    box = np.stack([np.minimum(box[0], point), np.maximum(box[1], point)])
    here = problem.solve(point, box, steps=30)  # the sketch's own optimum, if it is a sketch
    point, value = here.point[0], here.value[0]

    each = np.eye(k, dtype=bool)
    hold = np.tile(each[:own], (2, 1))
    nudged = problem.solve(point + hold * np.repeat([-0.5, 0.5], own)[:, None], box, hold, 80)
    rise = np.where(abs(nudged.point - point)[hold] > 0.1, nudged.value, np.inf)
    rise = np.pad(rise.reshape(2, own) - value, ((0, 0), (0, k - own)))
    pinned = free & ((point <= box[0] + 1e-6) | (point >= box[1] - 1e-6))
    loose = free & (rise.min(axis=0) < FLAT)
    unit = abs(problem.centre_and_spread()[0]) * (np.arange(k) == problem.rate)
    gone = np.minimum(abs(point), abs(abs(point) - unit))  # a rate is far only for the data's unit
    if not (pinned | loose).any():  # float64 gave out, on the way to a limit or not
        pinned = each[np.argmax(np.where(free, abs(point), -1))]
        inward = rise[int(point[pinned].item() < 0)][pinned].item()
        if not (spike or (gone[pinned].item() > _FAR and inward < _STEEP)):
            return {}
    elif not (spike or pinned.any() or gone[loose].max() > _FAR) and rise.min() < -_STEEP:
        return {}

    direction = np.where(pinned, np.sign(point), np.nan)
    far = gone[loose | pinned].max() > _FAR
    direction = np.where(loose & ~pinned & far & (abs(point) > 2), np.sign(point), direction)
    leaders = np.isfinite(direction)
    if leaders.any():
        # Draw the furthest one back, a little at a time, and see which others come with it.
        leader = each[np.argmax(np.where(pinned if pinned.any() else leaders, abs(point), -1))]
        back, step = point, np.where(leader, -point / 32, 0.0)
        # Parameters on a plateau of their own wander, which says nothing of the leader's path.
        watched = ~loose | loose[leader]
        for _ in range(12):
            tried = problem.solve(np.stack([back + step * leader, back + step]), box, leader, 60)
            step, last = tried.point[tried.value.argmin()] - back, step
            # A sudden jump means that the path has ended, and another has been found.
            if not np.isfinite(tried.value.min()) or abs(step - last)[watched].max() > 2:
                break
            back = back + step
        outward = (point - back) * np.sign(point)
        # A follower may move only as the logarithm of a leader that has gone very far.
        follows = free & (outward > np.clip(0.024 * outward[leader].item(), 0.02, 0.27))
        direction = np.where(follows, np.sign(point), direction)

    # An end of the support that moves towards the data is stopped by them.
    walled = np.isfinite(problem.walls.observed[0]) & (direction * problem.walls.side > 0)
    direction, loose = np.where(walled & (not spike), np.nan, direction), loose & ~walled
    ranges = problem.family.constraints.items()
    return {
        name: np.nan if np.isnan(way) else (c.high if way > 0 else c.low)
        for (name, c), way, undecided in zip(ranges, direction, loose, strict=False)
        if undecided or not np.isnan(way)
    }
