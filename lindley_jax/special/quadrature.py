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

from ..runtime import programs

NOTHING = -1e300
"""The log of zero, kept finite so that an empty sum still has a derivative."""

_PANELS = 80
_LOG_TOLERANCE = np.log(1e-10)  # for the rule with every other node; the full rule is far better
_LOG_NEGLIGIBLE = -100.0

_STEP = 0.1
_T = _STEP * np.arange(-32, 33)
POINTS_IN_PANEL = _T.size  # a rule lists its points panel by panel, from one end to the other
_FROM_END = 1 / (1 + np.exp(np.pi * np.sinh(abs(_T))))  # as a share of the panel's width
_LOG_WEIGHTS = np.log(_STEP * np.pi * np.cosh(_T) * _FROM_END * (1 - _FROM_END))
_ALTERNATING = (-1.0) ** np.arange(_T.size)


class Rule(NamedTuple):
    """An integral is the sum of exp(log_weights + log_integrand(nodes))."""

    nodes: Array
    log_weights: Array
    grid: Array  # the nodes before those that add nothing were moved out of harm's way


class _Search(NamedTuple):
    left: Array  # each panel's ends
    right: Array
    sums: Array  # the log of each integrand's integral over each panel, and of its error
    errors: Array
    pair: Array  # the two panels to measure next, and their nodes
    nodes: Array
    unfinished: Array


def adapted_rule(log_integrands: Callable[..., Array], args: Any, rows: int, edges: Array) -> Rule:
    """A rule from the first of the sorted, finite `edges` to the last, with a break at each.

    `log_integrands(*args, points)` gives `rows` rows of logs, in which NaN counts as zero. The
    worst panel is halved until every row's integral is accurate relative to itself.
    """
    args, edges = lax.stop_gradient((args, edges))

    def step(search: _Search) -> _Search:
        return _advance(search, log_integrands(*args, search.nodes), edges.size - 1)

    search = _start(rows, edges)
    if any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves((search, args))):
        return _finish(lax.while_loop(lambda search: search.unfinished, step, search))
    # Under a user's `grad` alone the search is concrete, and so need not be compiled.
    while search.unfinished:
        search = step(search)
    return _finish(search)


@programs.jit(static=1)
def _start(rows: int, edges: Array) -> _Search:
    edges = jnp.pad(edges, (0, _PANELS + 1 - edges.size), mode="edge")
    empty = jnp.full((rows, _PANELS), NOTHING, float)
    nodes = _panels(edges[:2], edges[1:3])[0].ravel()
    return _Search(edges[:-1], edges[1:], empty, empty, jnp.arange(2), nodes, jnp.array(True))


@programs.jit
def _advance(search: _Search, logs: Array, given: Array) -> _Search:
    """Record a pair of panels, and choose the next: the given ones in turn, then halves."""
    left, right, sums, errors, pair, *_ = search
    log_weights = _panels(left[pair], right[pair])[1]
    total, error = _sums(logs.reshape(-1, *log_weights.shape) + log_weights)
    sums, errors = sums.at[:, pair].set(total), errors.at[:, pair].set(error)
    count, shares = pair[1] + 1, _shares(errors, sums)
    split = (count >= given) & (count < _PANELS) & (shares.max() > _LOG_TOLERANCE)
    worst, panels = shares.argmax(), np.arange(_PANELS)
    middle = _middle(left[worst], right[worst])
    new = split & (panels == count)
    left = jnp.where(new, middle, left)
    right = jnp.where(new, right[worst], jnp.where(split & (panels == worst), middle, right))
    pair = jnp.where(split, jnp.stack([worst, count]), count + np.arange(2))
    nodes = _panels(left[pair], right[pair])[0].ravel()
    return _Search(left, right, sums, errors, pair, nodes, split | (count < given))


@programs.jit
def _finish(search: _Search) -> Rule:
    nodes, log_weights = _panels(search.left, search.right)
    shares = _shares(search.sums, search.sums)
    used = (shares > _LOG_NEGLIGIBLE)[:, None]
    harmless = nodes[shares.argmax(), _T.size // 2]
    return Rule(
        jnp.where(used, nodes, harmless).ravel(),
        jnp.where(used, log_weights, NOTHING).ravel(),
        nodes.ravel(),
    )


def _shares(logs: Array, sums: Array) -> Array:
    """For each panel, the log of its largest share in any row."""
    return jnp.where(logs > NOTHING, logs - sums.max(1, keepdims=True), NOTHING).max(0)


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
