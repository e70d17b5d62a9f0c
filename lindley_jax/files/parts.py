"""Families and data, as saved files hold them."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NoReturn

import numpy as np

from .. import catalogue
from ..core.constraints import Constraint, interval
from ..core.family import Family, is_custom
from ..core.registry import defined
from ..data.lifetimes import COLUMNS, Lifetimes, is_fractional, kinds_of

_KEYS = ["name", "parameters", "custom"]


def from_family(family: Family, ordered: bool = True) -> dict[str, Any]:
    """A JSON object has no order, so that of a user's parameters is a list, if it is `ordered`."""
    ranges = {name: [c.low, c.high] for name, c in family.constraints.items()}
    body = dict(zip(_KEYS, (family.name, ranges, is_custom(family)), strict=True))
    return body | {"order": list(ranges)} if ordered and is_custom(family) else body


def to_family(body: Mapping[str, Any], given: Family | None = None) -> Family:
    """Code is never stored. A user's own family is found by name, or stands empty until it is."""
    name = body["name"]
    ranges = {key: interval(*ends) for key, ends in body["parameters"].items()}
    if not body["custom"]:
        return catalogue.family(name)
    # A file from before `order` shows it only if its keys are still as they were written.
    order = body.get("order", list(ranges) if list(body) == _KEYS or len(ranges) < 2 else None)
    if order is not None and sorted(order) != sorted(ranges):
        raise ValueError(f"the parameters of {name} are listed in two ways")
    reason = "files hold no code"
    candidates = [given, defined.get(name)]
    with suppress(ValueError):
        candidates.append(catalogue.family(name))
    for family in candidates:
        if family and is_custom(family) and family.name == name and family.constraints == ranges:
            if order in (None, list(family.parameters)):
                return family
            reason = f"its parameters were in the order {', '.join(order or ())}"
    if order is None:
        raise ValueError(
            f"its keys have been put in another order, which loses that of the parameters of"
            f" {name}: define that family as before, then load the file again"
        )
    return absent(name, {key: ranges[key] for key in order}, reason)


@dataclass(frozen=True, eq=False, repr=False)
class Absent(Family):
    """A user's family without its code. `kept` is what the file said of it, to be saved again."""

    kept: dict[str, Any] = field(default_factory=dict)


def absent(name: str, ranges: Mapping[str, Constraint], reason: str) -> Absent:
    def missing(*values: Any) -> NoReturn:
        raise ValueError(
            f"{name} is your own family, and {reason}: define it as before, then load the file"
            " again with lj.load(path, family)"
        )

    return Absent(name, ranges, "your own, and not defined here", missing, True)


def by_parameter(family: Family, stored: Mapping[str, Any]) -> dict[str, float]:
    """Numbers for some of a family's parameters, in its order."""
    if unknown := stored.keys() - {*family.parameters}:
        raise ValueError(f"{family.name} has no parameter {min(unknown)}")
    return {name: float(stored[name]) for name in family.parameters if name in stored}


def check_ranges(family: Family, values: Iterable[Any]) -> None:
    """A value or an array for each parameter. One may have been rounded to an end of its range."""
    for (name, within), value in zip(family.constraints.items(), values, strict=True):
        value = np.ravel(value)
        if len(outside := value[~((within.low <= value) & (value <= within.high))]):
            raise ValueError(f"{name} must be {within}, but is {outside[0]:g}")


def check_errors(errors: Iterable[float], cov: np.ndarray) -> None:
    """Standard errors must be those of the covariance, where float64 holds both."""
    found = np.array(list(errors), float)
    held = np.isfinite(cov.diagonal()) & (abs(found) > 1e-150) & (abs(found) < 1e150)
    if (found < 0).any() or not np.allclose(found[held] ** 2, cov.diagonal()[held], 1e-6, 0):
        raise ValueError("its standard errors are not those of its covariance")


def from_data(data: Lifetimes) -> dict[str, Any]:
    names = COLUMNS if kinds_of(data).cutoff else COLUMNS[:-1]
    return {name: getattr(data, name) for name in names}


def version_for(data: Lifetimes) -> int:
    """The oldest format of a fit or a comparison that holds these data."""
    return 2 if kinds_of(data).cutoff or is_fractional(data) else 1


def to_data(body: Mapping[str, Any]) -> Lifetimes:
    cutoff = np.array(body["cutoff"], float) if "cutoff" in body else None
    columns = (np.array(body[name], float) for name in COLUMNS[:-1])
    return Lifetimes.from_intervals(*columns, cutoff=cutoff)
