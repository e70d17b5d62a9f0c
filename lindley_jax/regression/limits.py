"""At a best point that is no maximum: what runs off, and what still has a standard error."""

from typing import NamedTuple

import numpy as np

from ..estimation.solver import SHORT
from ..search.runaway import runaways
from ..search.sketches import sketches
from ..search.verdict import Verdict
from .corners import without_corners
from .problem import Linear
from .search import guess

_FLAT = 1e-6
_INVOLVED = 1e-3  # of a unit step along a flat direction
_STEP = 0.5  # along a path, in the root mean square of the predictors
_NO_CHANGE = 0.01  # in the log-likelihood: less may be a baseline that is itself still running off


class Edge(NamedTuple):
    covariance: np.ndarray  # of the point, across the directions that are not flat
    flat: np.ndarray  # a column for each that is
    terms: dict[int, float]  # the limit of each coefficient that has none of its own
    parameters: dict[str, float]
    shapes: bool  # whether the baseline runs off for a reason of its own


def edge(problem: Linear, verdict: Verdict, to_links: np.ndarray) -> Edge:
    """`to_links` is the Jacobian of the baseline where every term is 0."""
    k, point, box, free = problem.k, verdict.best.point, verdict.box, problem.free
    hessian, units = problem.evaluate(point[None]).hessian[0], problem.rows["weight"].sum()
    typical = np.median(hessian.diagonal()[k:]) / units if len(problem.kept) else 1.0
    least = _FLAT * (1 + units / 1e3) * np.clip(typical, 1, 1e4)
    pinned = free & ((point <= box[0] + 1e-6) | (point >= box[1] - 1e-6))
    covariance, flat = _split(hessian, free & ~pinned, least)
    flat = np.hstack([flat, (np.eye(len(point)) - covariance @ hessian)[:, pinned]])

    # With the baseline's shape held, what is flat is a separation of the rows.
    linear = np.ones(len(point), bool)
    linear[:k] = np.isin(problem.family.parameters, problem.predictors.on)
    linear[:k] |= problem.absorbing | (np.arange(k) == problem.rate)
    apart = _split(hessian, free & linear, least)[1]
    spreads = np.concatenate([[], *(np.linalg.norm(b.root, axis=0) for b in problem.blocks)])
    to_terms = spreads[:, None] * problem.to_estimate[k:]
    terms, parameters = {}, {}
    # Beside the curvature of a spike that all rows share, anything looks flat.
    shared_spike = verdict.spike and not problem.predictors.on
    moves_terms = not shared_spike and (abs(to_terms @ apart) > _INVOLVED).any()
    path = apart @ (apart.T @ (point - guess(problem)))
    if moves_terms and (verdict.spike or keeps_improving(problem, point, path)):
        terms = {j: way * np.inf for j, way in _ways(to_terms, apart, path).items()}
        ranges = list(problem.family.constraints.items())
        for i, way in _ways(to_links, apart, path).items():
            name, within = ranges[i]
            parameters[name] = way if np.isnan(way) else within.high if way > 0 else within.low
    shapes = not terms or flat.shape[1] > apart.shape[1]
    if shapes and free[:k].any():
        covariance = without_corners(problem, point, covariance)
        if len(problem) > SHORT:
            problem, point, box = sketches(problem.given(point))[0], point[:k], box[:, :k]  # type: ignore[assignment]
        parameters = runaways(problem, point, box, verdict.spike) | parameters
    return Edge(covariance, flat, terms, parameters, shapes)


def keeps_improving(problem: Linear, point: np.ndarray, path: np.ndarray) -> bool:
    """Whether the fit is no worse further along the coefficients' path, and no better further back.

    No curvature does not show that, since a likelihood has none between two kinks either.
    """
    held = np.arange(len(point)) >= problem.k
    step = held * path * _STEP / max(float(np.linalg.norm(held * path)), _STEP)
    starts = point + np.outer([-1, 0, 1], step)
    back, here, further = problem.solve(starts, hold=held, steps=30).value
    beyond_float64 = not np.isfinite(further)
    return bool(back > here - _NO_CHANGE and (beyond_float64 or further < here + _NO_CHANGE))


def _split(hessian: np.ndarray, among: np.ndarray, least: float) -> tuple[np.ndarray, np.ndarray]:
    """The inverse across the curved directions among some coordinates, and the flat directions."""
    curvatures, own = np.linalg.eigh(hessian[np.ix_(among, among)])
    curvatures = abs(curvatures)  # a run that stopped on a saddle has not run off along it
    directions, curved = np.eye(len(among))[:, among] @ own, curvatures > least
    kept = directions[:, curved]
    return kept / curvatures[curved] @ kept.T, directions[:, ~curved]


def _ways(jacobian: np.ndarray, flat: np.ndarray, path: np.ndarray) -> dict[int, float]:
    """For each number that the flat directions move: which way it went, or NaN if it stayed."""
    gone = jacobian @ path
    ways = np.where(abs(gone) > max(0.01, 0.01 * np.linalg.norm(path)), np.sign(gone), np.nan)
    moved = (abs(jacobian @ flat) > _INVOLVED).any(axis=1)
    return {int(i): float(ways[i]) for i in np.flatnonzero(moved)}
