"""Quantities of a law, such as "sf(4)": their vocabulary, and scales that keep them in range."""

import difflib
import inspect
import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from ..core.distribution import Distribution
from ..core.law import chain_of
from ..core.maps import TO_CUMHAZARD
from ..core.properties.cure import final_tails, may_be_cured


class Scale(NamedTuple):
    """An increasing map of a quantity's range onto the real line."""

    onto: Callable[[Any, Any], Any]  # with NumPy or jax.numpy as its second argument
    back: Callable[[Any], Any]
    slope: Callable[[Any], Any]  # of `back`


SCALES = {
    "linear": Scale(lambda v, xp: v, lambda t: t, np.ones_like),
    "log": Scale(lambda v, xp: xp.log(v), np.exp, np.exp),
    "negative": Scale(lambda v, xp: -xp.log(-v), lambda t: -np.exp(-t), lambda t: np.exp(-t)),
    "survival": Scale(
        lambda v, xp: -xp.log(-xp.log(v)),
        lambda t: np.exp(-np.exp(-t)),
        lambda t: np.exp(-t - np.exp(-t)),
    ),
    "failure": Scale(  # so that the bounds of F and S add up to 1
        lambda v, xp: xp.log(-xp.log1p(-v)),
        lambda t: -np.expm1(-np.exp(t)),
        lambda t: np.exp(t - np.exp(t)),
    ),
}
_TIMES = "mean median mode ppf isf restricted_mean tail_value_at_risk"
_POSITIVE = (
    "hazard cumhazard reverse_hazard pdf var std cv kurtosis moors_kurtosis mean_deviation"
    " mean_residual_life moment incomplete_moment conditional_moment mgf pwm"
)
_REAL = "skewness galton_skewness entropy renyi_entropy s_entropy logpdf"
VOCABULARY = {
    **dict.fromkeys(f"{_TIMES} {_POSITIVE}".split(), "log"),
    **dict.fromkeys(_REAL.split(), "linear"),
    **dict.fromkeys(("sf", "lorenz", "bonferroni"), "survival"),
    **{"cdf": "failure", "logsf": "negative", "logcdf": "negative"},
}
_AT_LAST = ("sf", "logsf", "cdf", "cumhazard")  # at inf, these give the share that never fails
_CALL = re.compile(r"\s*(\w+)\s*(?:\(([^()]*)\))?\s*")
_DOMAINS: dict[str, tuple[str, Callable[[float], bool]]] = {
    "p": ("a probability between 0 and 1, such as 0.1", lambda p: 0 < p < 1),
    **dict.fromkeys("xt", ("an age of 0 or more", lambda x: 0 <= x < math.inf)),
    **dict.fromkeys("rsv", ("finite", math.isfinite)),
}


@dataclass(frozen=True)
class Quantity:
    """One number that a law has: a method of the vocabulary at `args`, or a user's function."""

    label: str
    method: str | Callable[[Distribution], Any]
    args: tuple[float, ...] = ()

    def limits(self, given: float, ends: tuple[float, float]) -> tuple[float, float]:
        """What is known of it beyond its scale's range.

        It is of those who survive to `given`, and every lifetime lies between the `ends`.
        """
        low, high = max(given, ends[0]), ends[1]
        if self.method == "restricted_mean":
            return min(low, *self.args), min(high, *self.args)
        if self.method in _TIMES.split():
            return low, high
        if self.method == "mean_residual_life" and self.args[0] < high:
            return max(low - self.args[0], 0), high - self.args[0]
        if self.method in ("moment", "conditional_moment", "incomplete_moment"):
            with np.errstate(divide="ignore", over="ignore"):
                least, most = np.sort(np.array([low, high], float) ** self.args[0]).tolist()
            return (least if self.method == "moment" else 0), most
        half = (high - low) / 2  # no law is more spread than one with half its mass at each end
        known: dict[Any, tuple[float, float]] = {
            "var": (0, half * half),
            "std": (0, half),
            "mean_deviation": (0, half),
            "galton_skewness": (-1, 1),
            "kurtosis": (1, math.inf),
        }
        return known.get(self.method, (-math.inf, math.inf))

    def age(self) -> float:
        """The age at which it is a value of the density, a tail or a hazard; otherwise NaN."""
        pointwise = isinstance(self.method, str) and _arguments(self.method) == ["x"]
        return self.args[0] if pointwise else math.nan


def on_scale(method: Any, scale: str, dist: Distribution, args: Any, inside: bool) -> Array:
    """A quantity on its scale. Where an age is `inside` the support, no tail can round it away."""
    if inside and method in ("sf", "logsf", "cdf", "cumhazard", "hazard"):
        ended = args[0] == jnp.inf
        z = jnp.log(jnp.where(ended, 1.0, args[0]))
        log_cumhazard, log_slope = (chain_of(dist) >> TO_CUMHAZARD).forward(z)
        low = dist.family.ends(*dist.params.values())[0]
        if method == "hazard":
            return jnp.where(args[0] < low, -jnp.inf, log_cumhazard + log_slope - z)
        log_cumhazard = jnp.where(args[0] <= low, -jnp.inf, log_cumhazard)
        log_cumhazard = jnp.where(ended, _final_log_cumhazard(dist), log_cumhazard)
        return -log_cumhazard if method in ("sf", "logsf") else log_cumhazard
    if method in ("ppf", "isf", "median"):
        log_odds = jnp.log(args[0]) - jnp.log1p(-args[0]) if len(args) else jnp.zeros(())
        return chain_of(dist).inverse(-log_odds if method == "isf" else log_odds)
    if method == "pdf":
        return dist.logpdf(*args)
    value = getattr(dist, method)(*args) if isinstance(method, str) else method(dist)
    return SCALES[scale].onto(jnp.asarray(value, float), jnp)


def _final_log_cumhazard(dist: Distribution) -> Array:
    if not may_be_cured(dist):
        return jnp.array(jnp.inf)
    log_sf = final_tails(dist)[1]
    return jnp.where(log_sf > -jnp.inf, jnp.log(-jnp.where(log_sf > -jnp.inf, log_sf, -1)), jnp.inf)


def quantities(*asked: Any) -> list[Quantity]:
    """From text, functions of a distribution, or lists of those. Text is never evaluated."""
    found = []
    for one in asked:
        if isinstance(one, list | tuple):
            found += quantities(*one)
        elif isinstance(one, str):
            found.append(_parsed(one))
        elif callable(one):
            name = getattr(one, "__name__", "<lambda>")
            label = "function" if name == "<lambda>" else name
            found += recognised(one) or [Quantity(label, one)]
        else:
            raise TypeError(
                "a quantity is text such as 'sf(4)', or a function such as lambda d: d.sf(4), not"
                f" {one!r}"
            )
    return found


def recognised(function: Callable[..., Any]) -> list[Quantity]:
    """The same in the vocabulary, if a function only calls one method; otherwise nothing."""
    with suppress(Exception):  # whatever else it does, it does to a real distribution later
        if isinstance(call := function(_Listener()), _Call):
            rows = np.broadcast(*call.args) if call.args else [()]
            texts = (", ".join(f"{v:.17g}" for v in map(float, row)) for row in rows)
            return [_shortened(_parsed(f"{call.name}({text})")) for text in texts]
    return []


@dataclass(frozen=True)
class _Call:
    name: str
    args: tuple[Any, ...]


class _Listener:
    def __getattr__(self, name: str) -> Callable[..., _Call]:
        return lambda *args: _Call(name, args)


def _shortened(quantity: Quantity) -> Quantity:
    args = ", ".join(f"{value:.12g}" for value in quantity.args)
    label = f"{quantity.method}({args})" if args else str(quantity.method)
    return Quantity(label, quantity.method, quantity.args)


def _arguments(method: str) -> list[str]:
    _, *taken = inspect.signature(getattr(Distribution, method)).parameters.values()
    return [argument.name for argument in taken if argument.default is argument.empty]


def _parsed(text: str) -> Quantity:
    if not (call := _CALL.fullmatch(text)):
        raise ValueError(
            f"cannot read the quantity {text!r}: write one name, with numbers in brackets if it"
            " takes any, such as mean, sf(4) or ppf(0.1)"
        )
    method, words = call[1].lower(), [w for w in (call[2] or "").split(",") if w.strip()]
    if method not in VOCABULARY:
        close = difflib.get_close_matches(method, VOCABULARY, 1)
        hint = f"did you mean {close[0]}? " if close else ""
        raise ValueError(
            f"unknown quantity {call[1]!r}: {hint}sf(t) is the reliability at t, ppf(0.1) the B10"
            f" life, and all are: {', '.join(sorted(VOCABULARY))}"
        )
    names = _arguments(method)
    usage = f"{method}({', '.join(names)})" if names else method
    try:
        args = tuple(float(word) for word, _ in zip(words, names, strict=True))
    except ValueError:
        numbers = ", with numbers that have a point as their decimal mark" * bool(names)
        raise ValueError(f"cannot read the quantity {text!r}: write {usage}{numbers}") from None
    for name, value in zip(names, args, strict=True):
        rule, holds = _DOMAINS["r" if method == "mgf" else name]
        if not (holds(value) or (value == math.inf and method in _AT_LAST)):
            raise ValueError(f"in {usage}, {name} must be {rule}, but is {value:g}")
    return Quantity(text.strip(), method, args)
