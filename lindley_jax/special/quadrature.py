"""Adaptive double-exponential quadrature in log space (Takahasi and Mori's tanh-sinh rule, 1974).

The search for a good rule is kept apart from its use. Nodes and weights carry no derivative, so a
sum over them is differentiated like any other expression, to any order and in either mode.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.nn import logsumexp

NOTHING = -1e300
"""The log of zero, kept finite so that an empty sum still has a derivative."""

_PANELS = 80
_LOG_TOLERANCE = np.log(1e-10)  # for the rule with every other node; the full rule is far better
_LOG_NEGLIGIBLE = -100.0

_STEP = 0.1
_T = _STEP * np.arange(-32, 33)
_FROM_END = 1 / (1 + np.exp(np.pi * np.sinh(abs(_T))))  # as a share of the panel's width
_LOG_WEIGHTS = np.log(_STEP * np.pi * np.cosh(_T) * _FROM_END * (1 - _FROM_END))
_ALTERNATING = (-1.0) ** np.arange(_T.size)


class Rule(NamedTuple):
    """An integral is the sum of exp(log_weights + log_integrand(nodes))."""

    nodes: Array
    log_weights: Array
    grid: Array  # the nodes before those that add nothing were moved out of harm's way


def adapted_rule(log_integrands: Callable[[Array], Array], edges: Array) -> Rule:
    """A rule from the first of the sorted, finite `edges` to the last, with a break at each.

    `log_integrands` maps a vector of points to a row of logs for each integrand; NaN counts as
    zero. The worst panel is halved until every row is accurate relative to its own total.
    Neither argument may carry derivatives.
    """
    given = edges.size - 1
    given += given % 2  # panels are measured two at a time
    edges = jnp.pad(edges, (0, _PANELS + 1 - edges.size), mode="edge")

    def shares(logs: Array, sums: Array) -> Array:
        """For each panel, its largest share of any row's total."""
        return jnp.where(logs > NOTHING, logs - sums.max(1, keepdims=True), NOTHING).max(0)

    def unfinished(state: tuple[Any, ...]) -> Array:
        count, _, _, sums, errors = state
        return (count < given) | (count < _PANELS) & (shares(errors, sums).max() > _LOG_TOLERANCE)

    def measure_two(state: tuple[Any, ...]) -> tuple[Any, ...]:
        count, left, right, sums, errors = state
        split, worst = count >= given, shares(errors, sums).argmax()
        pair = jnp.where(split, jnp.stack([worst, count]), count + np.arange(2))
        middle = _middle(left[worst], right[worst])
        starts = jnp.where(split, jnp.stack([left[worst], middle]), left[pair])
        ends = jnp.where(split, jnp.stack([middle, right[worst]]), right[pair])
        nodes, log_weights = _panels(starts, ends)
        total, error = _sums(log_integrands(nodes.ravel()).reshape(-1, *nodes.shape) + log_weights)
        return (
            count + jnp.where(split, 1, 2),
            left.at[pair].set(starts),
            right.at[pair].set(ends),
            sums.at[:, pair].set(total),
            errors.at[:, pair].set(error),
        )

    rows = jax.eval_shape(log_integrands, jax.ShapeDtypeStruct((2 * _T.size,), float)).shape[0]
    empty = jnp.full((rows, _PANELS), NOTHING)
    state = (0, edges[:-1], edges[1:], empty, empty)
    _, left, right, sums, _ = lax.while_loop(unfinished, measure_two, state)
    nodes, log_weights = _panels(left, right)
    share = shares(sums, sums)
    used = (share > _LOG_NEGLIGIBLE)[:, None]
    harmless = nodes[share.argmax(), _T.size // 2]
    return Rule(
        jnp.where(used, nodes, harmless).ravel(),
        jnp.where(used, log_weights, NOTHING).ravel(),
        nodes.ravel(),
    )


def log_sum(logs: Array) -> Array:
    return logsumexp(logs, axis=-1)


def _panels(left: Array, right: Array) -> tuple[Array, Array]:
    left, right = left[:, None], right[:, None]
    gap = (right - left) * _FROM_END
    return jnp.where(_T < 0, left + gap, right - gap), jnp.log(right - left) + _LOG_WEIGHTS


def _sums(logs: Array) -> tuple[Array, Array]:
    """The log of each panel's integral, and of how far the rule with every other node is off."""
    logs = jnp.where((logs > NOTHING) & (logs < jnp.inf), logs, NOTHING)
    top = logs.max(-1)
    terms = jnp.exp(logs - top[..., None])
    return top + jnp.log(terms.sum(-1)), top + jnp.log(abs((terms * _ALTERNATING).sum(-1)))


def _middle(left: Array, right: Array) -> Array:
    """Halfway, on a log scale for a panel that spans orders of magnitude."""
    low, high = jnp.arcsinh(left), jnp.arcsinh(right)
    return jnp.where(high - low > 1, jnp.sinh((low + high) / 2), (left + right) / 2)
