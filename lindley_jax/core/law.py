"""A family at given parameters: its density, tails, hazards, quantiles and draws."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import reduce, wraps
from typing import TYPE_CHECKING, Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..runtime import programs
from ..special.elementary import log, log1p, tails
from .chain import Chain
from .precision import as_numbers, is_traced, require_float64

if TYPE_CHECKING:
    from .family import Family

_TINY = np.finfo(np.float64).tiny  # compiled code reads anything smaller as 0


def log_zero(family: Family) -> float:
    """The log x that stands for x = 0: so low that a density has reached its limit to rounding.

    A user's function takes x itself, whose powers must not underflow.
    """
    return -100.0 if family._custom else -2000.0


def numeric(method: Callable[..., Array]) -> Callable[..., Array]:
    """Make a program of a method of single numbers. It gives NaN for invalid parameters."""

    @programs.jit(elementwise=True)
    @wraps(method)
    def program(law: Law, *args: Array, **named: Array) -> Array:
        return jnp.where(law._valid(), method(law, *args, **named), jnp.nan)

    @wraps(method)
    def call(law: Law, *args: Any, **named: Any) -> Array:
        return program(law, *map(as_numbers, args), **{k: as_numbers(v) for k, v in named.items()})

    return call


class Law:
    """The part of `Distribution` that follows directly from the chain."""

    family: Family
    _values: tuple[Array, ...]

    def __init__(self, family: Family, values: tuple[Array, ...]) -> None:
        vars(self).update(family=family, _values=values)

    @property
    def params(self) -> dict[str, Array]:
        return dict(zip(self.family.parameters, self._values, strict=True))

    @property
    def batch_shape(self) -> tuple[int, ...]:
        """The shape to which the parameters broadcast."""
        return np.broadcast_shapes(*(np.shape(value) for value in self._values))

    def support(self) -> tuple[Array, Array]:
        """The lowest and highest lifetimes that the family declares possible."""
        return _support(self)

    def logpdf(self, x: Any) -> Array:
        value = self._logpdf(x)
        if _may_be_zero(x):
            return _unless_zero(value, as_numbers(x), self._logpdf_at_zero())
        return value

    def pdf(self, x: Any) -> Array:
        return _exp(self.logpdf(x))

    def logcdf(self, x: Any) -> Array:
        return _tails(self._log_odds(x))[0]

    def logsf(self, x: Any) -> Array:
        return _tails(self._log_odds(x))[1]

    def cdf(self, x: Any) -> Array:
        return _tails(self._log_odds(x))[2]

    def sf(self, x: Any) -> Array:
        return _tails(self._log_odds(x))[3]

    def cumhazard(self, x: Any) -> Array:
        """-log S(x)."""
        return _negated(self.logsf(x))

    def hazard(self, x: Any) -> Array:
        """f(x) / S(x), which stays accurate where both have underflowed."""
        value = self._hazard(x)
        if _may_be_zero(x):
            return _unless_zero(value, as_numbers(x), _exp(self._logpdf_at_zero()))
        return value

    @numeric
    def reverse_hazard(self, x: Array) -> Array:
        """f(x) / F(x)."""
        log_odds, log_slope = self._forward(x)
        value = jnp.where(log_odds == jnp.inf, 0, jnp.exp(log_slope + tails(log_odds)[1]))
        return jnp.where(x == self._ends()[0], jnp.inf, value)

    def ppf(self, p: Any) -> Array:
        """The quantile: the x with F(x) = p."""
        return self._quantile(p, 1.0)

    def isf(self, p: Any) -> Array:
        """The x with S(x) = p."""
        return self._quantile(p, -1.0)

    def sample(self, key: Any, shape: int | tuple[int, ...] = ()) -> Array:
        """Draws of shape `shape + batch_shape`. `key` is a JAX key or an integer seed."""
        require_float64()
        sizes = tuple(np.atleast_1d(np.asarray(shape)).tolist())
        if not all(isinstance(size, int) and size >= 0 for size in sizes):
            raise ValueError(f"shape must be whole numbers from 0, not {shape!r}")
        return _sample(sizes + self.batch_shape, self, _checked_key(key))

    def _chain(self, used: Array | None = None) -> Chain:
        """The chain. Where `used` is False it has no derivative, so no NaN can leak from there."""
        chain = self.family._build(*self._values)
        # Gating gives each x parameters of its own, and so would give it a table of its own.
        if used is None or any(link.tabulated for link in chain.steps):
            return chain
        return self.family._build(*(jnp.where(used, v, lax.stop_gradient(v)) for v in self._values))

    def _ends(self) -> tuple[Any, Any]:
        return self.family.ends(*self._values)

    def _is_bounded(self) -> bool:
        return self.family.support != (0, math.inf) or self.family._ends is not None

    def _lifetime(self, z: Array) -> Array:
        """exp(z), which rounding must not carry out of the support."""
        x = jnp.exp(z)
        if not self._is_bounded():
            return x
        low, high = self._ends()
        return jnp.where(x < low, low, jnp.where(x > high, high, x))

    def _valid(self) -> Any:
        pairs = zip(self.family.constraints.values(), self._values, strict=True)
        return reduce(jnp.logical_and, (c.contains(value) for c, value in pairs), jnp.array(True))

    def _forward(self, x: Array) -> tuple[Array, Array]:
        """The log-odds at x, and the log of their slope in x."""
        low, high = self._ends()
        inside = (x > low) & (x < high)
        z = log(jnp.where(inside, x, 1.0))
        log_odds, log_slope = self._chain(inside).forward(z)
        edge = jnp.where(x <= low, -jnp.inf, jnp.where(x >= high, jnp.inf, x))
        return jnp.where(inside, log_odds, edge), jnp.where(inside, log_slope - z, jnp.nan)

    @numeric
    def _logpdf(self, x: Array) -> Array:
        inside = (x > 0) & (x < jnp.inf)
        z = log(jnp.where(inside, x, 1.0))
        value = self._chain(inside).log_density(z) - z
        if self._is_bounded():
            low, high = self._ends()
            inside &= (x >= low) & (x <= high)
            # A generator sees a point just inside an end, where a power of the gap is vast or nil.
            vast = ((x == low) | (x == high)) & (abs(value) > 750)
            value = jnp.where(vast, jnp.where(value > 0, jnp.inf, -jnp.inf), value)
        return jnp.where(inside, value, jnp.where(jnp.isnan(x), x, -jnp.inf))

    @numeric
    def _logpdf_at_zero(self) -> Array:
        """Near 0 the density is a power of x, and the sign of that power decides its limit."""
        z = log_zero(self.family) * np.reshape([1, 0.75, 0.5], (3, *(1,) * len(self.batch_shape)))
        nearer, near, far = lax.stop_gradient(self)._chain().log_density(z) - z
        # A power of x moves by equal steps; on the way to a finite limit the steps shrink.
        finite = abs(nearer - near) < jnp.clip(0.1 * abs(near - far), 1e-9, 1e-4)
        value = self._chain(finite).log_density(z[0]) - z[0]
        return jnp.where(finite, value, jnp.where(nearer > near, jnp.inf, -jnp.inf))

    @numeric
    def _hazard(self, x: Array) -> Array:
        log_odds, log_slope = self._forward(x)
        value = jnp.where(log_odds == -jnp.inf, 0, jnp.exp(log_slope + tails(log_odds)[0]))
        overflowed = (log_odds == jnp.inf) & (x < jnp.inf) & ~jnp.isfinite(log_slope)
        if self._is_bounded():
            value = jnp.where(x == self._ends()[0], jnp.exp(self._logpdf(x)), value)
        return jnp.where(overflowed, jnp.inf, value)

    @numeric
    def _log_odds(self, x: Array) -> Array:
        return _log_odds(self, x)

    @numeric
    def _quantile(self, p: Array, sign: Array) -> Array:
        inside = (p > 0) & (p < 1) & self._valid()
        safe = jnp.where(inside, p, 0.5)
        x = self._lifetime(self._chain(inside).inverse(sign * (log(safe) - log1p(-safe))))
        low, high = self._ends()
        edge = jnp.where((p == 0) | (p == 1), jnp.where(sign * (p - 0.5) > 0, high, low), jnp.nan)
        return jnp.where(inside, x, edge)

    def __setattr__(self, name: str, value: object) -> None:
        self.__delattr__(name)

    def __delattr__(self, name: str) -> None:
        raise AttributeError("a distribution is immutable: call its family for another")

    def __repr__(self) -> str:
        def show(value: Any) -> str:
            concrete = isinstance(value, jax.Array) and not isinstance(value, jax.core.Tracer)
            return f"{float(value):.6g}" if concrete and value.ndim == 0 else str(value)

        params = ", ".join(f"{name}={show(value)}" for name, value in self.params.items())
        return f"{self.family.name}({params})"

    def tree_flatten(self) -> tuple[tuple[Array, ...], Family]:
        return self._values, self.family

    @classmethod
    def tree_unflatten(cls, family: Family, values: tuple[Array, ...]) -> Self:
        return cls(family, tuple(values))


# What the layers above need of a law. As methods, these would become part of the public interface.
chain_of, is_valid, logpdf_at_zero = Law._chain, Law._valid, Law._logpdf_at_zero


@jax.custom_jvp
def _log_odds(law: Law, x: Array) -> Array:
    return law._forward(x)[0]


@_log_odds.defjvp
def _flat_after_overflow(primals: tuple[Law, Array], tangents: Any) -> tuple[Array, Array]:
    """Where the log-odds overflow, the cdf is 0 or 1 and its derivatives are 0, not NaN."""
    found = _log_odds(*lax.stop_gradient(primals))

    def masked(law: Law, x: Array) -> Array:
        overflowed = jnp.isinf(found)
        return jnp.where(overflowed, found, law._forward(jnp.where(overflowed, 0, x))[0])

    return jax.jvp(masked, primals, tangents)


@programs.jit(elementwise=True)
def _support(law: Law) -> tuple[Array, Array]:
    low, high = (jnp.asarray(end, float) + np.zeros(law.batch_shape) for end in law._ends())
    return low, high


@programs.jit(elementwise=True)
def _exp(x: Array) -> Array:
    return jnp.exp(x)


@programs.jit(elementwise=True)
def _negated(x: Array) -> Array:
    return 0.0 - x


@programs.jit(elementwise=True)
def _tails(log_odds: Array) -> tuple[Array, ...]:
    return tails(log_odds)


@programs.jit(elementwise=True)
def _unless_zero(value: Array, x: Array, at_zero: Array) -> Array:
    return jnp.where(abs(x) < _TINY, at_zero, value)


def _may_be_zero(x: Any) -> bool:
    """The limit at 0 is traced only when it may be needed."""
    return is_traced(x) or bool((abs(np.asarray(x, np.float64)) < _TINY).any())


def _checked_key(key: Any) -> Any:
    dtype = getattr(key, "dtype", np.dtype(type(key)))
    if jax.dtypes.issubdtype(dtype, jax.dtypes.prng_key) and key.shape == ():
        return key
    if dtype == np.uint32 and np.shape(key) == (2,):
        return key
    if jax.dtypes.issubdtype(dtype, np.integer) and np.shape(key) == ():
        return key if isinstance(key, jax.Array) else np.asarray(key)
    raise TypeError(f"key must be one JAX key or an integer seed, not {key!r}")


@programs.jit(static=1)
def _sample(shape: tuple[int, ...], law: Law, key: Array) -> Array:
    if jnp.issubdtype(key.dtype, jnp.integer) and key.shape == ():
        key = jax.random.key(key)
    return jnp.where(law._valid(), law._lifetime(law._chain().draw(key, shape)), jnp.nan)
