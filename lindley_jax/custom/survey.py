"""Each of a user's functions over the whole support, on panels that the host refines.

It shares no search with `integration`, and has no limit of room, so it can judge that too.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from ..runtime import programs
from .curves import LOWER, UPPER
from .definition import Definition
from .integration import NODES, REACH, ROUGHNESS, WEIGHTS
from .support import Params

_ROUNDS, _MOST_PANELS = 60, 4000
_FIRST = np.sinh(np.r_[np.linspace(-np.arcsinh(REACH), -5, 9), np.linspace(-4, 4, 47)] + 0.013)
_FIRST = np.r_[_FIRST, -_FIRST[8::-1]]

Columns = dict[str, np.ndarray]


class Survey(NamedTuple):
    """Arrays have a row for each panel, in order, and a column for each node."""

    w: np.ndarray
    x: np.ndarray
    values: dict[str, Columns]  # by role, what `Curve.inspected` gives, with densities in w

    def density(self, role: str) -> np.ndarray:
        """Signed, and 0 where it is not known."""
        found = self.values[role]
        size = np.exp(np.minimum(found["density"], 600)) * np.sign(found["sign"])
        return np.where(found["undefined"] > 0, 0, np.nan_to_num(size))

    def masses(self, role: str) -> np.ndarray:
        return self.density(role) @ WEIGHTS * (self.w[:, -1] - self.w[:, 0])


def _inspect(definition: Definition, values: Sequence[Any], w: Any) -> Any:
    params, found, places = dict(zip(definition.parameters, values, strict=True)), {}, {}
    for role, curve in definition.curves.items():
        place = curve.domain.support.at(w, params)
        found[role] = curve.inspected(place, params)
        found[role]["density"] += place.log_stretch
        places[role == "ppf"] = place.inputs["x"]
    return places, found


def _inspected(definition: Definition, params: Params, w: np.ndarray) -> Any:
    values = np.array([params[name] for name in definition.parameters], np.float64)
    return programs.broadcast(_inspect, definition, (), values, w)


def quantiles_at(definition: Definition, params: Params, log_odds: np.ndarray) -> np.ndarray:
    """Measured from the support's start, as shares of its width if that is finite."""
    return _inspected(definition, params, log_odds)[1]["ppf"]["cdf"]


def survey(definition: Definition, params: Params, of_quantile: bool) -> Survey:
    """The functions of x; or the quantile function, for which x is a probability."""
    roles = [role for role in definition.curves if (role == "ppf") == of_quantile]

    def measured(left: np.ndarray, right: np.ndarray) -> Survey:
        w = left[:, None] + (right - left)[:, None] * NODES
        places, found = _inspected(definition, params, w)
        return Survey(w, places[of_quantile], {role: found[role] for role in roles})

    found = measured(_FIRST[:-1], _FIRST[1:])
    for _ in range(_ROUNDS):
        left, right = found.w[:, 0], found.w[:, -1]
        rough = np.any([_is_rough(found, role) for role in roles], axis=0)
        rough &= right - left > 1e-13 * (1 + abs(left))
        if not rough.any() or len(left) > _MOST_PANELS:
            break
        cuts = np.linspace(left[rough], right[rough], 5)
        new = measured(cuts[:-1].ravel(), cuts[1:].ravel())
        order = np.argsort(np.r_[left[~rough], new.w[:, 0]])
        found = jax.tree.map(lambda a, b: np.concatenate([a[~rough], b])[order], found, new)  # noqa: B023
    return found


def _is_rough(found: Survey, role: str) -> np.ndarray:
    density, values = found.density(role), found.values[role]
    error = abs(density @ ROUGHNESS).sum(1) * (found.w[:, -1] - found.w[:, 0])
    scale = 1 + abs(np.cumsum(found.masses(role)))
    rough = (error > 1e-9 * scale) & (scale < 1e3)
    # However narrow a peak is, the log of the density rises towards it from afar.
    logs = np.nan_to_num(values["density"], nan=-1e300).clip(-1e300, 1e300).ravel()
    logs = np.delete(logs.reshape(density.shape), -1, axis=1).ravel()
    peaks = (logs[1:-1] > logs[:-2]) & (logs[1:-1] > logs[2:]) & (logs[1:-1] > -1e250)
    peaks &= (2 * logs[1:-1] - logs[:-2] - logs[2:] > 2) & (
        np.minimum(logs[:-2], logs[2:]) > -1e250
    )
    for beside in (0, 1):
        rough[(np.flatnonzero(peaks) + beside) // (len(NODES) - 1)] = True
    if role in (*LOWER, *UPPER):
        rough |= abs(values["cdf"][:, -1] - values["cdf"][:, 0] - found.masses(role)) > 1e-8 * scale
        rough &= ~(abs(values["cdf"]).min(1) > 2)
    # No cut helps a panel in which nothing is known, and there may be no end of them.
    return rough & ~((values["undefined"] > 0) | np.isnan(values["density"])).all(1)
