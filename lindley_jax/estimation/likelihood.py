"""The log-likelihood of exact, censored and truncated lifetimes, and its derivatives."""

import warnings
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..core.distribution import Distribution
from ..core.law import chain_of, is_valid, log_zero, logpdf_at_zero
from ..core.precision import as_float, is_traced
from ..data.lifetimes import Kinds, Lifetimes, as_lifetimes, kinds_of
from ..runtime import programs
from ..special.elementary import log1mexp, tails

Rows = dict[str, Any]
"""Equally long float columns, with times as logs. Every objective is a weighted sum over rows."""


def likelihood_rows(data: Lifetimes, zero: float, xp: Any = np) -> Rows:
    """The columns that `log_term` reads. `zero` stands for log 0."""

    def log(x: Any) -> Any:
        return xp.where(x > 0, xp.log(xp.where(x > 0, x, 1.0)), zero)

    kinds = kinds_of(data)
    exact, right = data.lower == data.upper, xp.isinf(data.upper)
    lower = xp.maximum(data.lower, data.entry)  # a unit that entered late had not failed before
    left = (lower == 0) & ~exact
    # A time that a term does not use is replaced by one that it does, which is surely harmless.
    upper = xp.where(right, xp.where(left, 1.0, lower), data.upper)
    z = log(xp.where(left, upper, lower))
    rows = {"weight": xp.where(left & right, 0.0, data.weights), "z": z}
    if kinds.right or kinds.interval:
        rows["exact"] = exact * 1.0
    if kinds.interval:
        rows |= {"left": left * 1.0, "right": right * 1.0, "upper": log(upper)}
    if kinds.entry:
        rows |= {
            "late": (data.entry > 0) * 1.0,
            "entry": xp.where(data.entry > 0, log(data.entry), z),
        }
    if kinds.cutoff:
        cut = xp.isfinite(data.cutoff)
        rows |= {"cut": cut * 1.0, "cutoff": log(xp.where(cut, data.cutoff, upper))}
    return rows


def log_term(law: Distribution, kinds: Kinds, row: Rows) -> Array:
    """One row's log-likelihood, before truncation is allowed for."""
    z = row["z"]
    if kinds.interval:
        exact = row["exact"] > 0
        return jnp.where(
            exact, chain_of(law, exact).log_density(z) - z, log_between(law, row, ~exact)
        )
    chain = chain_of(law)
    if kinds.right:
        log_density, log_odds = chain.log_density_and_odds(z)
        return jnp.where(row["exact"] > 0, log_density - z, tails(log_odds)[1])
    return chain.log_density(z) - z


def log_between(law: Distribution, row: Rows, used: Any) -> Array:
    """log(F(upper) - F(lower)), as F(upper) S(lower) (1 - odds ratio): exact in both tails."""
    has_lower = used & (row["left"] == 0)
    # An upper bound so far out that its odds overflow is no bound, and has no derivative.
    reached = chain_of(lax.stop_gradient(law)).forward(lax.stop_gradient(row["upper"]))[0]
    has_upper = used & (row["right"] == 0) & ~(reached > 1e100)
    lower = jnp.where(has_lower, chain_of(law, has_lower).forward(row["z"])[0], -jnp.inf)
    upper = jnp.where(has_upper, chain_of(law, has_upper).forward(row["upper"])[0], jnp.inf)
    both = has_lower & has_upper
    inside = jnp.where(both, log1mexp(jnp.where(both, lower - upper, -1.0)), 0)
    return tails(lower)[1] + tails(upper)[0] + inside


def log_observable(law: Distribution, kinds: Kinds, row: Rows) -> Array:
    """The log of a truncated row's chance to be in the data: F(cutoff) - F(entry)."""
    if kinds.cutoff:
        cut = row["cut"] > 0
        if not kinds.entry:
            return jnp.where(cut, tails(chain_of(law, cut).forward(row["cutoff"])[0])[0], 0)
        ends = {"z": row["entry"], "upper": row["cutoff"]}
        return log_between(law, ends | {"left": 1 - row["late"], "right": 1 - row["cut"]}, True)
    late = row["late"] > 0
    return jnp.where(late, tails(chain_of(law, late).forward(row["entry"])[0])[1], 0)


def loglik(dist: Distribution, data: Any) -> Array:
    """The log-likelihood of `data`, an array of lifetimes or `Lifetimes`."""
    return _call(_loglik, dist, data)


def loglik_terms(dist: Distribution, data: Any) -> Array:
    """Each row's weighted term of the log-likelihood, under `jit`, `vmap` and `grad` too.

    The parameters broadcast against the rows, which lie along the last axis: each row may have a
    law of its own.
    """
    data, zeros = _prepared(dist, data)
    if dist.batch_shape[-1:] not in ((), (1,), (len(data),)) and len(data) > 1:
        raise ValueError(
            f"parameters of shape {dist.batch_shape} do not broadcast against {len(data)} rows:"
            " their last axis must have one value, or one for each row"
        )
    if len(data) > 1 and (len(data), 1) in map(jnp.shape, dist.params.values()):
        warnings.warn(
            f"a parameter of shape ({len(data)}, 1) pairs every law with every row. For one law a"
            f" row, give it the shape ({len(data)},)",
            stacklevel=2,
        )
    return terms_of(zeros, dist, data)


def score(dist: Distribution, data: Any) -> Array:
    """The gradient of the log-likelihood, in the order of `family.parameters`."""
    return _call(_score, dist, data)


def observed_information(dist: Distribution, data: Any) -> Array:
    """Minus the Hessian of the log-likelihood, in the order of `family.parameters`."""
    return _call(_information, dist, data)


def _call(function: Callable[..., Array], dist: Distribution, data: Any) -> Array:
    data, zeros = _prepared(dist, data)
    return _over_parameters(function, zeros, dist, data)


def _prepared(dist: Distribution, data: Any) -> tuple[Lifetimes, bool]:
    """The data on the device, and whether a lifetime may be 0."""
    if not isinstance(dist, Distribution):
        raise TypeError(f"expected a distribution, such as weibull(beta=2, lam=1), not {dist!r}")
    data = as_lifetimes(data)
    zeros = is_traced(data) or bool((np.asarray(data.upper) == 0).any())
    return jax.tree.map(as_float, data), zeros


@programs.jit(static=2)
def _over_parameters(
    function: Callable[..., Array], zeros: bool, dist: Distribution, data: Any
) -> Array:
    def one(theta: Array) -> Array:
        return function(theta, dist.family, data, zeros)

    for _ in dist.batch_shape:
        one = jax.vmap(one)
    return one(jnp.stack(jnp.broadcast_arrays(*jax.tree.leaves(dist)), axis=-1))


@programs.jit(static=1)
def terms_of(zeros: bool, law: Distribution, data: Lifetimes) -> Array:
    """`loglik_terms`, once its arguments are checked. `zeros` is whether a lifetime may be 0."""
    kinds, rows = kinds_of(data), likelihood_rows(data, log_zero(law.family), jnp)
    counted, at_zero = rows["weight"] != 0, data.upper == 0

    def only(used: Array) -> Distribution:
        """No derivative comes from the other rows. A shared parameter stays a scalar."""

        def gated(value: Array) -> Array:
            return jnp.where(used if value.ndim else used.any(), value, lax.stop_gradient(value))

        return jax.tree.map(gated, law)

    def borrowing(used: Array) -> Rows:
        """Rows that are left out borrow the first row that is not, so that they add no NaN."""
        return {name: jnp.where(used, c, c[used.argmax()]) for name, c in rows.items()}

    usable = counted & ~at_zero
    terms = log_term(only(usable), kinds, borrowing(usable))
    if zeros:
        terms = jnp.where(at_zero, logpdf_at_zero(only(counted & at_zero)), terms)
    if kinds.entry or kinds.cutoff:
        seen = counted if kinds.cutoff else usable
        terms -= jnp.where(seen, log_observable(only(seen), kinds, borrowing(seen)), 0)
    # Traced input cannot raise, so whatever would have raised gives NaN, in derivatives too.
    mark = jnp.where(is_valid(law) & is_sound(data), 1, jnp.nan)
    return rows["weight"] * jnp.where(counted, terms, 0) * mark


def is_sound(data: Lifetimes) -> Array:
    """For each row, whether concrete data would have passed their checks."""
    ordered = (data.lower >= 0) & (data.upper >= data.lower) & (data.entry <= data.upper)
    return ordered & (data.entry < data.cutoff) & (data.weights >= 0)


def _loglik(theta: Array, family: Any, data: Lifetimes, zeros: bool) -> Array:
    return terms_of(zeros, Distribution(family, tuple(theta)), data).sum()


_score = jax.grad(_loglik)
_information = jax.hessian(lambda *args: -_loglik(*args))
