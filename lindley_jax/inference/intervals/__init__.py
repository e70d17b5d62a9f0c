"""Confidence intervals for parameters, and for quantities derived from them."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.constraints import real
from ...runtime.arguments import normal_multiplier
from ..doubts import warn
from ..estimands import Estimand, of_parameter, of_quantity
from ..estimate import covariance_of, point_of
from ..origin import moved_ends, nearer_origin
from ..quantities import Quantity, quantities
from ..supports import certain_ends
from ..wording import listed
from . import bootstrap, no_failures, profiles
from .wald import wald, warn_without_errors

if TYPE_CHECKING:
    import pandas as pd

    from ..result import Fit


def for_parameters(
    fit: Fit, level: float, method: str, reps: int, seed: int
) -> dict[str, tuple[float, float]]:
    z = normal_multiplier(level)
    _check_method(method, "log", "wald")
    near, origin = (fit, 0.0) if method in ("log", "wald") else nearer_origin(fit)
    if origin:
        moves = moved_ends(fit.family, dict.fromkeys(fit.params, 0.0), origin)
        pairs = for_parameters(near, level, method, reps, seed).items()
        # An end that is open towards the new origin is open towards 0.
        return {
            name: (low and low + moves[name], high + moves[name]) for name, (low, high) in pairs
        }
    free = [name for name in fit.params if name not in fit.fixed]
    estimands = [of_parameter(fit.family, name) for name in free]
    ends: Any
    if region := no_failures.region(fit, level):
        ends = region.bounds(estimands)
    elif method == "profile":
        walks = [profiles.OfParameter(fit, name) for name in free]
        ends = [walk.natural(walk.interval(walk.target(z))) for walk in walks]
    elif method in bootstrap.METHODS:
        ends = bootstrap.intervals(fit, estimands, level, method, reps, seed)
    else:
        warn_without_errors(fit)
        ranges = fit.family.constraints if method == "log" else dict.fromkeys(free, real)
        ends = [wald(ranges[name], fit.params[name], fit.stderr[name], z) for name in free]
    found = dict(zip(free, ends, strict=True)) | {name: (v, v) for name, v in fit.fixed.items()}
    return {name: (float(found[name][0]), float(found[name][1])) for name in fit.params}


def predictions(
    fit: Fit, asked: Sequence[Any], level: float, given: Any, method: str, reps: int, seed: int
) -> pd.DataFrame:
    import pandas as pd

    z, given = normal_multiplier(level), check_given(given)
    _check_method(method, "delta")
    ages = certain_ends(fit.family, fit.fixed)
    wanted, region = wanted_quantities(asked, given, ages), no_failures.region(fit, level)
    point = region.end if region else point_of(fit)
    free = np.array([name not in fit.fixed for name in fit.params])
    estimands = [
        e for one in wanted for e in of_quantity(fit.family, one, given, point, free, ages)
    ]
    if region:
        rows = [(math.nan, math.nan, *ends) for ends in region.bounds(estimands)]
    else:
        rows = _estimated(fit, estimands, z, level, method, reps, seed)
    table = pd.DataFrame(rows, columns=["estimate", "se", "lower", "upper"], dtype=float)
    table.insert(0, "quantity", [estimand.label for estimand in estimands])
    return table


def wanted_quantities(
    asked: Sequence[Any], given: float, ends: tuple[float, float]
) -> list[Quantity]:
    """For those who survive to `given`, where every lifetime lies between the `ends`."""
    if given >= ends[1]:
        raise ValueError(f"nobody survives to given={given:g}: this law ends at {ends[1]:g}")
    wanted = quantities(*asked)
    if not wanted:
        raise ValueError("name a quantity to predict, such as 'sf(4)', 'ppf(0.1)' or 'mean'")
    if early := [one.label for one in wanted if given and one.age() <= given]:
        warn(
            f"ages count from birth, so {listed(early)} lies within the {given:g} survived already"
        )
    return wanted


def check_given(given: Any) -> float:
    if given is None:
        return 0.0
    is_number = isinstance(given, numbers.Real) and not isinstance(given, bool)
    if not (is_number and 0 <= float(given) < math.inf):
        raise ValueError(f"given must be one age already survived, 0 or more, not {given!r}")
    return float(given)


def _estimated(
    fit: Fit, estimands: list[Estimand], z: float, level: float, method: str, reps: int, seed: int
) -> list[tuple[Any, ...]]:
    centres, errors = np.transpose([_centre_and_error(fit, e) for e in estimands])
    # On its scale a quantity that is certain, such as sf(0), or that diverges, is infinite.
    ends = np.where(errors == 0, centres, np.nan)[:, None].repeat(2, axis=1)
    usable = np.isfinite(centres) & (errors != 0)
    chosen = [estimand for estimand, use in zip(estimands, usable, strict=True) if use]
    ends = np.array([e.natural(pair) for e, pair in zip(estimands, ends, strict=True)])
    if fit.limits and np.isnan(list(fit.limits.values())).all():
        warn(f"the data do not identify {listed(fit.limits)}, so an estimate may be one of many")
    if method == "delta":
        warn_without_errors(fit)
    if chosen and method in bootstrap.METHODS:
        ends[usable] = bootstrap.intervals(fit, chosen, level, method, reps, seed)
    elif chosen:
        walks = profiles.scouts(fit, z * z / 2) if method == "profile" else []
        for i in np.flatnonzero(usable):
            found = centres[i] + z * errors[i] * np.array([-1, 1])
            if method == "profile":
                walk = profiles.OfQuantity(fit, estimands[i], errors[i], walks)
                found = walk.interval(walk.target(z))
            ends[i] = estimands[i].natural(found)
    rows = []
    for estimand, centre, error, pair in zip(estimands, centres, errors, ends, strict=True):
        estimate = estimand.natural(centre)
        if error != 0 and not np.isfinite(centre):
            warn(f"{estimand.label} is {estimate:g} for the fitted law, and so has no interval")
        with np.errstate(all="ignore"):
            rows.append((estimate, error and error * estimand.scale.slope(centre), *pair))
    return rows


def _centre_and_error(fit: Fit, estimand: Estimand) -> tuple[float, float]:
    point, covariance = point_of(fit), covariance_of(fit)
    (centre,), (gradient,) = estimand.at(point[None])
    if np.isfinite(centre) and gradient.any():
        gradient = np.where(covariance.diagonal() == 0, 0, gradient)
        error = math.sqrt(abs(gradient @ covariance @ gradient))
        return centre, error if fit.method == "mle" or not error else math.nan
    steps = np.diag(np.nan_to_num(3 * np.sqrt(covariance.diagonal()), nan=1.0))
    around = estimand.at(np.concatenate([point - steps, point + steps]))[0]
    return centre, 0.0 if (around == centre).all() else math.nan


def _check_method(method: str, *own: str) -> None:
    choices = (*own, "profile", *bootstrap.METHODS)
    if method not in choices:
        raise ValueError(f"unknown interval {method!r}: choose from {', '.join(choices)}")
