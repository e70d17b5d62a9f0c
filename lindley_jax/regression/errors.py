"""The covariance of a regression's point: from the information, or Huber's and White's sandwich."""

from typing import Any

import numpy as np

from .problem import Linear

_ROUNDING = 1e-10  # in variance, beside the direction in which the sandwich is widest


def root_of(covariance: np.ndarray) -> np.ndarray:
    """A matrix whose product with its transpose is the covariance."""
    scale = np.sqrt(abs(covariance.diagonal()))
    divisor = np.where(scale > 0, scale, 1)
    squares, directions = np.linalg.eigh(covariance / divisor / divisor[:, None])
    return scale[:, None] * directions * np.sqrt(squares.clip(0))


def sandwich(
    problem: Linear, point: np.ndarray, bread: np.ndarray, groups: Any, counted: bool
) -> np.ndarray:
    """Its root, with no small-sample factor. Without `groups`, each unit is its own cluster.

    A weight is a number of independent units if it is `counted`, and else belongs to one unit.
    """
    weight, meat = problem.rows["weight"], np.zeros_like(bread)
    if groups is None:
        units = weight if counted else np.ones(len(weight))
        for part, scores in problem.scores(point):
            meat += scores.T / units[part] @ scores
    else:
        totals = np.zeros((groups.max() + 1, len(point)))
        for part, scores in problem.scores(point):
            np.add.at(totals, groups[part], scores)
        meat = totals.T @ totals
    # Few clusters leave directions with no spread, where rounding must not pass for precision.
    root = root_of(bread)
    shares, directions = np.linalg.eigh(root.T @ meat @ root)
    return root @ directions * np.sqrt(np.where(shares < _ROUNDING * shares.max(), 0, shares))
