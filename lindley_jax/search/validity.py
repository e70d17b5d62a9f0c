"""The best fit among the parameters at which a user's formula is a law.

Where a density can be negative, the likelihood is often highest just there. The best valid law then
lies on the frontier of the valid parameters, which is known only by trial.
"""

from typing import NamedTuple

import numpy as np

from ..custom import is_law
from .problem import Problem

_DISTANCES = 0.02 * 2.0 ** np.arange(11)  # along a profile, at which a valid point is sought
_ROUGH, _FINE = 1e-3, 1e-10  # how closely the frontier is located: to compare places, and at last
_SLIDES = 40  # for each other parameter, the most places that are tried along a bent frontier


class Frontier(NamedTuple):
    point: np.ndarray
    value: float
    parameter: int  # the index of the one that was stopped
    way: int  # in which it would have to move to become invalid


def best_valid(problem: Problem, invalid: np.ndarray) -> Frontier | None:
    """From an optimum that is no law, along each parameter's profile until it is one."""
    found = [
        frontier
        for i in np.flatnonzero(problem.free).tolist()
        for way in (-1, 1)
        if (frontier := _crossing(problem, invalid, i, way, _ROUGH, refit=True))
    ]
    if not found:
        return None
    rough = min(found, key=lambda frontier: frontier.value)
    best = _crossing(problem, invalid, rough.parameter, rough.way, _FINE, refit=True) or rough
    return _slid(problem, best) if _is_bent(problem, best) else best


def _is_valid(problem: Problem, point: np.ndarray) -> bool:
    return is_law(problem.family, problem.parameters(point).tolist())


def _crossing(
    problem: Problem, start: np.ndarray, i: int, way: int, tolerance: float, refit: bool
) -> Frontier | None:
    """The first valid point as parameter i moves against `way`, by doubling and then bisection."""
    along = np.arange(len(start)) == i

    def at(distance: float, near: np.ndarray) -> tuple[np.ndarray, float, bool]:
        starts = np.where(along, start - way * distance, [near, start])
        found = problem.solve(starts, hold=along | (not refit), steps=100 * refit)
        point, value = found.point[found.value.argmin()], found.value.min()
        return point, value, bool(np.isfinite(value)) and _is_valid(problem, point)

    point, inner = start, 0.0
    for outer in _DISTANCES:
        point, value, valid = at(outer, point)
        if valid:
            break
        inner = outer
    else:
        return None
    best = Frontier(point, value, i, way)
    while outer - inner > tolerance:
        point, value, valid = at(middle := (inner + outer) / 2, best.point)
        if valid:
            best, outer = Frontier(point, value, i, way), middle
        else:
            inner = middle
    return best


def _is_bent(problem: Problem, at: Frontier) -> bool:
    """Whether the frontier depends on the other parameters too."""
    each = np.eye(len(at.point))
    others = each[problem.free & (each[at.parameter] == 0)]
    beyond = at.point + at.way * 1e-4 * each[at.parameter]
    return any(_is_valid(problem, beyond + move) for move in 0.05 * np.vstack([others, -others]))


def _slid(problem: Problem, best: Frontier) -> Frontier:
    """The best place along the frontier, by Nelder and Mead's method in the other parameters."""
    from scipy.optimize import minimize

    along = np.arange(len(best.point)) == best.parameter
    others, seen = problem.free & ~along, [best]

    def value(rest: np.ndarray) -> float:
        point = best.point + best.way * along  # well beyond the frontier
        point[others] = rest
        if found := _crossing(problem, point, best.parameter, best.way, 1e-7, refit=False):
            seen.append(found)
        return found.value if found else np.inf

    simplex = best.point[others] + 0.1 * np.eye(others.sum() + 1, others.sum(), -1)
    options = {"initial_simplex": simplex, "maxfev": _SLIDES * others.sum(), "xatol": 1e-3}
    minimize(value, simplex[0], method="Nelder-Mead", options=options)
    return min(seen, key=lambda frontier: frontier.value)
