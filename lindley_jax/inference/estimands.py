"""What an interval is for: a parameter or a quantity, as a function of the solver's point."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import jax
import numpy as np

from ..core.constraints import real
from ..core.distribution import Distribution
from ..core.family import Family
from ..core.survivors import survivors
from ..estimation.coordinates import Coordinates, reach
from ..runtime import programs
from ..runtime.tuning import with_gradient
from .quantities import SCALES, VOCABULARY, Quantity, Scale, on_scale

_TRIALS = 128  # points at which a user's function is tried, to find its range


@dataclass(frozen=True)
class Estimand:
    """Its values are on a scale that covers the real line, from which `scale.back` leads."""

    label: str
    scale: Scale
    at: Callable[[np.ndarray], Any]  # from points to values and gradients
    limits: tuple[float, float] = (-np.inf, np.inf)

    def natural(self, values: Any) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.clip(self.scale.back(np.asarray(values, float)), *self.limits)


def of_parameter(family: Family, name: str) -> Estimand:
    i, within = family.parameters.index(name), family.constraints[name]

    def at(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        u, along = points[:, i], np.eye(points.shape[1])[np.full(len(points), i)]
        # The solver's scale for a real parameter suits its steps, but is no pivot.
        return (np.sinh(u), along * np.cosh(u)[:, None]) if within == real else (u, along)

    scale = SCALES["linear"]
    return Estimand(name, scale if within == real else scale._replace(back=within.constrain), at)


def of_quantity(
    family: Family,
    quantity: Quantity,
    given: float,
    point: np.ndarray,
    free: np.ndarray,
    ends: tuple[float, float],
) -> list[Estimand]:
    """For those who survive to `given`, under laws with these `certain_ends`.

    A user's function may give several numbers.
    """
    numbers, method = np.array([given, *quantity.args]), quantity.method
    if not isinstance(method, str):
        return _of_function(family, quantity, numbers, point, free)
    settings = (method, VOCABULARY[method], given > 0, quantity.age() > given)
    at = partial(programs.Mapped(_evaluate, family, settings), numbers)
    return [Estimand(quantity.label, SCALES[settings[1]], at, quantity.limits(given, ends))]


def _of_function(
    family: Family, quantity: Quantity, numbers: np.ndarray, point: np.ndarray, free: np.ndarray
) -> list[Estimand]:
    """Its range is judged from the values that it takes far and wide."""
    settings = (quantity.method, "linear", numbers[0] > 0, False)
    plain = partial(programs.Mapped(_evaluate, family, settings, kept=False), numbers)
    spread = np.random.default_rng(0).normal(size=(_TRIALS, len(point)))
    spread *= free * np.geomspace(0.1, 20, len(spread))[:, None]
    try:
        seen = plain(np.clip(point + spread, *reach(family)))[0]
    except TypeError as error:
        raise TypeError(
            f"{quantity.label} must compute numbers from the distribution with jax.numpy, using"
            f" jnp.where in place of if: {str(error).splitlines()[0]}"
        ) from error

    def element(index: tuple[int, ...], scale: Scale, points: np.ndarray) -> Any:
        values, gradients = (np.moveaxis(part, 0, len(index))[index] for part in plain(points))
        with np.errstate(all="ignore"):
            scaled = scale.onto(values, np)
            return scaled, gradients / scale.slope(scaled)[:, None]

    found = []
    for index in np.ndindex(seen.shape[1:]):
        values = seen[:, *index][np.isfinite(seen[:, *index])]
        low, high = values.min(initial=np.inf), values.max(initial=-np.inf)
        name = "linear" if low < 0 or not low < high else "survival" if high <= 1 else "log"
        estimand = Estimand(quantity.label, SCALES[name], partial(element, index, SCALES[name]))
        found.append(replace(estimand, label=f"{quantity.label}{list(index) or ''}"))
    return found


def _evaluate(
    family: Family, method: Any, scale: str, given: bool, inside: bool, numbers: Any, point: Any
) -> Any:
    """A quantity on its scale, and its gradient."""

    def at(point: list[jax.Array]) -> jax.Array:
        values = Coordinates().of_row(family, point, {})
        law = (survivors(family), (*values, numbers[0])) if given else (family, values)
        return on_scale(method, scale, Distribution(*law), numbers[1:], inside)

    return with_gradient(at, point)
