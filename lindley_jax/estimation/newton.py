"""One step of the damped Newton solver: a trust region inside a box, on exact Hessians.

`xp` is NumPy or jax.numpy. `begin` and `conclude` take many jobs. `advance` takes one when it is
traced, and on the host takes many along the last axis, with any number of parameters.
"""

from enum import IntEnum
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..runtime.tuning import together
from .evaluation import Quadratic
from .linear import SMALL, solve, solve_each, solve_on_host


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
STEP_TOLERANCE = 1e-6
_GAIN_TOLERANCE = 1e-10
_MAX_VARIANCE = 1e8  # flatter than this is an asymptote or a ridge, not a maximum
# Rounding moves the objective by about eps sqrt(curvature): past this it is not to be believed.
_MAX_CURVATURE = 1e19
NEAR = 1e-9  # to a bound is at it
_FAR = 3.0


class State(NamedTuple):
    """All floats, so that a state packs into one row of a table."""

    low: Any  # a parameter is held fixed by equal bounds
    high: Any
    point: Any
    best: Quadratic
    trial: Any
    radius: Any
    length: Any  # of the last step from `point`
    promised: Any  # the fall that the quadratic model expected of it
    detours: Any
    steps: Any
    stop: Any


class Solution(NamedTuple):
    point: Any
    value: Any
    covariance: Any  # the inverse Hessian in the free parameters, and zero in the held ones
    status: Any
    steps: Any


def begin(starts: Any, low: Any, high: Any, xp: Any) -> State:
    starts, zero = xp.clip(starts, low, high), xp.zeros(len(starts))
    identity = zero[:, None, None] + np.eye(starts.shape[1])
    unknown = Quadratic(zero + np.inf, xp.zeros_like(starts), identity)
    return State(low, high, starts, unknown, starts, zero + 1, zero, zero, zero, zero, zero)


def advance(
    state: State, found: Quadratic, max_steps: Any, xp: Any = jnp, tolerance: float = STEP_TOLERANCE
) -> State:
    """Take in the evaluation at `state.trial`, and choose the next trial."""
    fused = together if xp is jnp else lambda *same: same
    found = _without(state.low == state.high, found, xp)
    ceiling = _MAX_CURVATURE * xp.maximum(1, found.value * 1e-3) ** 2
    finite = xp.isfinite(found.value + found.gradient.sum(axis=0))
    sound = finite & (abs(found.hessian) < ceiling).all(axis=(0, 1))
    fall = state.best.value - found.value
    better = sound & (fall > -1e-13 * (1 + abs(found.value)))
    detour = sound & ~better & (state.detours < _DETOURS)

    ratio = fall / state.promised
    grown = xp.where(ratio > 0.5, xp.maximum(state.radius, 2 * state.length), state.radius)
    radius = xp.where(better, xp.minimum(grown, _MAX_RADIUS), state.length / 4)
    better, detour, radius = fused(better * 1.0, detour * 1.0, radius)
    better, detour = better > 0, detour > 0
    point, best = _choose(better, (state.trial, found), (state.point, state.best), xp)
    base, model = _choose(detour, (state.trial, found), (point, best), xp)

    at_low, at_high = base <= state.low + NEAR, base >= state.high - NEAR
    pressed = (at_low & (model.gradient >= 0)) | (at_high & (model.gradient <= 0))
    model = _without(pressed, model, xp)
    move, undamped = _move(model, radius, xp)
    room = xp.where(move > 0, state.high - base, base - state.low)
    share = xp.min(xp.where(room > NEAR, room / abs(move), 1), axis=0, initial=1)
    trial = xp.clip(base + share * move, state.low, state.high)
    length = xp.sqrt(xp.sum((trial - base) ** 2, axis=0))
    promised = _fall(model, trial - base)

    size, gain = abs(move).max(axis=0), _fall(model, move)
    closing = undamped & (size < 1e-3)
    arrived = ~detour & closing & ((size < tolerance) | (gain < 1e-14))
    settled = arrived
    if xp is jnp or arrived.any():
        settled = arrived & _firmly_curved(model.hessian, gain, xp)
    on_ridge = arrived & (state.length < STEP_TOLERANCE) & (state.steps > 0)
    level = ~detour & ~closing & (gain < _GAIN_TOLERANCE)
    spent = (state.steps >= max_steps) | (best.value == xp.inf)
    stop = xp.where(level | spent, _STUCK, _RUNNING)
    stop = xp.where(on_ridge | (level & (radius > 1e-3)), _LEVEL, stop)
    kept = (state.radius, state.length, state.promised)
    value, *scalars = fused(
        best.value - xp.where(settled, promised, 0),
        *_choose(detour, kept, (radius, length, promised), xp),
        xp.where(detour, state.detours + 1, 0),
        state.steps + 1,
        xp.where(settled, _SETTLED, stop) * 1.0,
    )
    # The last step is so small that it needs no evaluation.
    point = xp.where(scalars[-1] == _SETTLED, trial, point)
    return State(state.low, state.high, point, best._replace(value=value), trial, *scalars)


def gave_up(states: State) -> Any:
    return states.stop == _STUCK


def chosen(which: Any, yes: State, no: State) -> State:
    """Job by job, on the host."""
    return jax.tree.map(lambda a, b: np.where(which, a.T, b.T).T, yes, no)


def conclude(states: State, starts: Any, xp: Any) -> Solution:
    held, hessian = states.low == states.high, states.best.hessian
    k = held.shape[1]
    if xp is np and k > SMALL:
        inverse = np.reshape([solve_on_host(one, np.eye(k)) for one in hessian], hessian.shape)
    else:
        lower = [[hessian[:, i, j, None] for j in range(i + 1)] for i in range(k)]
        inverse = xp.stack(solve(lower, list(np.eye(k)), xp), axis=1)
    covariance = xp.where(held[:, None] | held[..., None], 0, inverse)
    edge = (states.point <= states.low + NEAR) | (states.point >= states.high - NEAR)
    at_edge = (edge & ~held).any(axis=1)
    curved = (abs(covariance) < _MAX_VARIANCE).all(axis=(1, 2))
    converged = (states.stop == _SETTLED) & ~at_edge & curved
    # A run that gave out far from its start was running off, unless it stalled on a slope.
    stalled = (states.radius < 1e-3) & is_stalled(states.best, ~held, xp)
    far = abs(states.point - starts).max(axis=1) > _FAR
    ran_off = at_edge | (states.stop != _STUCK) | (far & ~stalled)
    status = xp.where(
        converged, Status.CONVERGED, xp.where(ran_off, Status.BOUNDARY, Status.FAILED)
    )
    status = xp.where(states.best.value < np.inf, status, Status.FAILED)
    return Solution(states.point, states.best.value, covariance, status, states.steps)


def is_stalled(model: Quadratic, free: Any, xp: Any) -> Any:
    """For each job, whether one parameter alone promises a fall that float64 could resolve."""
    curvature = abs(xp.diagonal(model.hessian, axis1=1, axis2=2))
    promising = free & (model.gradient**2 > 1e-4 * (curvature + 1e-2))
    resolved = xp.where(free, curvature, 0).max(axis=1) < 1e-7 * _MAX_CURVATURE
    return promising.any(axis=1) & resolved


def _move(model: Quadratic, radius: Array, xp: Any) -> tuple[Array, Array]:
    """The least damped step that is downhill and within reach, and whether it is Newton's own."""
    gradient, hessian = model.gradient, model.hessian
    scale = abs(gradient).max(axis=0) + 1e-300
    unit = scale * xp.sqrt(xp.sum((gradient / scale) ** 2, axis=0)) / radius + 1e-300
    limit = (1.5 * radius) ** 2
    if xp is np:
        least, move = _least_damped(hessian, gradient, unit, limit)
    else:
        damping = unit * _DAMPINGS
        lower = [[*row[:i], row[i] + damping] for i, row in enumerate(map(list, hessian))]
        moves = solve(lower, list(-gradient), jnp)
        fits = sum(move * move for move in moves) <= limit  # False for NaN: not definite
        rank = jnp.where(fits, _DAMPINGS, jnp.inf)
        least, *move = lax.reduce((rank, *moves), (jnp.inf, *[0.0] * len(moves)), _lesser, (0,))
    return xp.where(least < np.inf, xp.asarray(move), -gradient / unit), least == 0


def _least_damped(hessian: Any, gradient: Any, unit: Any, limit: Any) -> tuple[Any, Any]:
    """The dampings and their steps on the host, where a job stops at the first that works."""
    k, least = len(gradient), np.zeros(len(unit))
    moves = solve_each(hessian, -gradient)
    jobs = np.flatnonzero(~((moves * moves).sum(axis=0) <= limit))
    least[jobs] = np.inf
    # Large systems are solved one by one, so they try only a few dampings at a time.
    for dampings in _DAMPINGS[1:].reshape(1 if k <= SMALL else 5, -1):
        if not len(jobs):
            break
        added = np.eye(k)[..., None, None] * (dampings[:, None] * unit[jobs])
        downhill = -gradient[:, None, jobs].repeat(len(dampings), axis=1)
        tried = solve_each(hessian[:, :, None, jobs] + added, downhill)
        fits = (tried * tried).sum(axis=0) <= limit[jobs]
        first, found = fits.argmax(axis=0), fits.any(axis=0)
        least[jobs[found]], moves[:, jobs[found]] = (
            dampings[first[found]],
            tried[:, first[found], found],
        )
        jobs = jobs[~found]
    return least, moves


def _firmly_curved(hessian: Array, gain: Array, xp: Any) -> Any:
    """Beside a bent ridge the flat direction looks curved, in proportion to the distance from it.

    That distance is about sqrt(gain) standard errors. One more step settles any doubt.
    """
    kept = 1 - 1e-13 - 10 * xp.sqrt(abs(gain))
    if xp is np:
        lessened = np.where(np.eye(len(hessian), dtype=bool)[..., None], hessian * kept, hessian)
        return np.isfinite(solve_each(lessened, lessened[0])[-1])
    lower = [[*row[:i], row[i] * kept] for i, row in enumerate(map(list, hessian))]
    return jnp.isfinite(solve(lower, [gain] * len(lower), jnp)[-1])


def _lesser(left: Any, right: Any) -> Any:
    return _choose(left[0] <= right[0], left, right, jnp)


def _fall(model: Quadratic, move: Array) -> Array:
    return -(move * (model.gradient + (model.hessian * move).sum(axis=1) / 2)).sum(axis=0)


def _without(held: Array, model: Quadratic, xp: Any) -> Quadratic:
    """The model in which the held parameters already rest at their minimum."""
    if xp is np and not held.any():
        return model
    identity = np.eye(len(held)) if xp is jnp else np.eye(len(held))[..., None]
    hessian = xp.where(held[:, None] | held, identity, model.hessian)
    return Quadratic(model.value, xp.where(held, 0, model.gradient), hessian)


def _choose(condition: Array, yes: Any, no: Any, xp: Any) -> Any:
    if xp is np and (condition.all() or not condition.any()):
        return yes if condition[0] else no
    return jax.tree.map(lambda a, b: xp.where(condition, a, b), yes, no)
