"""Where a law's mass lies and how its tails fall, read off quantiles whose log-odds double.

Throughout, z is log x, and an axis of length two is the lower tail and then the upper.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ...runtime import programs
from ..law import Law
from .cure import final_tails, may_be_cured, uncured

_SIDES = np.array([[-1.0], [1.0]])
_DEPTHS = np.concatenate([[0.0], 2.0 ** np.arange(50)])
_EDGE_RUNGS = np.array([2, 4, 6, 8, 11, 15, 20, 26, 33, 41, 50])
_SETTLED = 0.1  # the most that the log of a power tail's index changes from rung to rung
_ROUNDING = 1e-12  # an order this close to a tail's index cannot be told from it
_SLOPE_ERROR = 1e-6  # the most that rounding moves a log slope which a user's formula does give

WIDTH = 2 * _DEPTHS.size
"""Give `inverse` and `forward` this many points, and they need not be traced again."""


class Ladder(NamedTuple):
    """What integrals need to know about one law. None of it carries derivatives."""

    edges: Array  # breaks in z that span all the mass
    ends: Array  # the z between which the law's own functions can be believed
    anchors: Array  # a little inside the ends
    cut_short: Array  # whether those functions overflowed or lost their digits on the way out
    power_tail: Array  # whether each tail falls like a power of x
    tail_index: Array  # that power: E[X^r] exists for -tail_index[0] < r < tail_index[1]
    rate: Array  # the hazard's limit: E[exp(t X)] exists for t below it
    noise: Array  # the relative error seen in the log-odds

    @property
    def median(self) -> Array:
        return self.edges[self.edges.size // 2]

    def has_moment(self, r: Array, below: Array | bool = True, above: Array | bool = True) -> Array:
        """Whether x^r is integrable over the tails that are included."""
        diverges = below & (r < 0) & (-r >= self.tail_index[0]) | above & (r > 0) & (
            r >= self.tail_index[1]
        )
        return ~diverges

    def continued(self, function: Callable[[Array], Array], z: Array) -> Array:
        """`function` at a vector z, and a straight line beyond the ends.

        A user's function takes x itself, which overflows long before a slowly falling tail is
        spent. In a power tail the log density and the log-odds are both straight in z.
        """
        beyond = jnp.stack([z < self.ends[0], z > self.ends[1]])
        needed = jnp.tile(beyond.any(1), 2)
        probes = jnp.where(needed, jnp.concatenate([self.ends, self.anchors]), self.median)
        inside = jnp.where(beyond[0], self.ends[0], jnp.where(beyond[1], self.ends[1], z))
        values = function(jnp.concatenate([inside, probes]))
        run = self.ends - self.anchors
        slopes = (values[-4:-2] - values[-2:]) / jnp.where(run == 0, 1, run)
        return values[:-4] + jnp.where(beyond[0], slopes[0], slopes[1]) * (z - inside)


def ladder_of(law: Law) -> Ladder:
    law = lax.stop_gradient(law)
    if not may_be_cured(law):
        return _climbed(law)
    endless = final_tails(law)[1] > -jnp.inf
    ladder = _climbed(uncured(law, endless))
    return ladder._replace(
        tail_index=ladder.tail_index.at[1].multiply(~endless), rate=ladder.rate * ~endless
    )


def _climbed(law: Law) -> Ladder:
    z = inverse(law, (_SIDES * _DEPTHS).ravel())
    return _read(z, *forward(law, z), _SLOPE_ERROR * law.family._custom)


@programs.jit
def inverse(law: Law, log_odds: Array) -> Array:
    return law._chain().inverse(log_odds)


@programs.jit
def forward(law: Law, z: Array) -> list[Array]:
    return jnp.broadcast_arrays(*law._chain().forward(z))


@programs.jit
def _read(z: Array, reached: Array, log_slope: Array, slope_error: float) -> Ladder:
    z, reached, log_slope = (values.reshape(2, -1) for values in (z, reached, log_slope))
    # A rung is sound if it gives its level back, as nearly as the rounding of z allows.
    allowed = jnp.minimum(1e-15 * abs(z) * jnp.exp(log_slope), 0.1)
    miss = jnp.maximum(abs(reached - _SIDES * _DEPTHS) - allowed, 0) / (1 + _DEPTHS)
    miss = jnp.where(jnp.isfinite(z + log_slope), miss, jnp.inf)
    rungs = np.arange(_DEPTHS.size)

    def last_within(tolerance: float) -> Array:
        first_bad = jnp.where(miss < tolerance, rungs.size, rungs).min(1, keepdims=True)
        return jnp.maximum(first_bad - 1, 2)

    def at(values: Array, rung: Array) -> Array:
        return jnp.take_along_axis(values, rung, axis=1, mode="clip")

    sound = last_within(1e-6)
    outermost = sound + np.arange(-2, 1)
    noise = 40 * jnp.where(rungs <= sound, miss, 0).max(1)
    blur = noise + jnp.minimum(1e-15 * jnp.asarray(_DEPTHS)[sound[:, 0]], slope_error)
    log_index = at(log_slope - np.log1p(np.exp(-_DEPTHS)), outermost)
    growth = log_index[:, 2:] - log_index[:, 1:2]
    power_tail = abs(growth) < _SETTLED
    bounded = growth > 3  # the index of an unbounded tail grows about as fast as the log-odds
    # A power tail is continued from its last sound rung. Any other ends at its last rough one.
    last = jnp.where(power_tail, sound, last_within(0.02))
    end = at(z, last)
    further = _SIDES * (_DEPTHS - jnp.asarray(_DEPTHS)[last]) * jnp.exp(-log_index[:, 2:])
    edges = jnp.where(rungs <= last, z, end + jnp.where(power_tail, further, 0))[:, _EDGE_RUNGS]
    return Ladder(
        edges=lax.cummax(jnp.concatenate([edges[0, ::-1], z[0, :1], edges[1]])),
        ends=end[:, 0],
        anchors=(end + (at(z, last - 1) - end) / 8)[:, 0],
        cut_short=((last < rungs[-1]) & ~bounded)[:, 0],
        power_tail=power_tail[:, 0],
        tail_index=_limit(log_index, blur),
        rate=_limit(log_index - at(z, outermost), blur)[1],
        noise=noise.max(),
    )


def _limit(logs: Array, noise: Array) -> Array:
    """The limit of a positive sequence from the logs of its last three terms, erring low."""
    earlier, later = logs[:, 1] - logs[:, 0], logs[:, 2] - logs[:, 1]
    margin = noise + _ROUNDING
    steady = abs(later) > 0.9 * abs(earlier)
    falls, grows = steady & (earlier < -margin) & (later < 0), steady & (later > _SETTLED)
    limit = jnp.exp(logs[:, 2] + 1.5 * jnp.minimum(later, 0) - margin)
    return jnp.where(falls, 0, jnp.where(grows, 1e300, limit))
