"""Confidence intervals for parameters, and for quantities derived from them."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np

from ..core.constraints import Constraint, positive, real, unit
from ..core.distribution import Distribution
from . import bootstrap, profiles
from .checks import FitWarning, normal_multiplier

if TYPE_CHECKING:
    from .result import Fit

_METHODS = ("log", "wald", "profile", "bootstrap")
_SCALES = {"linear": real, "log": positive, "logit": unit}


def wald(within: Constraint, estimate: Any, error: Any, z: float) -> tuple[Any, Any]:
    """The Wald interval on the scale that maps the range `within` onto the real line."""
    if within == real:
        return estimate - z * error, estimate + z * error
    with np.errstate(all="ignore"):
        centre, half = within.unconstrain(estimate), z * error / within.slope(estimate)
        ends = within.constrain(centre - half), within.constrain(centre + half)
    return np.where(error == 0, estimate, ends[0]), np.where(error == 0, estimate, ends[1])


def for_parameters(
    fit: Fit, level: float, method: str, reps: int, seed: int
) -> dict[str, tuple[float, float]]:
    z = normal_multiplier(level)
    if method not in _METHODS:
        raise ValueError(f"unknown interval {method!r}: choose from {', '.join(_METHODS)}")
    free = [name for name in fit.params if name not in fit.fixed]
    ends: dict[str, Any]
    if method == "profile":
        ends = {name: profiles.interval(fit, name, z * z / 2) for name in free}
    elif method == "bootstrap":
        quantiles = bootstrap.percentiles(fit, [(1 - level) / 2, (1 + level) / 2], reps, seed)
        ends = {name: quantiles[:, i] for i, name in enumerate(fit.params) if name in free}
    else:
        _warn_without_errors(fit)
        ranges = fit.family.constraints if method == "log" else dict.fromkeys(free, real)
        ends = {name: wald(ranges[name], fit.params[name], fit.stderr[name], z) for name in free}
    ends |= {name: (value, value) for name, value in fit.fixed.items()}
    return {name: (float(ends[name][0]), float(ends[name][1])) for name in fit.params}


def for_quantity(
    fit: Fit, quantity: Callable[[Distribution], Any], level: float, scale: str
) -> tuple[Any, Any, Any]:
    z = normal_multiplier(level)
    if scale not in _SCALES:
        raise ValueError(f"unknown scale {scale!r}: choose from {', '.join(_SCALES)}")
    if not callable(quantity):
        raise TypeError("give a function of the distribution, such as lambda d: d.ppf(0.1)")

    def twice(values: jax.Array) -> tuple[jax.Array, jax.Array]:
        value = jnp.asarray(quantity(Distribution(fit.family, tuple(values))), float)
        return value, value

    with jax.enable_x64(True):
        gradient, estimate = jax.device_get(jax.jacfwd(twice, has_aux=True)(fit._values()))
    _warn_without_errors(fit)
    if (estimate < _SCALES[scale].low).any() or (estimate > _SCALES[scale].high).any():
        raise ValueError(f"scale={scale!r} needs a quantity that is {_SCALES[scale]}")
    free = np.array([name not in fit.fixed for name in fit.params])
    gradient = gradient[..., free]
    with np.errstate(all="ignore"):
        variance = np.einsum("...i,ij,...j", gradient, fit.cov[np.ix_(free, free)], gradient)
        error = np.where(np.isfinite(estimate), np.sqrt(np.maximum(variance, 0)), np.nan)
    low, high = wald(_SCALES[scale], estimate, error, z)
    return (estimate, low, high) if estimate.ndim else (float(estimate), float(low), float(high))


def _warn_without_errors(fit: Fit) -> None:
    if fit.status != "converged":
        advice = ": try method='profile', or fit.interior" if fit.status == "boundary" else ""
        reason = f"the fit's status is {fit.status!r}{advice}"
    elif fit.method != "mle" and fit.k:
        reason = f"{fit.method} has none: use confint(method='bootstrap')"
    else:
        return
    warnings.warn(f"Wald intervals need standard errors, but {reason}", FitWarning, stacklevel=4)
