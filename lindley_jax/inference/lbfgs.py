"""`solver="lbfgs"`: descent by jaxopt. Newton's method then confirms where it stopped."""

import warnings
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..core.family import Family
from ..data.lifetimes import Kinds
from ..estimation import programs
from ..estimation.evaluation import padded
from ..estimation.likelihood import Rows
from ..estimation.objectives import Objective
from .problem import Problem

with warnings.catch_warnings():
    warnings.simplefilter("ignore", DeprecationWarning)  # it announces that it is unmaintained
    from jaxopt import LBFGS


def descend(problem: Problem, starts: np.ndarray, box: np.ndarray) -> np.ndarray:
    rows = padded(problem.rows, max(128, 1 << (len(problem) - 1).bit_length()))
    low, high = np.where(problem.free, box, problem.held)
    settings = (problem.objective.method, problem.objective.kinds)
    starts = np.clip(starts, low, high)
    ends = np.stack(
        [programs.run(_descend, problem.family, settings, rows, s, low, high) for s in starts]
    )
    ends = np.where(np.isfinite(ends), ends, starts)
    return np.where((problem.values(ends) <= problem.values(starts))[:, None], ends, starts)


def _descend(
    family: Family, method: str, kinds: Kinds, rows: Rows, start: Array, low: Array, high: Array
) -> Any:
    def objective(point: Array) -> Array:
        edge = lax.stop_gradient(jnp.clip(point, low, high))
        inside = jnp.where((low < point) & (point < high), point, edge)
        mean = (
            Objective(family, method, kinds).term(list(inside), rows).sum() / rows["weight"].sum()
        )
        # asinh keeps the minimum and tames the first step; the square leads back into the box.
        total = jnp.arcsinh(mean) + jnp.sum((point - inside) ** 2)
        return jnp.where(jnp.isfinite(total), total, jnp.inf)

    solver = LBFGS(objective, maxiter=100, tol=1e-8, linesearch="backtracking", implicit_diff=False)
    return jnp.clip(solver.run(start).params, low, high)
