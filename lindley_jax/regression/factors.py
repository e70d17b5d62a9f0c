"""One factor of a formula, learnt from a frame: numbers, a basis, or levels and contrasts."""

from __future__ import annotations

import ast
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..files.levels import same_level
from ..files.tables.messages import listing
from ..runtime import lazy_pandas as pd
from .expressions import Counts, State, call_of, columns_in, constant, is_text, options_of, value_of

_CONTRASTS = {  # formulaic's class, and its options in order
    "contr.treatment": ("treatment", "base"),
    "contr.SAS": ("SAS", "base"),
    "contr.sum": ("sum", ""),
    "contr.helmert": ("helmert", "reverse scale"),
    "contr.diff": ("diff", "backward"),
    "contr.poly": ("poly", "scores"),
    "Treatment": ("treatment", "reference"),
    **{name: (name.lower(), "") for name in ("Sum", "Helmert", "Diff", "Poly")},
}


@dataclass
class Coding:
    label: str
    tree: ast.expr
    levels: list[Any] | None = None
    fields: list[str] | None = None  # the columns of a basis
    state: State = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.call = call_of(self.tree, {"C": "contrasts levels"})
        self.argument = self.call.argument if self.call else self.tree
        self.options = self.call.options if self.call else {}
        self.variables = tuple(dict.fromkeys(columns_in(self.argument)))
        if not self.variables:
            raise ValueError("it reads no column")
        self.listed = constant(self.options["levels"]) if "levels" in self.options else None
        self.contrasts = _contrasts(self.options.get("contrasts"))

    def learn(self, frame: pd.DataFrame, columns: Mapping[str, np.ndarray], counts: Counts) -> None:
        value = self._value(columns, counts)
        own = frame[self.argument.id].dtype if isinstance(self.argument, ast.Name) else None
        if isinstance(value, dict):
            if self.call:
                raise ValueError("C takes one column")
            self.fields = list(map(str, value))
        elif self.call or is_text(value) or isinstance(own, pd.CategoricalDtype):
            self._check_finite(value, frame)
            seen = [_plain(level) for level in pd.unique(value)]
            order = self.listed or list(map(_plain, np.asarray(getattr(own, "categories", ()))))
            present = {*seen}
            self.levels = [level for level in dict.fromkeys(order) if level in present]
            if self.listed and (others := present - {*self.listed}):
                raise ValueError(f"its levels leave out {listing(map(repr, others))}")
            self.levels = self.levels or sorted(seen, key=lambda v: (isinstance(v, str), v))
            if len(self.levels) < 2:
                raise ValueError(f"it is {seen[0]!r} in every row, so it can have no effect")
            base = getattr(self.contrasts, "base", None)
            if isinstance(base, int | float | str) and base not in self.levels:
                levels = listing(map(repr, self.levels))
                raise ValueError(f"the reference {base!r} is not among its levels: {levels}")
        else:
            self._check_finite(value, frame)

    def width(self, reduced: bool) -> int:
        return len(self.levels) - reduced if self.levels else len(self.fields or [""])

    def names(self, reduced: bool) -> list[str]:
        if not self.levels:
            return [f"{self.label}[{name}]" for name in self.fields or ()] or [self.label]
        form = self.contrasts.get_factor_format(self.levels, reduced)
        fields = self.contrasts.get_coding_column_names(self.levels, reduced)
        return [form.format(name=self.label, field=name) for name in fields]

    @cached_property
    def _codes(self) -> dict[bool, np.ndarray]:
        """For the full and the reduced rank, a row for each column and an entry for each level."""
        matrices = (self.contrasts.get_coding_matrix(self.levels, r) for r in (False, True))
        return {bool(r): np.array(matrix, float).T.copy() for r, matrix in enumerate(matrices)}

    def read(self, frame: pd.DataFrame, columns: Mapping[str, np.ndarray]) -> Any:
        """Each row's place among the levels, or else a list of columns of numbers."""
        value = self._value(columns)
        parts = list(value.values()) if isinstance(value, dict) else [value]
        for part in parts:
            self._check_finite(part, frame)
        if self.levels:
            return self._places(parts[0], frame)
        if is_text(parts[0]):
            raise ValueError("it was fitted as numbers, but here holds text")
        if len(parts) != self.width(False):
            raise ValueError("its columns are not those that were fitted")
        return parts

    def column(self, read: Any, reduced: bool, which: int) -> np.ndarray:
        return self._codes[reduced][which][read] if self.levels else read[which]

    def _value(self, columns: Mapping[str, np.ndarray], counts: Counts = None) -> Any:
        with np.errstate(all="ignore"):
            return value_of(self.argument, columns, self.state, counts)

    def _check_finite(self, values: np.ndarray, frame: pd.DataFrame) -> None:
        if values.dtype.kind == "f" and not (finite := np.isfinite(values)).all():
            row = int(finite.argmin())
            where = " and ".join(f"{v} is {frame[v].iloc[row]}" for v in self.variables)
            raise ValueError(f"it is {values[row]} in {row_name(frame, row)}, where {where}")

    def _places(self, values: np.ndarray, frame: pd.DataFrame) -> np.ndarray:
        codes, seen = pd.factorize(values)
        exact = {level: i for i, level in enumerate(self.levels or ())}
        places = np.array([exact.get(_plain(level), -1) for level in seen], np.int16)
        for i in np.flatnonzero(places < 0):
            level = _plain(seen[i])
            if (known := same_level(level, exact)) is None:
                raise ValueError(
                    f"{level!r}, in {row_name(frame, int((codes == i).argmax()))}, is not among"
                    f" the levels that were fitted: {listing(map(repr, exact))}"
                )
            places[i] = exact[known]
        return places[codes]


def row_name(frame: pd.DataFrame, row: int) -> str:
    label = frame.index[row : row + 1].tolist()[0]
    return f"{'line' if frame.index.name == 'line' else 'row'} {label!r}"


def _plain(level: Any) -> Any:
    """As JSON can hold it."""
    level = level.item() if isinstance(level, np.number | np.bool_ | np.str_) else level
    return level if isinstance(level, int | float | str) else str(level)


def _contrasts(node: ast.expr | None) -> Any:
    from formulaic.transforms import ContrastsRegistry

    match node:
        case None:
            return ContrastsRegistry.treatment()
        case ast.Name(name) if name in _CONTRASTS:
            return getattr(ContrastsRegistry, _CONTRASTS[name][0])()
        case ast.Call(ast.Name(name), given, keywords) if name in _CONTRASTS:
            kind, allowed = _CONTRASTS[name]
            options = options_of(name, given, keywords, allowed.split()).items()
            settings = {key.replace("reference", "base"): constant(v) for key, v in options}
            return getattr(ContrastsRegistry, kind)(**settings)
    raise ValueError(
        f"the contrasts are {', '.join(_CONTRASTS)}, as in C(arm, contr.treatment('placebo'))"
    )
