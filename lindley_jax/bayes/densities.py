"""What a prior can be given as: one of our laws, NumPyro's, SciPy's, or text that names one."""

import math
import re
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .. import catalogue
from ..core.distribution import Distribution
from ..core.family import Family
from ..estimation import pointwise

_THEIRS = 512  # values in a call: one shape, so that JAX compiles a prior once
_CALL = re.compile(r"\s*(.+?)\s*\(([^()]*)\)\s*")
_STANDARD = {"uniform": ("low", "high"), "beta": ("a", "b"), "normal": ("mu", "sigma")}
_PARTS = (  # the attributes in which NumPyro keeps the laws and transforms inside another
    "base_dist",
    "transforms",
    "parts",
    "_mixing_distribution",
    "_component_distribution",
    "_component_distributions",
)


class Standard(NamedTuple):
    """A law that is no lifetime's, for a parameter that is bounded or may be negative."""

    name: str
    first: float
    second: float

    def logpdf(self, x: np.ndarray) -> np.ndarray:
        name, a, b = self
        if name == "normal":
            return -(((x - a) / b) ** 2) / 2 - math.log(b * math.sqrt(2 * math.pi))
        if name == "uniform":
            return np.where((a <= x) & (x <= b), -math.log(b - a), -np.inf)
        scale = math.lgamma(a + b) - math.lgamma(a) - math.lgamma(b)
        inside = (x > 0) & (x < 1)
        return np.where(inside, scale + (a - 1) * np.log(x) + (b - 1) * np.log1p(-x), -np.inf)

    def median(self) -> float:
        return (self.first + self.second) / 2 if self.name == "uniform" else math.nan


def parsed(text: str) -> Distribution | Standard:
    """From text such as "gamma(alpha=2, lam=1)" or "uniform(0, 1)". It is never evaluated."""
    try:
        name, inside = _CALL.fullmatch(text).groups()  # type: ignore[union-attr]
        words = [word.rpartition("=") for word in inside.split(",")]
        pairs = [(key.strip(), float(number)) for key, _, number in words]
    except (AttributeError, ValueError):
        raise ValueError(
            f"cannot read the prior {text!r}: write a law with its numbers, such as"
            " gamma(alpha=2, lam=1), lognormal(mu=0, sigma=1), uniform(0, 10), beta(2, 2) or"
            " normal(0, 10). A prior must be proper, so there is no flat one"
        ) from None
    try:
        names = _STANDARD.get(name.lower()) or catalogue.family(name).parameters
    except ValueError as error:
        raise ValueError(
            f"a prior is uniform, beta, normal or any model, such as inverse(gamma)(2, 1), and"
            f" {text!r} is none: {error}"
        ) from None
    values = {key or place: value for (key, value), place in zip(pairs, names, strict=False)}
    if len(pairs) != len(names) or values.keys() != set(names):
        raise ValueError(f"the prior {text!r} must give one value for each of {', '.join(names)}")
    if (name := name.lower()) not in _STANDARD:
        try:
            return catalogue.family(name)(**values)
        except ValueError as error:
            raise ValueError(
                f"the prior {text!r} is not proper, as every prior must be: {error}"
            ) from None
    a, b = (values[key] for key in names)
    rule, holds = {
        "uniform": ("low < high", a < b),
        "beta": ("positive shapes", min(a, b) > 0),
        "normal": ("a positive sigma", b > 0),
    }[name]
    if not (holds and math.isfinite(a - b)):
        raise ValueError(f"the prior {text!r} needs finite numbers and {rule}, to be proper")
    return Standard(name, a, b)


def logpdf_of(name: str, given: Any) -> Callable[[np.ndarray], np.ndarray]:
    """Its log density on a vector of any length, which is -inf outside its support."""
    unfrozen = isinstance(given, Family | type) or bool(getattr(given, "numargs", 0))
    if unfrozen or not (hasattr(given, "logpdf") or hasattr(given, "log_prob")):
        raise TypeError(
            f"the prior of {name} must be a distribution with its parameters given, such as"
            f" lj.family('gamma')(alpha=2, lam=1), or anything with logpdf or log_prob: {given!r}"
        )
    numbers = [*given.args, *given.kwds.values()] if hasattr(given, "kwds") else []
    shapes = [getattr(given, "batch_shape", ()), getattr(given, "event_shape", ())]
    if any(shapes) or any(map(np.ndim, numbers)):
        raise ValueError(f"the prior of {name} must be one law of one number, not an array of them")
    if getattr(given, "is_discrete", False):
        raise ValueError(f"the prior of {name} must have a density, but is discrete")
    if isinstance(given, Distribution):
        values = np.array(list(given.params.values()))
        return partial(_ours, given.family, values)
    return partial(_in_chunks, _THEIRS, partial(_theirs, _validating(given)))


def _is_numpyros(given: Any) -> bool:
    return isinstance(given, getattr(sys.modules.get("numpyro.distributions"), "Distribution", ()))


def _validating(given: Any) -> Any:
    """A copy of one of NumPyro's laws in which every part is -inf outside its own support.

    The `support` of a transformed law or a mixture may be wider than where it has mass, and unless
    a part validates, its formula carries on there.
    """
    if type(given) in (list, tuple):
        return type(given)(map(_validating, given))
    if not _is_numpyros(given):
        return given
    own = object.__new__(type(given))
    vars(own).update({name: _validating(part) for name, part in vars(given).items()})
    own._validate_args = True
    return own


def _in_chunks(size: int, logpdf: Callable[[np.ndarray], np.ndarray], x: np.ndarray) -> np.ndarray:
    chunks = np.append(x, x[:1].repeat(-len(x) % size)).reshape(-1, size)
    with np.errstate(all="ignore"):
        found = np.concatenate([logpdf(chunk) for chunk in chunks])[: len(x)]
    return np.where(found < np.inf, found, -np.inf)


def _ours(family: Family, values: np.ndarray, x: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        found = pointwise.log_density(family, values, z := np.log(x)) - z
    return np.where(found < np.inf, found, -np.inf)


def _theirs(given: Any, x: np.ndarray) -> np.ndarray:
    if hasattr(given, "logpdf"):
        try:
            return np.broadcast_to(np.asarray(given.logpdf(x), float), x.shape)
        except (TypeError, ValueError):  # it may take one number at a time
            return np.array([_at(given.logpdf, value) for value in x.tolist()])
    # NumPyro's densities are only meant for their supports: some warn outside, and some carry on.
    support: Any = getattr(given, "support", None)
    inside = np.asarray(support.check(x)) if hasattr(support, "check") else np.ones(len(x), bool)
    if not inside.any():
        return np.full(len(x), -np.inf)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Out-of-support")
        found = given.log_prob(np.where(inside, x, x[inside.argmax()]))
    return np.where(inside, np.asarray(found, float), -np.inf)


def _at(logpdf: Callable[[float], float], x: float) -> float:
    try:
        return float(logpdf(x))
    except (ArithmeticError, ValueError):
        return -math.inf


def centres(given: Any) -> list[float]:
    """Values at which it says that it has mass."""
    found = []
    for name in ("median", "mean"):
        with suppress(Exception), warnings.catch_warnings(action="ignore"):  # it need have neither
            value = getattr(given, name)
            found.append(float(value() if callable(value) else value))
    return found


def label(given: Any) -> str:
    """The same in every process, which a repr that holds an address is not."""
    name, values = type(given).__name__, dict[Any, Any]()
    if isinstance(given, Standard):
        name, values = given.name, dict(zip(_STANDARD[given.name], given[1:], strict=True))
    elif isinstance(given, Distribution):
        name, values = given.family.name, given.params
    elif hasattr(given, "kwds"):
        name, values = f"scipy.stats.{given.dist.name}", dict(enumerate(given.args)) | given.kwds
    elif type(given).__module__.startswith("numpyro."):
        values = _numpyro_arguments(given)
    elif hasattr(given, "arg_constraints"):
        values = {key: getattr(given, key, None) for key in given.arg_constraints}
    elif type(given).__module__.startswith("scipy.stats") and hasattr(given, "icdf"):
        # SciPy's newer laws print their numbers, also once transformed or mixed.
        return re.sub(r"(?<=[(\[]) |,? (?=[)\]])", "", " ".join(str(given).split()))
    with suppress(TypeError, ValueError):
        words = [f"{k}={_shown(v)}" if isinstance(k, str) else _shown(v) for k, v in values.items()]
        return f"{name}({', '.join(words)})" if words else name
    return name


def _numpyro_arguments(given: Any) -> dict[Any, Any]:
    """Of a law or a transform: the laws that it is made of, if any, and then its own numbers."""
    parts = [getattr(given, name) for name in _PARTS if name in vars(given)]
    own = getattr(given, "arg_constraints", None)
    if own is None:
        own = [name for name in ("loc", "scale", "exponent") if name in vars(given)]
    numbers = {name: getattr(given, name, None) for name in own}
    if numbers and "transforms" in vars(given):  # as a lognormal is, whose own numbers say all
        return numbers
    return dict(enumerate(parts)) | numbers


def _shown(value: Any) -> str:
    if type(value).__module__.startswith("numpyro."):
        return label(value)
    if isinstance(value, list | tuple) or np.ndim(value):
        return f"[{', '.join(map(_shown, value))}]"
    return f"{float(value):.12g}"
