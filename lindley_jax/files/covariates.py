"""A table's columns as covariates: numbers where they were meant as numbers, and else levels."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any
from unicodedata import normalize

import numpy as np

from ..runtime import lazy_pandas as pd
from .levels import DIGITS, likeness, same_level
from .tables.cells import MISSING, is_missing, is_number, is_numeric, unmarked, why_not_a_number
from .tables.limits import SAMPLE
from .tables.messages import ReadError, quote
from .tables.numbers import decimal_mark, parse
from .tables.options import Options
from .tables.table import Column, Table

_NO_LEVEL = MISSING - {"none", "-", "--", "*"}  # as likely to be a dose or a test's result
_SHOWN = 3  # pairs of levels that look alike
_FEW = 12  # whole numbers that a DataFrame holds as text, and so perhaps as labels


def covariates_of(
    table: Table,
    columns: Mapping[str, Column],
    factors: Collection[str],
    options: Options,
    notes: list[str],
    frame: pd.DataFrame | None = None,
    fitted: Mapping[str, Sequence[Any]] | None = None,
) -> dict[str, Any]:
    """An array for each column, with NaN where it is missing. `factors` may mix numbers and words.

    If the table came from a `frame`, its numbers and its categories stay as they are.
    For rows to predict at, `fitted` has each factor's levels, and all other columns were numbers.
    """
    found: dict[str, Any] = {}
    numeric: dict[str, Column] = {}
    labels = [n for n, own in (fitted or {}).items() if all(isinstance(v, str) for v in own)]
    series = {} if frame is None else {p: own for p, (_, own) in enumerate(frame.items(), 1)}
    for name, column in columns.items():
        own = series.get(column.position)
        if own is not None and (own.dtype.kind in "biufmM" or own.dtype == "category"):
            found[name] = own.to_numpy() if isinstance(own.dtype, np.dtype) else own.array
            if own.dtype == "category" and fitted is None:
                notes += _spelt_twice(column, [v for v in own.unique() if isinstance(v, str)])
        elif (
            name not in labels
            and _is_numeric(column, name in factors)
            and (fitted is not None or not _are_labels(column, own))
        ):
            numeric[name] = column
            worded = own is not None and any(isinstance(v, str) for v in own.iloc[:SAMPLE])
            if worded and name not in factors:
                notes.append(f"read the text in {column} as numbers; for a factor, use C({name})")
        else:
            if own is None and not table.grid.delimiter:
                _check_computed(table, column)
            # A DataFrame has its own marks for what is missing, so there "NA" is a level.
            (cells, places), absent = column.distinct, _NO_LEVEL if own is None else {""}
            levels = [None if cell.lower() in absent else str(cell) for cell in cells]
            if fitted is None:
                notes += _doubts(column, list(filter(None, levels)), name in factors)
            found[name] = np.array(levels, object)[places]
    every = [*numeric.values(), *(c for c in table.columns if c.role == "time" and c.numeric)]
    mark = options.decimal or (decimal_mark(table, every, []) if numeric else ".")
    for name, column in numeric.items():
        found[name] = _numbers(table, name, column, mark, notes)
    for name in (fitted or {}).keys() & found.keys():
        found[name] = _respelt(found[name], (fitted or {})[name])
    return {name: found[name] for name in columns}


def _respelt(values: Any, levels: Sequence[Any]) -> Any:
    """With each value that is one of the levels written as that level is."""
    places, seen = pd.Series(values).factorize()
    known = dict.fromkeys(levels)
    if all(value in known for value in seen):
        return values
    same = [value if (one := same_level(value, known)) is None else one for value in seen]
    return np.array([*same, None], object)[places]


def _check_computed(table: Table, column: Column) -> None:
    """A workbook gives a formula's own text where it has no result, and that is no level."""
    for cell in (c for c in column.distinct[0] if c.startswith("=") and is_numeric(c)):
        cause, remedy = why_not_a_number(cell)
        line = table.lines[column.cells.index(cell)]
        raise ReadError(f"{quote(cell)} in {column} {cause}", remedy, line)


def _doubts(column: Column, levels: list[str], declared: bool) -> Iterator[str]:
    if not declared and 2 * sum(level[0].isdigit() for level in levels) > len(levels) > 2:
        yield (
            f"took {column} as a factor with {len(levels)} levels, such as {quote(levels[0])};"
            " for a slope, make it plain numbers"
        )
    yield from _spelt_twice(column, levels)


def _spelt_twice(column: Column, levels: list[str]) -> Iterator[str]:
    spellings: dict[str | float, str] = {}
    pairs = [(spellings.setdefault(likeness(level), level), level) for level in levels]
    for first, level in [pair for pair in pairs if pair[0] != pair[1]][:_SHOWN]:
        unseen = ""
        if normalize("NFC", first) == normalize("NFC", level):
            unseen = ": they differ only in how an accent is encoded"
        yield f"took {quote(first)} and {quote(level)} in {column} as different levels{unseen}"


def _is_numeric(column: Column, factor: bool) -> bool:
    if factor:
        cells = [cell for cell in column.distinct[0] if cell.lower() not in _NO_LEVEL]
        spelt = {cell for cell in cells if cell[0] == "0" and cell[1:2].isdigit()}  # as 007 is
        if spelt or not all(is_number(cell) and not unmarked(cell)[1] for cell in cells):
            return False
        # As numbers, the plots 1.1 and 1.10 would be one level, and so would two long serials.
        written = {re.sub(r"[.,]0*$", "", cell) for cell in cells}
        serials = any(len(cell) > DIGITS and cell.lstrip("+-").isdigit() for cell in written)
        return not serials and len({*map(likeness, written)}) == len(written)
    # Labels such as 1a, 5mg and 10-19 only look like spoilt numbers, unless sound ones are about.
    meant = [cell for cell in column.sample if is_numeric(cell)]
    sound = sum(is_number(cell) and not unmarked(cell)[1] for cell in meant)
    spoilt = len({*meant}) > 2 * _FEW or any(cell.startswith("=") for cell in meant)
    return 2 * (len(meant) if spoilt else sound) >= len(column.sample) > 0


def _are_labels(column: Column, own: pd.Series | None) -> bool:
    if own is None or len(cells := column.distinct[0]) > _FEW:
        return False
    digits = all(cell.isdigit() or not cell for cell in cells)
    return digits and all(isinstance(value, str) for value in own.dropna().unique())


def _numbers(table: Table, name: str, column: Column, mark: str, notes: list[str]) -> np.ndarray:
    for cell in column.distinct[0] if _may_be_spoilt(column) else ():
        worded = not is_number(cell) and (cell.lower() == "none" or not is_missing(cell))
        if (worded and not cell.startswith("=")) or (is_number(cell) and unmarked(cell)[1]):
            raise ReadError(
                f"{quote(cell)} in {column} is not a plain number, as most of the others are",
                f"Correct it, or write NA if it is missing. If these are levels, use C({name})",
                table.lines[column.cells.index(cell)],
            )
    return parse(table, column, mark, notes)


def _may_be_spoilt(column: Column) -> bool:
    text = "\n".join(column.cells) + "\n"
    return bool(text.translate(dict.fromkeys(b"0123456789.,-\n"))) or "-\n" in text
