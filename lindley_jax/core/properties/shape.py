"""The mode and the hazard's shape. Both search the quadrature's points, which resolve any spike."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ...runtime import programs
from ...special.elementary import interpolated, tails
from ...special.roots import at_fixed_level
from ..law import Law
from ..precision import is_traced
from .calling import check_law, elements
from .ladder import WIDTH, Ladder, forward, ladder_of
from .masses import integrands, rule_for
from .steps import may_have_steps

_PEAKS = 8
_ZOOMS = 7
_JUMP = 1e-6
_BESIDE = 1e-9  # of the law's width: this near, on either side of the mode, it is examined
_ABRUPT = 1e-4  # a change in log f, or in its slope, over that distance is a step or a kink
_LOWEST = -1500.0  # a log x well below the smallest float
_SHAPES = {
    (): "constant",
    (1,): "increasing",
    (-1,): "decreasing",
    (-1, 1): "bathtub",
    (1, -1): "unimodal",
}


def mode(law: Law, ladder: Ladder) -> Array:
    return _mode(law, ladder, rule_for(law, ladder, integrands()).grid)


@programs.jit
def _mode(law: Law, ladder: Ladder, grid: Array) -> Array:
    def log_pdf(law: Law, z: Array) -> tuple[Array, Array]:
        """The value, and its slope in z."""
        return jax.jvp(lambda z: law._chain().log_density(z) - z, (z,), (jnp.ones_like(z),))

    def zoom(z: Array, _: None) -> tuple[Array, tuple[Array, ...]]:
        """Spread the points over the highest cells in which the density stops rising."""
        height, slope = log_pdf(lax.stop_gradient(law), z)
        rising = (slope > 0).at[-1].set(False)
        jump = jnp.diff(height)  # a user's density may step up or down against its slope
        peak = (rising[:-1] | (jump > _JUMP)) & (~rising[1:] | (jump < -_JUMP))
        peak &= ~jnp.isnan(height[:-1])
        heights, cells = lax.top_k(
            jnp.where(peak, jnp.fmax(height[:-1], height[1:]), -jnp.inf), _PEAKS
        )
        best, cells = z[cells[0]], jnp.sort(cells)
        finer = jnp.linspace(z[cells], z[cells + 1], z.size // _PEAKS, axis=1).ravel()
        inward = interpolated(z[0] + (ladder.median - z[0]) / 8, z, height)
        return finer, (best, heights[0], height[0], height[0] - inward)

    low, high = ladder.ends - ladder.margins
    start = jnp.sort(jnp.clip(grid, jnp.maximum(low, _LOWEST), high))
    best, height, first_height, rise_to_zero = lax.scan(zoom, start, length=_ZOOMS)[1]
    tolerance = 1e-12 + ladder.noise
    unbounded = ladder.power_tail[0] & (rise_to_zero[0] > 1e3 * tolerance)
    at_start = unbounded | (first_height[0] >= height[-1] - tolerance)
    at_zero = at_start & ladder.power_tail[0]
    z = lax.stop_gradient(jnp.where(at_start, start[0], best[-1]))

    def root(of: Callable[[Law, Array], Array], used: Array) -> Array:
        """The mode, with the derivatives that it has as a root of this function."""
        gated = jax.tree.map(lambda v: jnp.where(used, v, lax.stop_gradient(v)), law)
        return at_fixed_level(lambda z: (of(gated, z), z), jnp.where(used, z, ladder.median))

    if not may_have_steps(law):
        found = root(lambda law, z: log_pdf(law, z)[1], ~at_start)
        return jnp.where(at_zero, 0, jnp.exp(jnp.where(at_start, z, found)))

    # At a kink the density is level across the mode. At a step, the cdf is continuous across it.
    width = ladder.edges[ladder.edges.size // 2 + 1] - ladder.edges[ladder.edges.size // 2 - 1]
    reach = _BESIDE * width + 1e-14 * abs(z) + jnp.where(at_start, -ladder.margins[0], 0)
    sides = reach * np.array([-1.0, 1.0])
    heights, slopes = log_pdf(lax.stop_gradient(law), z + sides)
    step = ~at_zero & (~(abs(heights[1] - heights[0]) < _ABRUPT) | at_start)
    kink = ~at_zero & ~step & (abs(slopes[1] - slopes[0]) * width > _ABRUPT)
    smooth = ~(at_zero | step | kink)

    def mass_across(law: Law, z: Array) -> Array:
        inside = abs(lax.stop_gradient(law)._chain().forward(lax.stop_gradient(z) + sides)[0]) < 1e3
        log_odds = law._chain().forward(jnp.where(inside, z + sides, ladder.median))[0]
        return jnp.diff(jnp.where(inside, tails(log_odds)[2], 0))[0]

    found = jnp.where(
        step,
        root(mass_across, step),
        jnp.where(
            kink,
            root(lambda law, z: jnp.diff(log_pdf(law, z + sides)[0])[0], kink),
            root(lambda law, z: log_pdf(law, z)[1], smooth),
        ),
    )
    value = jnp.where(at_zero, 0, jnp.exp(found))
    for end in law._ends():
        value = jnp.where(~at_zero & (abs(z - jnp.log(lax.stop_gradient(end))) < reach), end, value)
    return value


def hazard_shape(law: Law) -> Any:
    if is_traced(law):
        raise TypeError("hazard_shape gives text, so it cannot be used under jit, vmap or grad")
    law.family(**law.params)  # refuses values out of range
    check_law(law)
    shapes = [_hazard_shape(one) for one in elements(law, law.batch_shape)]
    return np.array(shapes, str).reshape(law.batch_shape) if law.batch_shape else shapes[0]


def _hazard_shape(law: Law) -> str:
    ladder = ladder_of(law)
    grid = np.asarray(rule_for(law, ladder, integrands()).grid)
    z = np.unique(grid.clip(*np.asarray(ladder.ends) - np.asarray(ladder.margins)))
    rows = np.pad(z, (0, -z.size % WIDTH), mode="edge").reshape(-1, WIDTH)
    results = np.hstack([forward(law, row) for row in rows])[:, : z.size]
    known = np.isfinite(results).all(0)
    log_odds, log_slope = results[:, known]
    terms = np.stack([log_slope, -np.logaddexp(0, -log_odds), -z[known]])
    log_hazard = terms.sum(0)
    error = 1e-10 + 10 * float(ladder.noise) + 1e-13 * abs(terms).sum(0)
    if law.family._custom:  # its hazard may be f / S, whose logs cancel far out
        error += 1e-14 * abs(log_odds)
    for depth in (-log_odds, log_odds):
        if depth.max() < 40:  # a user's function took this tail as 1 minus the other
            error += 1e-14 * np.exp(depth)
    return _SHAPES.get(_trends(log_hazard - error, log_hazard + error), "other")


def _trends(lower: np.ndarray, upper: np.ndarray) -> tuple[int, ...]:
    """The rises (1) and falls (-1) that any curve between these bounds must have, in order."""
    trends: list[int] = []
    floor, ceiling = -np.inf, np.inf
    for low, high in zip(lower.tolist(), upper.tolist(), strict=True):
        trend = (low > ceiling) - (high < floor)
        if trend:
            floor, ceiling = low, high
            if trends[-1:] != [trend]:
                trends.append(trend)
        floor, ceiling = max(floor, low), min(ceiling, high)
    return tuple(trends)
