"""Observed lifetimes: exact or censored, with late entry and counts."""

from __future__ import annotations

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike

from ..core.precision import is_traced


class RowError(ValueError):
    """A fault in one observation. `row` counts from 0, as Python does."""

    def __init__(self, row: int, cause: str) -> None:
        super().__init__(row, cause)
        self.row, self.cause = row, cause

    def __str__(self) -> str:
        return f"row {self.row} (counting from 0): {self.cause}"


class Kinds(NamedTuple):
    """Which likelihood terms the data need beyond the density; only those are compiled."""

    right: bool = False
    interval: bool = False  # left censoring is an interval that starts at 0
    entry: bool = False


@jax.tree_util.register_pytree_node_class
class Lifetimes:
    """Lifetimes, each known to lie between `lower` and `upper`.

    `event` is True where the failure was observed and False where the unit was still working
    (right-censored). `entry` is the age at which a unit came under observation, and `weights`
    counts the units that share a row.
    """

    lower: Any
    upper: Any
    entry: Any
    weights: Any
    _kinds: Kinds

    def __init__(
        self,
        time: ArrayLike,
        event: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        weights: ArrayLike | None = None,
    ) -> None:
        lower = upper = _column("time", time)
        if event is not None:
            observed = _events(_column("event", event, like=lower))
            upper = (jnp if is_traced(observed, lower) else np).where(observed, lower, np.inf)
        self._fill("time", lower, upper, entry, weights, Kinds(right=event is not None))

    @classmethod
    def from_intervals(
        cls,
        lower: ArrayLike,
        upper: ArrayLike,
        entry: ArrayLike | None = None,
        weights: ArrayLike | None = None,
    ) -> Lifetimes:
        """Equal bounds are exact; `upper` inf is right-censored; `lower` 0 is left-censored."""
        data = object.__new__(cls)
        lower = _column("lower", lower)
        upper = _column("upper", upper, like=lower)
        data._fill("lower", lower, upper, entry, weights, Kinds(right=True, interval=True))
        return data

    def _fill(
        self, name: str, lower: Any, upper: Any, entry: Any, weights: Any, possible: Kinds
    ) -> None:
        kinds = possible._replace(entry=entry is not None)
        entry = np.zeros(len(lower)) if entry is None else _column("entry", entry, lower)
        weights = np.ones(len(lower)) if weights is None else _column("weights", weights, lower)
        columns = (lower, upper, entry, weights)
        if not is_traced(*columns):
            _validate(name, *columns)
            kinds = Kinds(
                right=bool(np.isinf(upper).any()),
                interval=bool(((lower < upper) & np.isfinite(upper)).any()),
                entry=bool(entry.any()),
            )
            for column in columns:
                column.flags.writeable = False
        self._set(kinds, columns)

    def _set(self, kinds: Kinds, columns: tuple[Any, ...]) -> None:
        vars(self).update(zip(("lower", "upper", "entry", "weights"), columns, strict=True))
        vars(self)["_kinds"] = kinds

    @property
    def time(self) -> Any:
        """The last age at which each unit was known to work: its lifetime, if that is exact."""
        return self.lower

    @property
    def event(self) -> Any:
        """True where the lifetime is known exactly."""
        return self.lower == self.upper

    @property
    def n(self) -> int:
        """The number of units: the sum of the counts."""
        return int(self.weights.sum())

    @property
    def complete(self) -> bool:
        """Whether nothing is censored and nothing entered late."""
        return not any(self._kinds)

    def counts(self) -> dict[str, int]:
        """How many units are of each kind."""
        right = np.isinf(self.upper)
        bounded = ~self.event & ~right
        kinds = {
            "exact": self.event,
            "right-censored": right,
            "left-censored": bounded & (self.lower == 0),
            "interval-censored": bounded & (self.lower > 0),
            "late entry": self.entry > 0,
        }
        return {kind: int(self.weights[rows].sum()) for kind, rows in kinds.items()}

    def __len__(self) -> int:
        return len(self.lower)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("Lifetimes are immutable: build new ones")

    def __repr__(self) -> str:
        if not isinstance(self.weights, np.ndarray) or is_traced(
            self.lower, self.upper, self.entry
        ):
            return "Lifetimes(traced)"
        kinds = ", ".join(f"{count} {kind}" for kind, count in self.counts().items() if count)
        return f"Lifetimes(n={self.n}: {kinds})"

    def tree_flatten(self) -> tuple[tuple[Any, ...], Kinds]:
        return (self.lower, self.upper, self.entry, self.weights), self._kinds

    @classmethod
    def tree_unflatten(cls, kinds: Kinds, columns: tuple[Any, ...]) -> Lifetimes:
        data = object.__new__(cls)
        data._set(kinds, tuple(columns))
        return data


def as_lifetimes(data: Lifetimes | ArrayLike) -> Lifetimes:
    return data if isinstance(data, Lifetimes) else Lifetimes(data)


def _column(name: str, values: Any, like: Any = None) -> Any:
    """One float64 value a row, copied so that later changes to the caller's array do no harm."""
    if isinstance(values, jax.core.Tracer) or (
        isinstance(values, list | tuple) and any(isinstance(v, jax.core.Tracer) for v in values)
    ):
        column = jnp.asarray(values, dtype=jnp.float64)
    else:
        column = _numbers(name, values)
    if column.ndim != 1:
        raise ValueError(
            f"{name} must be one-dimensional, but has shape {column.shape}: pass a single column,"
            " or Lifetimes(time, event) for censored data"
        )
    if like is not None and len(column) != len(like):
        raise ValueError(f"lengths differ: {name} has {len(column)} values for {len(like)} times")
    if len(column) == 0:
        raise ValueError("the data are empty")
    return column


def _numbers(name: str, values: Any) -> Any:
    if isinstance(values, str | bytes):
        raise ValueError(
            f"{name} must be numbers, not the text {values!r}: lj.read reads a file, and"
            " lj.datasets.load a bundled data set"
        )
    if np.ma.is_masked(values):
        raise RowError(int(np.argmax(np.ma.getmaskarray(values))), f"{name} is masked (missing)")
    try:
        raw = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} must be one-dimensional: a flat list of numbers") from None
    if raw.dtype.kind in "mMc":
        raise ValueError(f"{name} must be real numbers in a unit you choose, not {raw.dtype}")
    if raw.dtype.kind in "OUS" and raw.ndim == 1:
        for row, value in enumerate(raw.tolist()):
            try:
                float(value)
            except (TypeError, ValueError):
                remedy = f"; {_DECLARE_EVENT}" if name == "event" else ""
                raise RowError(row, f"{name} is {value!r}, not a number{remedy}") from None
    elif raw.dtype.kind in "OUS":
        return raw  # refused for its shape
    return raw.astype(np.float64)


_DECLARE_EVENT = "say which code is a failure, as in event=(status == 2)"


def _events(codes: Any) -> Any:
    if not is_traced(codes):
        unknown = (codes != 0) & (codes != 1)
        if unknown.any():
            found = ", ".join("blank" if np.isnan(c) else f"{c:g}" for c in np.unique(codes)[:8])
            raise RowError(
                int(np.argmax(unknown)),
                f"event must be True/False or 1/0, but its codes are {found}; {_DECLARE_EVENT}",
            )
    return codes != 0


def _validate(name: str, lower: Any, upper: Any, entry: Any, weights: Any) -> None:
    bounded = (lower < upper) & np.isfinite(upper)
    exit_age = np.where(bounded, upper, lower)
    faults = [
        (np.isnan(lower), f"{name} is NaN (missing)"),
        (np.isinf(lower), f"{name} is infinite; censor a unit that never failed at its last age"),
        (lower < 0, f"{name} is negative ({{lower:g}})"),
        (np.isnan(upper), "upper is NaN (missing); use inf for a unit that had not failed"),
        (upper < lower, "upper ({upper:g}) is below lower ({lower:g})"),
        (~np.isfinite(entry), "entry is NaN or infinite; use 0 for a unit watched from new"),
        (entry < 0, "entry is negative ({entry:g})"),
        (entry > exit_age, "entry ({entry:g}) is after the exit ({exit:g})"),
        (bounded & (entry == upper), "entry ({entry:g}) leaves no time to fail by {upper:g}"),
        (~np.isfinite(weights), "the weight is NaN or infinite"),
        (weights < 0, "the weight is negative ({weight:g})"),
        (weights != np.round(weights), "weights are counts, but this one is {weight:g}"),
    ]
    for rows, cause in faults:
        if rows.any():
            row = int(np.argmax(rows))
            values = {"lower": lower, "upper": upper, "entry": entry, "weight": weights}
            raise RowError(
                row, cause.format(exit=exit_age[row], **{k: v[row] for k, v in values.items()})
            )
    if not weights.any():
        raise ValueError("the data are empty: every weight is 0")
