"""Where a law's mass lies and how its tails fall, read off quantiles whose log-odds double.

Throughout, z is log x, and an axis of length two is the lower tail and then the upper.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ...runtime import programs
from ...special.elementary import logaddexp, tails
from ..law import Law
from ..precision import is_traced
from .cure import final_tails, may_be_cured, never_ends, uncured

_SIDES = np.array([[-1.0], [1.0]])
_DEPTHS = np.concatenate([[0.0], 2.0 ** np.arange(50)])
_EDGE_RUNGS = np.array([2, 4, 6, 8, 11, 15, 20, 26, 33, 41, 50])
_LAST_RESOLVED = 5  # the last rung among failures that the rounding of a cured share leaves sound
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
    margins: Array  # how far the ends lie outside a support that ends, so as to include its step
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
    return _ladder(lax.stop_gradient(law) if is_traced(law) else law)


@programs.jit
def _ladder(law: Law) -> Ladder:
    if not may_be_cured(law):
        return _climbed(law)
    endless = never_ends(law)
    ladder = _climbed(uncured(law, endless))
    return ladder._replace(
        tail_index=ladder.tail_index.at[1].multiply(~endless), rate=ladder.rate * ~endless
    )


def _climbed(law: Law) -> Ladder:
    levels = (_SIDES * _DEPTHS).ravel()
    if not law.family._custom:
        z = inverse(law, levels)
        return _read(z, *forward(law, z), 0.0)
    shares = final_tails(law)
    targets = _among_failures(*shares)
    z = inverse(law, targets)
    reached, log_slope = forward(law, z)
    ladder = _read(z, reached + (levels - targets), log_slope, _SLOPE_ERROR)
    return _beyond_the_failures(ladder, z, shares[1] > -jnp.inf)


@programs.jit
def _among_failures(log_failing: Array, log_cured: Array) -> Array:
    """The law's log-odds at each rung's quantile of those who fail."""
    levels = (_SIDES * _DEPTHS).ravel()
    log_cdf, log_sf, *_ = tails(jnp.asarray(np.minimum(levels, _DEPTHS[_LAST_RESOLVED])))
    among = log_failing + log_cdf - logaddexp(log_cured, log_failing + log_sf)
    return jnp.where(log_cured > -jnp.inf, among, levels)


@programs.jit
def _beyond_the_failures(ladder: Ladder, z: Array, endless: Array) -> Ladder:
    """Beside a share that never fails, S cannot show the far tail of the rest, but f still does.

    So the upper edges go on from the last quantile that can be found, in steps that double.
    """
    known = z[_DEPTHS.size + np.array([2, 4, _LAST_RESOLVED])]
    steps = (known[-1] - z[0]) * 2.0 ** np.arange(-1, _EDGE_RUNGS.size - known.size - 1)
    upper = jnp.concatenate([known, jnp.minimum(known[-1] + steps, jnp.maximum(known[-1], 700))])
    edges = jnp.concatenate([ladder.edges[: -upper.size], upper])
    changed = np.array([False, True]) & endless
    return ladder._replace(
        edges=jnp.where(endless, edges, ladder.edges),
        ends=jnp.where(changed, upper[-1], ladder.ends),
        anchors=jnp.where(changed, upper[-1], ladder.anchors),
        margins=jnp.where(changed, 0, ladder.margins),
        cut_short=ladder.cut_short & ~changed,
        power_tail=ladder.power_tail & ~changed,
    )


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
    remaining = 100 * jnp.exp(-at(log_slope, last)) + 1e-14 * (1 + abs(end))
    margins = jnp.where(bounded & (remaining < 1e-3), _SIDES * remaining, 0)
    edges = edges + margins * (_EDGE_RUNGS[-1] == _EDGE_RUNGS)
    return Ladder(
        edges=lax.cummax(jnp.concatenate([edges[0, ::-1], z[0, :1], edges[1]])),
        ends=(end + margins)[:, 0],
        margins=margins[:, 0],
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
