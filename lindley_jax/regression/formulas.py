"""From a formula and a frame to the columns of a design, named as formulaic names them.

formulaic parses the formula, chooses the columns that give full rank, and supplies contrasts and
splines. It would pass each factor to `eval`, so the factors are worked out in `expressions`.
"""

from __future__ import annotations

import ast
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np

from ..files.tables.messages import listing
from ..runtime import lazy_pandas as pd
from .expressions import Counts
from .factors import Coding, row_name
from .syntax import parse

MAX_COLUMNS = 1000
_MOST_LEARNT = 500  # numbers in a saved factor's state
Block = tuple[tuple[str, bool], ...]  # factors to multiply, each with whether it drops a level


@lru_cache(maxsize=64)
def variables(formula: str | None) -> tuple[str, ...]:
    """The columns that a formula reads."""
    return tuple(dict.fromkeys(v for c in _codings(formula).values() for v in c.variables))


@lru_cache(maxsize=64)
def categorical(formula: str | None) -> tuple[str, ...]:
    """The columns that it declares to be factors, with C."""
    declared = (c.argument for c in _codings(formula).values() if c.call)
    return tuple(dict.fromkeys(node.id for node in declared if isinstance(node, ast.Name)))


class Terms:
    """A formula with all that it has learnt, so that new rows are coded as the first ones were."""

    def __init__(self, formula: str | None, codings: dict[str, Coding], most: int) -> None:
        self.formula, self._codings = formula, codings
        self.variables = tuple(dict.fromkeys(v for c in codings.values() for v in c.variables))
        terms = parse(formula).terms
        self._check_width(len(terms), most)
        levelled = frozenset(label for label, coding in codings.items() if coding.levels)
        self._blocks = _blocks(terms, levelled)
        blocks = [block for blocks in self._blocks for block in blocks]
        self._check_width(sum(math.prod(codings[f].width(r) for f, r in b) for b in blocks), most)
        names: list[str] = []
        self.groups: dict[str, list[int]] = {}
        for term, own in zip(terms, self._blocks, strict=True):
            first = len(names)
            for block in own:
                parts = []
                for label, reduced in reversed(block):
                    with _blaming(label):
                        parts.append(codings[label].names(reduced))
                names += [":".join(reversed(name)) for name in product(*parts)]
            self.groups[":".join(term)] = list(range(first, len(names)))
        self.names = tuple(names)
        if len({*names}) < len(names):
            twice = next(name for name in names if names.count(name) > 1)
            raise ValueError(f"two columns would be called {twice!r}: rename a column or a level")

    def _check_width(self, width: int, most: int) -> None:
        if width > most:
            label, coding = max(self._codings.items(), key=lambda pair: pair[1].width(False))
            cause = f"; {label} has {coding.width(False):,} levels" if coding.levels else ""
            raise ValueError(f"the formula has {width:,} columns, and the limit is {most:,}{cause}")

    @classmethod
    def learn(
        cls,
        formula: str | None,
        frame: pd.DataFrame,
        *,
        most: int = MAX_COLUMNS,
        counts: Counts = None,
    ) -> Terms:
        """More than `most` columns are refused before any is built."""
        codings = _codings(formula)
        columns = _columns(frame, variables(formula))
        if codings and not len(frame):
            raise ValueError("there are no rows to learn the formula from")
        for label, coding in codings.items():
            with _blaming(label):
                coding.learn(frame, columns, counts)
        return cls(formula, codings, most)

    @property
    def levels(self) -> dict[str, list[Any]]:
        """Of each column that is itself a factor."""
        found = ((c.argument, c.levels) for c in self._codings.values())
        return {node.id: levels for node, levels in found if levels and isinstance(node, ast.Name)}

    def matrix(self, frame: pd.DataFrame) -> np.ndarray:
        """A new array with a row for each of the frame's. Each column is contiguous."""
        columns, codings, read = _columns(frame, self.variables), self._codings, {}
        design = np.empty((len(frame), len(self.names)), order="F")
        targets = zip(self.names, design.T, strict=True)
        for block in (block for blocks in self._blocks for block in blocks if len(frame)):
            for label, _ in block:
                if label not in read:
                    with _blaming(label):
                        read[label] = codings[label].read(frame, columns)
            for places in product(*(range(codings[f].width(r)) for f, r in reversed(block))):
                (name, target), pairs = next(targets), zip(block, reversed(places), strict=True)
                target[:], *others = (codings[f].column(read[f], r, i) for (f, r), i in pairs)
                for other in others:
                    with np.errstate(all="ignore"):
                        target *= other
                if others and not np.isfinite(target).all():
                    raise ValueError(f"{name} overflows: change the units of its columns")
        return design

    def to_json(self) -> dict[str, Any]:
        factors = {
            label: {"levels": c.levels, "fields": c.fields, "state": _listed(c.state)}
            for label, c in self._codings.items()
        }
        return {"formula": self.formula, "factors": factors}

    @classmethod
    def from_json(cls, body: Mapping[str, Any]) -> Terms:
        """The formula is checked as if it had been typed."""
        codings = _codings(body["formula"])
        for label, coding in codings.items():
            saved = body["factors"][label]
            levels, fields = saved["levels"], saved["fields"]
            if levels is not None:
                if not all(isinstance(v, int | float | str) for v in levels) or len({*levels}) < 2:
                    raise ValueError(f"the levels of {label} are damaged")
                coding.levels = list(levels)
            coding.fields = None if fields is None else list(map(str, fields))
            if str(saved["state"]).count(",") > _MOST_LEARNT:
                raise ValueError(f"what {label} learnt is damaged")
            coding.state = _restored(saved["state"])
        return cls(body["formula"], codings, MAX_COLUMNS)


@contextmanager
def _blaming(label: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError) as error:
        raise ValueError(f"the term {label} cannot be used: {error}") from None


def _codings(formula: str | None) -> dict[str, Coding]:
    codings = {}
    for label, factor in parse(formula).factors.items():
        with _blaming(label):
            codings[label] = Coding(*factor)
    return codings


def _columns(frame: pd.DataFrame, names: tuple[str, ...]) -> dict[str, np.ndarray]:
    columns = {}
    for name in names:
        if name not in frame.columns:
            known = listing(map(repr, frame.columns), most=20) or "none"
            raise ValueError(f"the formula needs a column {name!r}; the columns are {known}")
        column = frame[name]
        if column.ndim > 1:
            raise ValueError(f"several columns are called {name!r}")
        if column.dtype.kind in "mMc":
            raise ValueError(f"{name} holds {column.dtype}: make it plain numbers, in your unit")
        values = column.to_numpy()
        if (missing := np.isnan(values) if values.dtype.kind in "biuf" else pd.isna(values)).any():
            raise ValueError(f"{name} is missing in {row_name(frame, missing.argmax())}")
        columns[name] = (
            np.asarray(pd.Series(values).infer_objects()) if values.dtype == "O" else values
        )
    return columns


@lru_cache(maxsize=64)
def _blocks(terms: tuple[tuple[str, ...], ...], levelled: frozenset[str]) -> list[list[Block]]:
    """Each term's blocks of columns, which formulaic chooses from the kinds of the factors."""
    from formulaic import model_matrix

    if not any(levelled.intersection(term) for term in terms):
        return [[tuple((label, False) for label in term)] for term in terms]
    labels = list(dict.fromkeys(label for term in terms for label in term))
    short = {label: f"x{i}" for i, label in enumerate(labels)}
    kinds = pd.DataFrame({short[f]: ["a", "b"] if f in levelled else [0.0, 1.0] for f in labels})
    kinds = kinds.astype({short[label]: "category" for label in levelled})
    formula = "+".join(":".join(map(short.__getitem__, term)) for term in terms)
    spec: Any = model_matrix(formula, kinds, context={}, output="numpy").model_spec
    return [
        [
            tuple((labels[int(f.factor.expr[1:])], f.reduced) for f in block.factors)
            for block in term.scoped_terms
        ]
        for term in spec.structure[1:]
    ]


def _listed(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _listed(item) for key, item in value.items()}
    return value if value is None or isinstance(value, str) else np.asarray(value).tolist()


def _restored(value: Any) -> Any:
    if isinstance(value, dict):
        return {int(key) if key.isdigit() else key: _restored(v) for key, v in value.items()}
    return np.array(value, float) if isinstance(value, list) else value
