"""A quantity at every draw."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..core.distribution import Distribution
from ..core.family import Family
from ..core.survivors import survivors
from ..inference.quantities import SCALES, VOCABULARY, Quantity, on_scale
from ..inference.supports import certain_ends
from ..runtime import programs

_TOGETHER = 32


class Column(NamedTuple):
    label: str
    at: np.ndarray
    logs: np.ndarray | None = None  # where they are known better than the values


def function_of(
    family: Family, quantity: Quantity, given: float, fixed: Mapping[str, float] | None = None
) -> Callable[[np.ndarray], list[Column]]:
    """From a row for each parameter. A user's function may give several numbers."""
    method, numbers = quantity.method, np.array([given, *quantity.args])
    scale = VOCABULARY[method] if isinstance(method, str) else "linear"
    settings = (method, scale, given > 0, quantity.age() > given)
    limits = quantity.limits(given, certain_ends(family, fixed or {}))
    kept = isinstance(method, str)
    program = programs.Mapped(_evaluate, family, settings, together=_TOGETHER, kept=kept)

    def columns(values: np.ndarray) -> list[Column]:
        try:
            found = program(numbers, values.T)
        except TypeError as error:
            raise TypeError(
                f"{quantity.label} must compute numbers from the distribution with jax.numpy, using"
                f" jnp.where in place of if: {str(error).splitlines()[0]}"
            ) from error
        with np.errstate(all="ignore"):
            natural = np.clip(SCALES[scale].back(found), *limits)
            logs = {"log": found, "survival": -np.exp(-found)}.get(scale)
        return [
            Column(f"{quantity.label}{list(index) or ''}", natural[:, *index], logs)
            for index in np.ndindex(found.shape[1:])
        ]

    return columns


def _evaluate(
    family: Family, method: Any, scale: str, given: bool, inside: bool, numbers: Any, values: Any
) -> Any:
    law = (survivors(family), (*values, numbers[0])) if given else (family, tuple(values))
    return on_scale(method, scale, Distribution(*law), numbers[1:], inside)
