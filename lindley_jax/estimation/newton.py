"""One step of the damped Newton solver: a trust region inside a box, on exact Hessians."""

from enum import IntEnum
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .evaluation import Quadratic
from .linear import inverse, solve


class Status(IntEnum):
    CONVERGED = 0
    BOUNDARY = 1
    FAILED = 2


STATUSES = tuple(status.name.lower() for status in Status)

_RUNNING, _SETTLED, _LEVEL, _STUCK = range(4)
# Every damping is tried at once, in units of |gradient| / radius; the least that works is taken.
_DAMPINGS = np.array(
    [0.0, *2.0 ** np.array([-30, -22, -16, -12, -9, -7, -5, -4, -3, -2, -1, 0, 1, 3, 7])]
)
_MAX_RADIUS = 8.0
_DETOURS = 2  # uphill points from which a step back down to a curved valley's floor is tried
_STEP_TOLERANCE = 1e-6
_GAIN_TOLERANCE = 1e-10
_MAX_VARIANCE = 1e8  # flatter than this is an asymptote or a ridge, not a maximum
# Rounding moves the objective by about eps sqrt(curvature): past this it is not to be believed.
_MAX_CURVATURE = 1e19
_NEAR = 1e-9
_FAR = 3.0


class State(NamedTuple):
    """All floats, so that a state packs into one row of a table."""

    low: Array  # a parameter is held fixed by equal bounds
    high: Array
    point: Array
    best: Quadratic
    trial: Array
    radius: Array
    length: Array  # of the last step from `point`
    promised: Array  # the fall that the quadratic model expected of it
    detours: Array
    steps: Array
    stop: Array


class Solution(NamedTuple):
    point: Any
    value: Any
    covariance: Any  # the inverse Hessian in the free parameters, and zero in the held ones
    status: Any
    steps: Any


def begin(start: Array, low: Array, high: Array) -> State:
    start, zero = jnp.clip(start, low, high), jnp.zeros(())
    unknown = Quadratic(zero + jnp.inf, jnp.zeros_like(start), jnp.eye(len(start)))
    return State(low, high, start, unknown, start, zero + 1, zero, zero, zero, zero, zero)


def advance(state: State, found: Quadratic, max_steps: Any) -> State:
    """Take in the evaluation at `state.trial`, and choose the next trial."""
    found = _without(state.low == state.high, found)
    ceiling = _MAX_CURVATURE * jnp.maximum(1, found.value * 1e-3) ** 2
    sound = jnp.isfinite(found.value + found.gradient.sum()) & (abs(found.hessian) < ceiling).all()
    fall = state.best.value - found.value
    better = sound & (fall > -1e-13 * (1 + abs(found.value)))
    detour = sound & ~better & (state.detours < _DETOURS)

    ratio = fall / state.promised
    grown = jnp.where(ratio > 0.5, jnp.maximum(state.radius, 2 * state.length), state.radius)
    radius = jnp.where(better, jnp.minimum(grown, _MAX_RADIUS), state.length / 4)
    point, best = _choose(better, (state.trial, found), (state.point, state.best))
    base, model = _choose(detour, (state.trial, found), (point, best))

    at_low, at_high = base <= state.low + _NEAR, base >= state.high - _NEAR
    model = _without((at_low & (model.gradient >= 0)) | (at_high & (model.gradient <= 0)), model)
    move, undamped = _move(model, radius)
    room = jnp.where(move > 0, state.high - base, base - state.low)
    share = jnp.min(jnp.where(room > _NEAR, room / abs(move), 1), initial=1)
    trial = jnp.clip(base + share * move, state.low, state.high)
    length = jnp.sqrt(jnp.sum((trial - base) ** 2))
    promised = _fall(model, trial - base)

    size, gain = abs(move).max(), _fall(model, move)
    closing = undamped & (size < 1e-3)
    settled = closing & ((size < _STEP_TOLERANCE) | (gain < 1e-14))
    level = ~closing & (gain < _GAIN_TOLERANCE)
    stop = jnp.where(settled, _SETTLED, jnp.where(level & (radius > 1e-3), _LEVEL, _RUNNING))
    stop = jnp.where(detour, _RUNNING, jnp.where(level & (radius <= 1e-3), _STUCK, stop))
    spent = (state.steps >= max_steps) | (best.value == jnp.inf)
    stop = jnp.where(spent & (stop == _RUNNING), _STUCK, stop)
    # The last step is so small that it needs no evaluation.
    point = jnp.where(stop == _SETTLED, trial, point)
    best = best._replace(value=best.value - jnp.where(stop == _SETTLED, promised, 0))
    kept = (state.radius, state.length, state.promised)
    radius, length, promised = _choose(detour, kept, (radius, length, promised))
    return State(
        state.low,
        state.high,
        point,
        best,
        trial,
        radius,
        length,
        promised,
        detours=jnp.where(detour, state.detours + 1, 0),
        steps=state.steps + 1,
        stop=stop * 1.0,
    )


def conclude(state: State, start: Array) -> Solution:
    held = state.low == state.high
    covariance = jnp.where(held[:, None] | held, 0, inverse(state.best.hessian))
    edge = (state.point <= state.low + _NEAR) | (state.point >= state.high - _NEAR)
    at_edge = (edge & ~held).any()
    converged = (state.stop == _SETTLED) & ~at_edge & (abs(covariance) < _MAX_VARIANCE).all()
    ran_off = at_edge | (state.stop != _STUCK) | (abs(state.point - start).max() > _FAR)
    status = jnp.where(
        converged, Status.CONVERGED, jnp.where(ran_off, Status.BOUNDARY, Status.FAILED)
    )
    status = jnp.where(state.best.value < jnp.inf, status, Status.FAILED)
    return Solution(state.point, state.best.value, covariance, status, state.steps)


def _move(model: Quadratic, radius: Array) -> tuple[Array, Array]:
    """The least damped step that is downhill and within reach, and whether it is Newton's own."""
    gradient = model.gradient
    scale = abs(gradient).max() + 1e-300
    unit = scale * jnp.sqrt(jnp.sum((gradient / scale) ** 2)) / radius + 1e-300
    damped = model.hessian[..., None] + jnp.eye(len(gradient))[..., None] * (unit * _DAMPINGS)
    moves = solve(damped, jnp.repeat(-gradient[:, None, None], len(_DAMPINGS), axis=2))[:, 0]
    fits = jnp.sum(moves**2, axis=0) <= (1.5 * radius) ** 2  # False for NaN: not definite
    first = jnp.min(jnp.where(fits, jnp.arange(len(_DAMPINGS)), len(_DAMPINGS)))
    return jnp.where(first < len(_DAMPINGS), moves[:, first], -gradient / unit), first == 0


def _fall(model: Quadratic, move: Array) -> Array:
    return -jnp.sum(move * (model.gradient + jnp.sum(model.hessian * move, axis=1) / 2))


def _without(held: Array, model: Quadratic) -> Quadratic:
    """The model in which the held parameters already rest at their minimum."""
    hessian = jnp.where(held[:, None] | held, jnp.eye(len(held)), model.hessian)
    return Quadratic(model.value, jnp.where(held, 0, model.gradient), hessian)


def _choose(condition: Array, yes: Any, no: Any) -> Any:
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), yes, no)
