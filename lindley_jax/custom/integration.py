"""Tails from a density or a hazard: a table of panels for each law, and a last piece for each x.

Integrands are logs, over the support's free variable. The panels carry no derivative, except where
an edge is a formula's own break, so a tail is differentiated like any other sum.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.polynomial import legendre

from ..special.elementary import log, logaddexp
from ..special.roots import at_fixed_level
from .formula.nodes import HUGE

Integrand = Callable[[Array], Array]

REACH = 1e6  # of the free variable: x^0.0001 has run its course by then
_PANELS, _RUNGS, _NODES = 56, 12, 20
_FALL = 34.0  # a piece ends where its integrand has fallen by exp(-34)
_PROBES = np.r_[0, 1e-7, np.arange(1, 6) / 6, 1 - 1e-7, 1]
_AIM = 1e-8
# Far out, a formula's derivatives overflow before its values do, and one NaN would spoil them all.
_FAR, _NEGLIGIBLE, _VAST = 150.0, -60.0, 1e100  # from the peak; a log share; any log
_PEAK_INSIDE = 2.0  # the error of a piece that is far higher within than at its ends
_BELOW = np.tri(_PANELS + 1, _PANELS, -1, bool)  # for each edge, the panels below it
_ON_SIDE = np.stack([_BELOW, ~_BELOW])

# Lobatto's rule has a node at each end, so no jump can hide there.
_TOP = legendre.Legendre.basis(_NODES - 1)
_ROOTS = np.concatenate([[-1], _TOP.deriv().roots().real, [1]])
NODES, WEIGHTS = (_ROOTS + 1) / 2, 1 / (_NODES * (_NODES - 1) * _TOP(_ROOTS) ** 2)
ROUGHNESS = np.linalg.inv(legendre.legvander(_ROOTS, _NODES - 1))[-2:].T
"""From values at the nodes to their last two Legendre coefficients."""


class Table(NamedTuple):
    edges: Array
    sums: Array  # at each edge, the log of the integral below it and of that above it
    errors: Array  # the logs of their errors
    frozen: Array  # and of their parts that carry no derivative


def _finite(logs: Array) -> Array:
    """A value that cannot be trusted counts as 0; a density's total shows whether it mattered."""
    return jnp.where(logs > -HUGE, jnp.where(logs < HUGE, logs, HUGE), -HUGE)


def piece(function: Integrand, a: Array, b: Array) -> tuple[Array, Array]:
    """The log of the integral between a and b, and its relative error."""
    left, right = lax.stop_gradient((a[..., None], b[..., None]))
    # The ends are moved in a little, so that each is on its own side of a break.
    inset = jnp.minimum(1e-14 * (1 + jnp.minimum(abs(left), abs(right))) / abs(right - left), 0.01)
    probes = inset * np.sign(0.5 - _PROBES) + _PROBES
    ends = _finite(lax.stop_gradient(function(left + (right - left) * probes)))
    backwards = ends[..., -1] > ends[..., 0]
    ends = jnp.where(backwards[..., None], ends[..., ::-1], ends)
    fall = (ends[..., 0] - ends[..., 1]) * 1e7
    cut = (fall > _FALL) & (ends[..., -1] < ends[..., 0] - _FALL)
    cut &= (jnp.diff(ends[..., 1:-1]) <= 0).all(-1)  # or it would hide a second peak
    span = jnp.where(backwards, a - b, b - a) * jnp.where(cut, _FALL / fall, 1)
    places = NODES + inset * np.r_[1, np.zeros(_NODES - 2), -1]
    logs = _finite(function(jnp.where(backwards, b, a)[..., None] + span[..., None] * places))
    top = lax.stop_gradient(logs.max(-1))
    logs -= top[..., None]
    empty = (span == 0) | (top <= -HUGE)
    total = top + log(jnp.where(empty, 1, abs(span) * (jnp.exp(logs) * WEIGHTS).sum(-1)))
    logs = jnp.maximum(lax.stop_gradient(logs), -500)
    error = sum(abs((logs * column).sum(-1)) for column in ROUGHNESS.T) / 10
    error += jnp.exp(-((2 * _NODES - 2) ** 2) / (1 - logs.min(-1)))
    error += jnp.where(cut, jnp.exp(logs[..., -1]), 0)
    error = jnp.where(logs[..., 0] < -5, _PEAK_INSIDE, jnp.minimum(error, 1))
    return jnp.where(empty, -HUGE, total), jnp.where(empty, 0, error)


def table(
    function: Integrand, rough: Integrand, breaks: Sequence[Integrand], is_hazard: bool
) -> Table:
    """For one law. The integrand may jump where one of `breaks` changes sign.

    `rough` is `function` without the cost of looking for lost digits.
    """

    def like_a_density(w: Array) -> Array:
        logs = _finite(lax.stop_gradient(function(w)))
        return logs - jnp.exp(jnp.minimum(logs, 600)) if is_hazard else logs

    centre, width = _peak(like_a_density)
    rungs = jnp.append(width * (REACH / width) ** np.linspace(0, 1, _RUNGS), _FAR)
    roots = [_crossing(test, centre) for test in breaks[:8]]
    edges = jnp.concatenate([centre - rungs, centre + rungs, jnp.stack([centre, *roots])])
    roughly = jax.jit(partial(piece, rough))
    still = _refined(roughly, lax.stop_gradient(edges), is_hazard)
    sums, errors = lax.stop_gradient(piece(function, still[:-1], still[1:]))

    edges = still
    for root in roots:
        edges = jnp.where(edges == root, root, edges)
    above, below = still[:-1] >= centre + _FAR, still[1:] <= centre - _FAR
    frozen = (abs(sums) > _VAST) | ((above | below) & (sums < _NEGLIGIBLE)) | (above & is_hazard)
    moving = roughly(*(jnp.where(frozen, centre, end) for end in (edges[:-1], edges[1:])))[0]
    return _summed(edges, sums, moving - lax.stop_gradient(moving), errors, frozen)


def _peak(function: Integrand) -> tuple[Array, Array]:
    """Where a log density is highest, and the distance over which it falls by about a half.

    However sharp a lone peak is, it lies beside the highest point of a grid.
    """

    def zoom(state: tuple[Array, ...]) -> tuple[Array, ...]:
        low, high, _, _, count = state
        grid = jnp.linspace(low, high, 33)
        values = function(jnp.sinh(grid))
        best, step = values.argmax(), (high - low) / 32
        beside = values[jnp.clip(best + np.array([-1, 1]), 0, 32)]
        fall = jnp.where(values[best] > -HUGE, values[best] - beside.max(), 0)
        return grid[best] - step, grid[best] + step, fall, step, count + 1

    start = tuple(map(jnp.float64, (-7.3, 7.3, np.inf, 1, 0)))
    low, high, fall, step, _ = lax.while_loop(lambda s: (s[2] > 0.1) & (s[4] < 12), zoom, start)
    middle = (low + high) / 2
    return jnp.sinh(middle), jnp.cosh(middle) * step * jnp.clip(jnp.sqrt(0.5 / fall), 1, 3)


def _crossing(test: Integrand, otherwise: Array) -> Array:
    def halve(_: int, ends: Array) -> Array:
        middle = ends.mean()
        same = (lax.stop_gradient(test(middle)) > 0) == signs[0]
        return jnp.where(same, ends.at[0].set(middle), ends.at[1].set(middle))

    ends = jnp.array([-600.0, 600.0])
    signs = lax.stop_gradient(test(ends)) > 0
    crosses = signs[0] != signs[1]
    root = jnp.where(crosses, lax.fori_loop(0, 66, halve, ends)[0], otherwise)
    return at_fixed_level(lambda w: (jnp.where(crosses, test(w), w),) * 2, root)


def _refined(pieces: Callable[..., tuple[Array, Array]], first: Array, is_hazard: bool) -> Array:
    """Halve the panels that do most harm to a tail, while there is room."""

    def halve(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        edges, used, _ = state
        sums, errors = lax.stop_gradient(pieces(edges[:-1], edges[1:]))
        below, above = lax.cummax(sums), lax.cummax(sums, reverse=True)
        tail = below if is_hazard else jnp.minimum(below, above)
        harm = errors * jnp.exp(sums - tail)
        needed = (harm > _AIM) & (abs(tail) < 750)
        # Mass that is missing may be a narrow peak, which no node has yet come near.
        missing = (abs(jnp.exp(sums).sum() - 1) > 1e-7) & ~needed.any() & (not is_hazard)
        delay = jnp.where(needed, abs(tail) / 4 - jnp.log(harm + 1e-30), jnp.inf)
        delay = jnp.where(missing & (sums < -10), 5 * jnp.log(-sums), delay)
        delay = jnp.where(errors == _PEAK_INSIDE, 0, delay)
        chosen = delay < delay.min() + 10
        chosen &= jnp.cumsum(chosen) <= _PANELS + 1 - used
        middles = jnp.where(chosen, (edges[:-1] + edges[1:]) / 2, edges[-1])
        edges = jnp.sort(jnp.concatenate([edges, middles]))[: _PANELS + 1]
        return edges, used + chosen.sum(), chosen.any()

    edges = jnp.pad(jnp.sort(first), (0, _PANELS + 1 - len(first)), "edge")
    return lax.while_loop(lambda s: s[2], halve, (edges, jnp.array(len(first)), jnp.array(True)))[0]


def _summed(edges: Array, sums: Array, change: Array, errors: Array, frozen: Array) -> Table:
    """`change` is 0, and carries the derivatives of the panels' logs."""

    def on_each_side(logs: Array, factors: Any = 1.0) -> Array:
        blank = jnp.full(1, -HUGE)
        below, above = lax.cummax(logs), lax.cummax(logs, reverse=True)
        tops = jnp.stack([jnp.append(blank, below), jnp.append(above, blank)])
        shares = jnp.exp(jnp.where(_ON_SIDE, logs - tops[..., None], -jnp.inf))
        return tops + log(shares @ (factors * jnp.ones(_PANELS)) + ~_ON_SIDE.any(axis=-1))

    return Table(
        edges,
        on_each_side(sums, jnp.exp(change)),
        on_each_side(sums + jnp.log(errors + 1e-300)),
        on_each_side(jnp.where(frozen, sums, -HUGE)),
    )


def tail(function: Integrand, known: Table, w: Array, lower_only: bool) -> tuple[Array, ...]:
    """The log of the smaller tail at w; whether that is the upper one; and its relative error."""
    w = jnp.where(abs(w) < REACH / 2, w, jnp.sign(w) * REACH / 2)
    panel = jnp.clip((known.edges <= w).sum() - 1, 0, _PANELS - 1)
    upper = (known.sums[1, panel + 1] < known.sums[0, panel]) & (not lower_only)
    side = upper.astype(int)
    last, error = piece(function, w, known.edges[panel + side])
    total = logaddexp(known.sums[side, panel + side], last)
    error = error * jnp.exp(last - total) + jnp.exp(known.errors[side, panel + side] - total)
    # A derivative that would lack a part is NaN: the root's value is 0, and its slope infinite.
    lacking = (known.frozen[side, panel + side] > total - 25) & (total > -HUGE / 2)
    total += jnp.sqrt(jnp.where(lacking, last - lax.stop_gradient(last), 1)) * lacking
    return total, upper, lax.stop_gradient(jnp.where(total > -HUGE / 2, error, 0))
