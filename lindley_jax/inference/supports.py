"""A fit and its law's support: data that lie outside it, and ends that lie on an observation."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from ..core.composition import outer_bounds
from ..core.constraints import Role
from ..core.family import Family, declared_roles
from ..data.lifetimes import Lifetimes, RowError
from ..estimation import pointwise
from ..estimation.coordinates import constrain
from ..estimation.walls import named_ends

if TYPE_CHECKING:
    from .result import Fit


def extreme(data: Lifetimes, way: int) -> float:
    """The highest that a lower end (1) can be, or the lowest that an upper end (-1) can."""
    counted = data.weights > 0
    return float(
        data.upper[counted].min() if way > 0 else np.maximum(data.lower, data.entry)[counted].max()
    )


def certain_ends(family: Family, fixed: Mapping[str, float]) -> tuple[float, float]:
    """The ages between which every lifetime lies, whatever the free parameters are."""
    if Role.CURE in declared_roles(family):  # the cured lie beyond the support
        return 0.0, np.inf
    pairs = zip(family.support, outer_bounds(family), strict=True)
    low, high = (fixed.get(end, bound) if isinstance(end, str) else end for end, bound in pairs)
    return max(low, 0.0), high


def observed_ends(fit: Fit) -> dict[str, int]:
    """The ends that are estimated by an observation itself, each with its way."""
    return {
        name: way
        for name, way in named_ends(fit.family)
        if name not in fit.fixed and fit.params[name] == extreme(fit.data, way)
    }


def corner(fit: Fit, values: np.ndarray) -> float | None:
    """A time in the data on which an end has stuck, though no wall stands there.

    That is a bound of a censored interval, or any time if the end is a function of parameters.
    """
    family, data = fit.family, fit.data
    times = np.concatenate([data.lower, data.upper, data.entry, data.cutoff])
    settled = _settled_ends(family, fit.fixed)[0]
    ends = zip(map(float, family.ends(*values)), family.support, settled, (1, -1), strict=True)
    for end, declared, bound, way in ends:
        if end != bound and 0 < end < np.inf:
            time = float(times[abs(times - end).argmin()])
            is_wall = isinstance(declared, str) and time == extreme(data, way)
            if abs(time - end) < 1e-7 * end and not is_wall:
                return time
    return None


def check_support(family: Family, data: Lifetimes, method: str, fixed: Mapping[str, float]) -> None:
    """Refuse a row that is impossible whatever the free parameters are."""
    (low, high), values = _settled_ends(family, fixed)
    lower, counted = np.maximum(data.lower, data.entry), data.weights > 0
    exact = data.lower == data.upper
    given = f" with {', '.join(f'{n}={v:g}' for n, v in fixed.items())}" if fixed else ""
    law = f"{family.name}{given}"
    outside = np.where(exact, (lower < low) | (lower > high), (data.upper <= low) | (lower >= high))
    if (outside := outside & counted).any():
        row = int(outside.argmax())
        what = (
            f"is {lower[row]:g}" if exact[row] else f"lies in ({lower[row]:g}, {data.upper[row]:g}]"
        )
        raise RowError(
            row, f"the lifetime {what}, outside the support of {law}, from {low:g} to {high:g}"
        )
    for end, way in (low, 1), (high, -1):
        if end > 0 and (on_it := exact & counted & (lower == end)).any():
            z = np.log(end) + way * (1 + abs(np.log(end))) * np.array([1e-13, 1e-12])
            nearer, near = pointwise.log_density(family, values, z)
            if method in ("mps", "ad") or (method == "mle" and not abs(nearer - near) < 1e-4):
                fault = (
                    "density is zero or infinite" if method == "mle" else f"{method} has no value"
                )
                raise RowError(
                    int(on_it.argmax()),
                    f"the lifetime is {end:g}, an end of the support of {law}, where the {fault}",
                )


def _settled_ends(family: Family, fixed: Mapping[str, float]) -> tuple[list[float], np.ndarray]:
    """Each end if no free parameter moves it, or else its outer bound; and typical parameters."""
    points = np.sin(np.arange(len(family.parameters)) + 0.5) + np.array([[0], [-9.0], [9.0]])
    trials = constrain(family, points)
    for name, way in named_ends(family):  # as wide as can be, so that the support is not empty
        i = family.parameters.index(name)
        trials[:, i] = family.constraints[name].constrain(-way * np.array([25.0, 26, 27]))
    for name, value in fixed.items():
        trials[:, family.parameters.index(name)] = value
    found = np.array([[float(end) for end in family.ends(*values)] for values in trials])
    settled = (found == found[0]).all(axis=0) & bool(fixed)
    return np.where(settled, found[0], outer_bounds(family)).tolist(), trials[0]
