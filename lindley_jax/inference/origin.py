"""Times that lie far from 0 beside their spread, such as seconds since 1970, under a threshold.

The solver moves the logarithm of a threshold, and could not then resolve its gap to the data. But
moving the data and the threshold together changes no likelihood, so the fit is made nearer to 0.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Protocol

import numpy as np

from ..core.family import Family
from ..data.lifetimes import Lifetimes
from ..estimation import pointwise
from ..estimation.coordinates import constrain
from ..estimation.walls import named_ends
from .supports import extreme

if TYPE_CHECKING:
    from .result import Fit

_ROOM = 100.0  # in ranges of the data: how far below them the new origin lies
_RESOLVED = 1e-5  # the least share of the times that this room must be for the solver
_FAR = 10.0  # times that room, from which the move is made


class Request(Protocol):
    """Of a fit or a regression."""

    @property
    def family(self) -> Family: ...
    @property
    def data(self) -> Lifetimes: ...
    @property
    def fixed(self) -> Mapping[str, float]: ...


def far_origin(blank: Request) -> float:
    """What to subtract from the times and the support's ends; 0 if nothing need or can be."""
    family, data = blank.family, blank.data
    threshold = family.support[0]
    if not isinstance(threshold, str) or threshold in blank.fixed:
        return 0.0
    first, times = extreme(data, 1), np.append(data.lower, data.upper[np.isfinite(data.upper)])
    room = _ROOM * (times.max() - first)
    if not (0 < _FAR * room < first and _is_location(family)):
        return 0.0
    unit = 10.0 ** math.floor(math.log10(room))  # a round origin keeps any rounding of the times
    return unit * math.floor((first - room) / unit)


def _is_location(family: Family) -> bool:
    """Whether the density only moves when the support's ends do. The fit's check confirms it."""
    ends = dict(named_ends(family))
    if any((family.constraints[e].low, family.constraints[e].high) != (0, math.inf) for e in ends):
        return False
    values = constrain(family, np.sin(np.arange(len(family.parameters)) + 0.5))
    is_end = np.isin(family.parameters, list(ends))
    values[is_end] = [2 - ends[name] for name in family.parameters if name in ends]
    moves = np.array([[0], [0.7], [50]])
    z = np.log(np.array([1.01, 1.3, 2, 2.9]) + moves)
    found = pointwise.log_density(family, (values + moves * is_end)[:, None], z) - z
    return bool(np.allclose(found, found[0], rtol=1e-9, atol=1e-9) and np.isfinite(found).any())


def moved_ends(family: Family, values: Mapping[str, float], by: float) -> dict[str, float]:
    ends = dict(named_ends(family))
    return {name: value + by if name in ends else value for name, value in values.items()}


def from_origin(blank: Fit, origin: float) -> Fit:
    """The same fit or request, with times counted from `origin`, before which nothing fails."""
    data = blank.data
    lower, upper, entry, cutoff = (
        np.maximum(times - origin, 0) for times in (data.lower, data.upper, data.entry, data.cutoff)
    )
    moved = Lifetimes.from_intervals(lower, upper, entry, data.weights, cutoff=cutoff)
    fixed, params = (moved_ends(blank.family, one, -origin) for one in (blank.fixed, blank.params))
    return replace(blank, data=moved, fixed=fixed, params=params)


def nearer_origin(fit: Fit) -> tuple[Fit, float]:
    """A converged fit as the solver can refit it, and what was subtracted from its times."""
    origin = far_origin(fit) if fit.status == "converged" else 0.0
    if not origin or fit.params[str(fit.family.support[0])] <= origin:
        return fit, 0.0
    return from_origin(fit, origin), origin


def check_origin(fit: Request) -> None:
    """Refuse to go on where the solver cannot tell the threshold from the data."""
    if (origin := far_origin(fit)) and extreme(fit.data, 1) - origin < _RESOLVED * origin:
        raise ValueError(
            "these times lie too far from 0, beside their spread, for the threshold to be resolved:"
            f" subtract {origin:.15g} from them"
        )


def restored(fit: Fit, blank: Fit, origin: float) -> Fit:
    """A fit of `from_origin(blank, origin)`, as one of the data that were given."""
    limits, message = moved_ends(fit.family, fit.limits, origin), fit.message
    for name, end in fit.limits.items():
        if end and limits[name] != end:
            message = message.replace(f"{name} -> {end:g}", f"{name} -> {limits[name]:.15g}")
    return replace(
        fit,
        data=blank.data,
        message=message,
        fixed=blank.fixed,
        params=moved_ends(fit.family, fit.params, origin) | blank.fixed,
        limits={name: limits[name] if end else end for name, end in fit.limits.items()},
        interior=fit.interior and restored(fit.interior, blank, origin),
    )
