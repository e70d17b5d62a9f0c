"""Wald intervals, on a scale that the caller chooses."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np

from ...core.constraints import Constraint, positive, real, unit
from ...core.distribution import Distribution
from ...estimation.coordinates import slopes
from ...runtime import programs
from ...runtime.arguments import normal_multiplier
from ..doubts import warn
from ..estimate import covariance_of, is_on_kink, values_of
from ..quantities import VOCABULARY, recognised
from ..supports import certain_ends, observed_ends

if TYPE_CHECKING:
    from ..result import Fit

_SCALES = {"linear": real, "log": positive, "logit": unit}


def wald(within: Constraint, estimate: Any, error: Any, z: float) -> tuple[Any, Any]:
    """The Wald interval on the scale that maps the range `within` onto the real line."""
    if within == real:
        return estimate - z * error, estimate + z * error
    with np.errstate(all="ignore"):
        centre, half = within.unconstrain(estimate), z * error / within.slope(estimate)
        ends = within.constrain(centre - half), within.constrain(centre + half)
    return np.where(error == 0, estimate, ends[0]), np.where(error == 0, estimate, ends[1])


def for_quantity(
    fit: Fit, quantity: Callable[[Distribution], Any], level: float, scale: str
) -> tuple[Any, Any, Any]:
    z = normal_multiplier(level)
    if scale not in _SCALES:
        raise ValueError(f"unknown scale {scale!r}: choose from {', '.join(_SCALES)}")
    if not callable(quantity):
        raise TypeError("give a function of the distribution, such as lambda d: d.ppf(0.1)")
    named, within, cov = recognised(quantity), _SCALES[scale], fit.cov
    if observed_ends(fit) and fit.method == "mle":
        slope = slopes(fit.family, values_of(fit))
        cov = covariance_of(fit) * slope * slope[:, None]

    def with_errors(function: Callable[[Distribution], Any]) -> tuple[Any, Any]:
        def twice(values: jax.Array) -> tuple[jax.Array, jax.Array]:
            value = jnp.asarray(function(Distribution(fit.family, tuple(values))), float)
            return value, value

        with_gradient = jax.jacfwd(twice, has_aux=True)
        with jax.enable_x64(True):
            try:
                found = programs.jit(with_gradient)(values_of(fit))
            except (TypeError, IndexError, ValueError):  # it may branch on its values, in Python
                found = with_gradient(values_of(fit))
        gradient, estimate = jax.device_get(found)
        free = np.array([name not in fit.fixed for name in fit.params])
        gradient = gradient[..., free]
        with np.errstate(all="ignore"):
            variance = np.einsum("...i,ij,...j", gradient, cov[np.ix_(free, free)], gradient)
            error = np.sqrt(np.maximum(variance, 0))
        return estimate, np.where(np.isfinite(estimate), error, np.nan)

    estimate, error = with_errors(quantity)
    warn_without_errors(fit)
    if (estimate < within.low).any() or (estimate > within.high).any():
        raise ValueError(f"scale={scale!r} needs a quantity that is {within}")
    low, high = wald(within, estimate, error, z)
    method = named[0].method if named else ""
    if scale == "logit" and method in ("sf", "cdf") and np.isin(estimate, (0, 1)).any():
        # The probability has rounded to 0 or 1, but its log-odds have not.
        ages, sign = np.reshape([q.args for q in named], estimate.shape), (method == "cdf") * 2 - 1
        odds, error = with_errors(lambda d: sign * (d.logcdf(ages) - d.logsf(ages)))
        with np.errstate(over="ignore"):
            ends = unit.constrain(np.array(wald(real, odds, error, z)))
        low, high = np.where(np.isfinite(odds), ends, estimate)
    kind = VOCABULARY.get(str(method), "linear")
    outside = kind not in ("linear", "negative") and np.any(
        (low < 0) | (kind != "log") & (high > 1)
    )
    if named:
        least, most = np.transpose(
            [q.limits(0, certain_ends(fit.family, fit.fixed)) for q in named]
        )
        outside |= np.any((np.ravel(low) < least) | (np.ravel(high) > most))
    if outside:
        warn(f"a bound of {method} is outside its range: fit.predict keeps bounds within it")
    return (estimate, low, high) if estimate.ndim else (float(estimate), float(low), float(high))


def warn_without_errors(fit: Fit) -> None:
    if fit.status != "converged":
        advice = ": try profile intervals" if fit.status == "boundary" else ""
        reason = f"the fit's status is {fit.status!r}{advice}"
    elif fit.method != "mle" and fit.k:
        reason = f"{fit.method} has none: use bca intervals"
    elif is_on_kink(fit):
        reason = "the likelihood has no curvature to give them: use profile or bootstrap intervals"
    else:
        return
    warn(f"Wald intervals need standard errors, but {reason}")
