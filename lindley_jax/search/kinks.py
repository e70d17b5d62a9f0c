"""Maxima at which the objective has no derivative: on a kink, at a step, or on a flat top.

Newton's method stalls at such a place, with the other parameters still short of their best. The run
is finished here by methods that need no smoothness. A maximum that is found so is converged, and
its covariance is NaN.
"""

from collections.abc import Callable

import numpy as np

from ..core.family import Family, is_bounded, is_custom
from ..custom import short_of_digits
from ..estimation.coordinates import unconstrain
from ..estimation.newton import NEAR, Solution, Status, is_stalled
from .problem import TIMES, Problem, take
from .spikes import SPIKE, heights

FLAT = 2e-4  # a rise in the objective below this, half a unit away, is no rise
_NEARBY = 3.0  # a run that has moved further from a good start is running off
_ROUNDS = 16
_CANDIDATES = 12  # of the points that are better, so many are examined for spikes
_GAIN = 1e-8  # a round that gains less has found the maximum
_DISTANCES = 0.5 * 4.0 ** -np.arange(0, 12, 1.5)  # at which other points are tried
_LENGTHS = 2.0 ** np.arange(3, -28, -2)  # of a quasi-Newton step, all tried at once
_DIRECTIONS = 24  # random ones, at each distance
_BESIDE = 1e-12  # in log time: just to one side of an observation, for a step in the objective
_STEP = 1e-6  # a change in the objective over that distance is a step
_SITES = 100  # a knot is also tried at so many times near it, and as many across the sample
_NARROW = 1e6  # a curvature for each unit past which a valley can be mistaken for a pit


def may_have_kinks(family: Family) -> bool:
    """The built-in laws are smooth, except at an end of the support."""
    return is_custom(family) or is_bounded(family)


def on_kink(found: Solution) -> np.ndarray:
    """Which solutions are maxima without a covariance."""
    return (found.status == Status.CONVERGED) & np.isnan(found.covariance).any(axis=(-2, -1))


def lacks_digits(problem: Problem, point: np.ndarray) -> bool:
    """Whether rounding is about to make a user's formula NaN at some row."""
    if not is_custom(problem.family):
        return False
    ((plain, (own,)),) = problem.baselines(point[None])
    rows = plain.rows
    exact = rows.get("exact", np.full(len(plain), plain.objective.method == "mle")) > 0
    tails = [rows[name][~exact] for name in ("z", "upper") if name in rows]
    tails += [rows["entry"][rows["late"] > 0]] if "entry" in rows else []
    tails += [rows["cutoff"][rows["cut"] > 0]] if "cutoff" in rows else []
    values = plain.parameters(own).tolist()
    return short_of_digits(plain.family, values, rows["z"][exact], np.concatenate(tails))


def may_be_stalled(family: Family, found: Solution, start: np.ndarray) -> np.ndarray:
    """Which runs from a start near the optimum have neither converged nor gone far."""
    near = abs(found.point - start).max(axis=-1) < _NEARBY
    unfinished = (found.status == Status.FAILED) | ((found.status == Status.BOUNDARY) & near)
    return unfinished & np.isfinite(found.value) & may_have_kinks(family)


def finished_where(
    which: np.ndarray, found: Solution, problem_at: Callable[[int], Problem]
) -> Solution:
    """The runs of many samples, with those that are marked `finished`, each on its own sample."""
    found = Solution(*map(np.array, found))
    for i in np.flatnonzero(which).tolist():
        for column, value in zip(found, finished(problem_at(i), take(found, i)), strict=True):
            column[i] = value
    return found


def evaluated(problem: Problem, found: Solution) -> Solution:
    """Newton's last move is not evaluated. A run that it took over a step has not converged."""
    converged, value = found.status == Status.CONVERGED, found.value.copy()
    if converged.any():
        value[converged] = problem.values(found.point[converged])
    crossed = value > found.value + FLAT
    status = np.where(crossed, Status.FAILED, found.status)
    return found._replace(value=np.where(crossed, value, found.value), status=status)


def finished(problem: Problem, run: Solution) -> Solution:
    """One run that did not converge, taken to the maximum at which it stalled, if there is one."""
    if not may_have_kinks(problem.family) or not np.isfinite(run.value):
        return run
    model = problem.evaluate(run.point[None])
    # Against a wall or the end of float64, a slope is no sign of a stall.
    moving = problem.free & ~_at_reach(problem, run.point)
    moving &= ~problem.walls.touched(run.point[None])[0]
    if not is_stalled(model, moving[None], np)[0]:
        narrow = abs(model.hessian).max() > _NARROW * problem.rows["weight"].sum()
        if narrow or not _is_enclosed(problem, run.point, run.value):
            return run
    if heights(problem, run.point[None], lone=True)[0] > SPIKE or lacks_digits(problem, run.point):
        return run
    # Among a regression's coefficients, a descent can jam against the end of the support.
    return without_derivatives(
        problem, run, cliffs=len(run.point) == len(problem.family.parameters)
    )


def without_derivatives(problem: Problem, run: Solution, cliffs: bool) -> Solution:
    """The run taken as far as it can go: converged, if every way from there is worse.

    With `cliffs`, a maximum may lie right beside points at which the objective is infinite.
    """
    point, value, settled = _descended(problem, run.point, run.value)
    smooth = take(evaluated(problem, problem.solve(point)), 0)
    if smooth.status == Status.CONVERGED and smooth.value < value + _GAIN:
        return smooth
    run = run._replace(point=point, value=value)
    jammed = not cliffs and _is_on_cliff(problem, point)
    if jammed or not (settled and _is_enclosed(problem, point, value)):
        return run
    unknown = np.where(problem.free[:, None] & problem.free, np.nan, 0)
    return run._replace(covariance=unknown, status=np.array(Status.CONVERGED))


def _descended(problem: Problem, point: np.ndarray, value: float) -> tuple[np.ndarray, float, bool]:
    """The lowest point that can be reached from here, its value, and whether the descent ended."""
    rng = np.random.default_rng(0)
    # A knot that closes on the last observation makes a spike, which is no maximum.
    highest = max(SPIKE, heights(problem, point[None], lone=True)[0] + SPIKE / 2)

    def lowest(points: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, float]:
        better = np.argsort(values)[: min(_CANDIDATES, (values < value).sum())]
        if not len(better):
            return point, value
        points = points[better]
        values = problem.values(points)  # Newton's last move is not evaluated, and may cross a step
        values = np.where(heights(problem, points, lone=True) < highest, values, np.inf)
        return (points[values.argmin()], values.min()) if values.min() < value else (point, value)

    for _ in range(_ROUNDS):
        before = value
        point, value = lowest(*_along_profiles(problem, point))
        if at_other_times := _at_other_times(problem, point):
            point, value = lowest(*at_other_times)
        else:  # no single parameter makes the kink
            point, value = lowest(*_quasi_newton(problem, point))
            point, value = lowest(*_along_profiles(problem, point, twice=True))
        nearby = _around(problem, point, rng)
        point, value = lowest(nearby, problem.values(nearby))
        if before - value < _GAIN * (1 + 1e-4 * abs(value)):
            return *_clear_of_steps(problem, point, value), True
    return point, value, False


def _clear_of_steps(problem: Problem, point: np.ndarray, value: float) -> tuple[np.ndarray, float]:
    """The point, moved a little away from a step across which rounding could carry it."""
    moves = np.diag(_BESIDE * (1 + abs(point)) * problem.free)
    down, up = problem.values(point + np.vstack([-moves, moves])).reshape(2, -1) > value + _STEP
    moved = point + (1.0 * down - up) @ moves
    (there,) = problem.values(moved[None])
    return (moved, there) if there < value + _STEP else (point, value)


def _at_reach(problem: Problem, point: np.ndarray) -> np.ndarray:
    return (abs(point - problem.reach) <= NEAR).any(axis=0)


def _profiled(
    problem: Problem, point: np.ndarray, moves: np.ndarray, twice: bool = False
) -> Solution:
    """Each of the law's parameters moved by each amount in turn, and the others refitted.

    A refit may itself stall at a step. So it can be made `twice`, with each other one held too.
    """
    own = np.arange(len(point)) < len(problem.family.parameters)  # coefficients may follow
    each = np.eye(len(point), dtype=bool)[problem.free & own]
    hold = each.repeat(len(moves), axis=0) if len(each) else np.zeros((len(moves), len(own)), bool)
    found = problem.solve(point + hold * np.resize(moves, len(hold))[:, None], hold=hold, steps=60)
    if not twice or len(each) < 3:
        return found
    both = (hold[:, None] | each).reshape(-1, len(point))
    return problem.solve(found.point.repeat(len(each), axis=0), hold=both, steps=20)


def _is_enclosed(problem: Problem, point: np.ndarray, value: float) -> bool:
    """Whether every parameter's profile rises on both sides, so that none is running off."""
    if (problem.free & _at_reach(problem, point)).any():
        return False
    found = _profiled(problem, point, np.array([-0.5, 0.5]))
    moved = abs(found.point - point).max(axis=1) > 0.1  # a wall may be in the way
    return bool((found.value[moved] > value + FLAT).all())


def _is_on_cliff(problem: Problem, point: np.ndarray) -> bool:
    nearby = _around(problem, point, np.random.default_rng(0))
    nearest = nearby[len(_DISTANCES) - 1 :: len(_DISTANCES)]
    return bool(np.isinf(problem.values(nearest)).any())


def _along_profiles(
    problem: Problem, point: np.ndarray, twice: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """With the parameter that makes the kink held, the objective is smooth in the others."""
    return _profiled(problem, point, np.concatenate([[0], _DISTANCES, -_DISTANCES]), twice)[:2]


def _at_other_times(problem: Problem, point: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """A parameter that rests on an observed time is a knot, with an optimum at many such times."""
    z = np.unique([problem.rows[name] for name in TIMES & problem.rows.keys()])
    k = len(problem.family.parameters)
    starts, hold = [], []
    for i in np.flatnonzero(problem.free[:k]):
        with np.errstate(all="ignore"):
            times = np.exp(z[:, None] + _BESIDE * np.array([-1, 1]))
            sites = unconstrain(problem.family, times[..., None].repeat(k, axis=-1))[..., i]
            gaps = abs(sites[:, 0] - point[i])
        if (gaps < 1e-6).any():
            spread = np.linspace(0, len(z) - 1, _SITES).astype(int)
            sites = sites[np.union1d(np.argsort(gaps)[:_SITES], spread)].ravel()
            sites, knot = sites[np.isfinite(sites)], np.arange(len(point)) == i
            starts.append(np.where(knot, sites[:, None], point))
            hold.append(np.tile(knot, (len(sites), 1)))
    if not starts:
        return None
    return problem.solve(np.vstack(starts), hold=np.vstack(hold), steps=30)[:2]


def _quasi_newton(problem: Problem, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """BFGS with a weak Wolfe line search follows a kink (Lewis and Overton, 2013)."""
    free = problem.free
    value, slope, hessian = (part[0] for part in problem.evaluate(point[None]))
    slope = slope[free]
    inverse = np.diag(1 / (1 + abs(hessian.diagonal()[free])))
    for _ in range(30 * free.sum() if np.isfinite(value) else 0):
        direction = -inverse @ slope
        trials = np.tile(point, (len(_LENGTHS), 1))
        trials[:, free] += np.outer(_LENGTHS, direction)
        trials = problem.walls.confine(*[np.clip(trials, *problem.reach)] * 3)[0]
        found = problem.evaluate(trials)
        lower = found.value < value
        if not lower.any():
            break
        # A step that has crossed the kink shows the slope beyond it, and so where the kink runs.
        crossed = lower & (found.gradient[:, free] @ direction > 0.9 * slope @ direction)
        i = np.where(crossed if crossed.any() else lower, found.value, np.inf).argmin()
        step, change = (trials[i] - point)[free], found.gradient[i, free] - slope
        point, value, slope = trials[i], found.value[i], found.gradient[i, free]
        if crossed.any() and step @ change > 0:
            across = np.eye(len(step)) - np.outer(step, change) / (step @ change)
            inverse = across @ inverse @ across.T + np.outer(step, step) / (step @ change)
        else:  # the kink lies between two of the lengths, or there is a step in the objective
            inverse = inverse * _LENGTHS[i] * 1.5
    return point[None], np.array([value])


def _around(problem: Problem, point: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Points in random directions, which rely on no derivative at all."""
    moves = rng.normal(size=(_DIRECTIONS, len(_DISTANCES), len(point))) * _DISTANCES[:, None]
    starts = problem.bounded(point + moves.reshape(-1, len(point)))[0]
    return problem.walls.confine(starts, starts, starts)[0]
