"""Expectations weighted by a tail probability: the law's own, or another's."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from ...runtime import programs
from ...special.elementary import tails
from ...special.quadrature import Rule, adapted_rule, log_sum
from ..law import Law
from .calling import elementwise, require_law
from .cure import final_tails, may_be_cured
from .ladder import Ladder
from .steps import swept


def stress_strength(strength: Law, stress: Law) -> Array:
    """P(strength > stress) for two independent distributions, of any families."""
    require_law(strength, "strength")
    require_law(stress, "stress")
    return elementwise(_stress_strength, strength, stress)


def _stress_strength(strength: Law, stress: Law, *ladders: Ladder) -> Array:
    return _expectation((strength, stress), ladders, jnp.array([0.0, 0.0, 1.0]))


def pwm(law: Law, ladder: Ladder, r: Array, s: Array) -> Array:
    # Near 0, F is x to the lower index, which is known only to rounding and errs low.
    lower = r + (s + 1) * ladder.tail_index[0]
    exists = ((lower > 0) | (s > -1) & (r >= 0)) & ladder.has_moment(r, below=False)
    exists &= (s >= -1) | ladder.power_tail[0] & (lower > (1e-10 + 2 * ladder.noise) * r)
    powers = jnp.where(exists, jnp.stack([r, s, 0]), 0)
    return jnp.where(exists, _expectation((law, law), (ladder, ladder), powers), jnp.inf)


def _expectation(laws: tuple[Law, Law], ladders: tuple[Ladder, ...], powers: Array) -> Array:
    """The mean of x, F(x) and S(x) to these powers, where x follows the second law."""
    args = laws, ladders, powers
    rule = adapted_rule(_log_integrands, args, 2, _edges(*ladders))
    mean = _ratio(*args, rule)
    if not may_be_cured(laws[1]):
        return mean
    # That is among those who fail. At infinity F is 1 and S is 0.
    log_failing, log_cured = final_tails(laws[1])
    return mean * jnp.exp(log_failing) + jnp.exp(log_cured) * ((powers[0] == 0) & (powers[2] == 0))


@programs.jit
def _edges(first: Ladder, second: Ladder) -> Array:
    both = jnp.sort(jnp.concatenate([first.edges, second.edges]))
    return jnp.clip(both, second.edges[0], second.edges[-1])


@programs.jit
def _log_integrands(laws: Any, ladders: Any, powers: Array, z: Array) -> Array:
    log_odds = ladders[0].continued(lambda z: laws[0]._chain().forward(z)[0], z)
    log_density = ladders[1].continued(laws[1]._chain().log_density, z)
    log_cdf, log_sf, *_ = tails(log_odds)
    log_weight = powers[0] * z + powers[1] * log_cdf + powers[2] * log_sf
    return jnp.stack([log_density + log_weight, log_density])


@programs.jit
def _ratio(laws: Any, ladders: Any, powers: Array, rule: Rule) -> Array:
    logs = _log_integrands(laws, ladders, powers, rule.nodes)
    missed = swept(laws[1], rule.nodes, logs[1], rule.log_weights, ladders[1].median)
    log_weights = rule.log_weights + missed
    weighted, total = log_sum(jnp.where(jnp.isnan(logs), -jnp.inf, logs) + log_weights)
    return jnp.exp(weighted - total)
