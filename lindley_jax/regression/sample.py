"""Lifetimes beside their covariates, from a DataFrame or a file, through the one reader."""

from __future__ import annotations

import inspect
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..data.lifetimes import Lifetimes, RowError, is_fractional
from ..files import reader
from ..files.covariates import covariates_of
from ..files.layouts.codes import looks_like_status
from ..files.layouts.roles import find
from ..files.layouts.rows import Rows, Sheet
from ..files.layouts.subjects import subjects_of
from ..files.tables.frames import frame_table, from_polars, is_polars
from ..files.tables.messages import ReadError, count, listing, on_lines, option, quote
from ..files.tables.options import Options
from ..files.tables.source import name_of
from ..files.tables.table import Column, Table
from ..runtime import lazy_pandas as pd
from ..runtime.printable import printable

SAMPLING = "sampling"
WEIGHT_TYPES = ("counts", SAMPLING)
_FRAME = "the DataFrame"
_ARGUMENTS = {*inspect.signature(reader.read).parameters} - {"path"}
_OUTCOMES = ("time", "event", "lower", "upper", "failures", "suspensions", "end_date")


class Sample(NamedTuple):
    data: Lifetimes  # a row for each row of `frame`: a subject's spells are not joined
    frame: pd.DataFrame  # under the DataFrame's index; a file's rows are counted from 0
    offset: np.ndarray | None
    cluster: np.ndarray | None  # each row's cluster, numbered from 0
    subject: np.ndarray | None  # likewise, where follow-up is split into several rows
    dropped: int  # rows that lacked a covariate
    notes: list[str]
    source: str
    label: str = ""  # the heading of the times, if they have one
    lines: np.ndarray | None = None  # each row's line in the file, or place in the DataFrame
    weight_type: str | None = None  # one of `WEIGHT_TYPES`, if it was declared

    @property
    def counts(self) -> np.ndarray | None:
        """The identical units that each row stands for; None if each row is one unit."""
        weights = self.data.weights
        sampled = self.weight_type == SAMPLING or is_fractional(self.data)
        return None if sampled or (weights == 1).all() else weights

    def by_line(self) -> pd.DataFrame:
        """The frame, under an index by which its rows can be found in the source."""
        if self.lines is None or self.source == _FRAME:
            return self.frame
        return self.frame.set_axis(pd.Index(self.lines, name="line"))

    @contextmanager
    def locating(self) -> Iterator[None]:
        """An error about a row of `data` names that row of the source, where none was dropped."""
        try:
            yield
        except RowError as error:
            if self.lines is None:
                raise
            if self.source == _FRAME:
                raise RowError(int(self.lines[error.row]), error.cause) from None
            cause = error.cause.replace(" (Lifetimes.from_intervals)", "")
            raise ValueError(f"{self.source}, line {self.lines[error.row]}: {cause}") from None


def read_sample(
    source: Any,
    variables: Sequence[str],
    *,
    offset: str | int | None = None,
    cluster: str | int | None = None,
    factors: Collection[str] = (),
    weight_type: str | None = None,
    **given: Any,
) -> Sample:
    """`given` are `lj.read`'s arguments. `factors` are variables that may mix numbers and words."""
    if unknown := sorted(given.keys() - _ARGUMENTS):
        raise TypeError(f"{unknown[0]} is not an argument: see lj.read for those that name columns")
    extras = {
        role: name for role, name in (("offset", offset), ("cluster", cluster)) if name is not None
    }
    for role, name in (given | extras).items():
        if isinstance(name, np.ndarray | pd.Series) and role not in ("event_value", "ignore"):
            raise TypeError(f"{role} must name a column: add these values to the table first")
    source, notes = as_source(source), list[str]()
    with _naming(source, notes) as file:
        options = reader.options_of(given, [*variables, *map(str, extras.values())])
        options = replace(options, regression=True)
        table = _table(source, given, options, notes)
        columns = {name: find(table, "covariate", name) for name in variables}
        others = {role: find(table, role, str(name)) for role, name in extras.items()}
        sheet, rows = reader.rows_of(table, options, notes)
        _check_roles(
            sheet, [*columns.values(), *([others["offset"]] if "offset" in others else [])]
        )
        data = rows.lifetimes()
        _check_weights(sheet, data, weight_type)
        if "cluster" in others:  # its repeats are allowed for
            subject = _clustered_subjects(sheet, rows, others["cluster"])
        else:
            subject = subjects_of(sheet, rows)
        places = (
            rows.line
            if isinstance(source, pd.DataFrame)
            else table.line_array.searchsorted(rows.line)
        )
        frame = _frame(source, table, columns, factors, options, notes, places)
        extra: Any = (
            _frame(source, table, others, ["cluster"], options, notes, places) if others else {}
        )
        kept = _complete([frame, extra], [*columns.values(), *others.values()], rows, notes)
        if not kept.all():
            frame, data = frame[kept], rows.at(kept).lifetimes()
            extra = {role: values[kept] for role, values in extra.items()}
        shift = (
            _offset(extra["offset"], others["offset"], rows.line[kept])
            if "offset" in others
            else None
        )
    return Sample(
        data,
        frame if isinstance(source, pd.DataFrame) else _with_integers(frame),
        shift,
        pd.factorize(extra["cluster"])[0] if "cluster" in others else None,
        None if subject is None else pd.factorize(subject[kept])[0],
        len(np.unique(rows.line[~kept])),
        notes,
        file,
        sheet.roles["time"].name if "time" in sheet.roles else "",
        rows.line[kept],
        weight_type,
    )


def read_covariates(
    source: Any, variables: Sequence[str], *, levels: Mapping[str, Any] | None = None, **given: Any
) -> tuple[pd.DataFrame, list[str]]:
    """Rows to predict at, none of which may lack a value; and the reader's notes.

    `levels` are each factor's, as fitted, and what is read is spelt as those are.
    """
    source, notes = as_source(source), list[str]()
    with _naming(source, notes):
        options = reader.options_of(given, variables)
        table = _table(source, given, options, notes, lifetimes=False)
        columns = {name: _needed(table, name) for name in variables}
        places = np.arange(len(table.lines))
        frame = _frame(source, table, columns, levels or (), options, notes, places, levels)
        if isinstance(source, pd.DataFrame):  # the formula names a missing value by its row's label
            return frame, notes
        for name, column in columns.items():
            if (empty := frame[name].isna().to_numpy()).any():
                cause, line = f"{column} has no value here", table.lines[empty.argmax()]
                raise ReadError(cause, "Fill it in, or delete the row", line)
    return _with_integers(frame), notes


def _needed(table: Table, name: str) -> Column:
    try:
        return find(table, "covariate", name)
    except ReadError as error:
        cause = f"the model needs a column {quote(name)}, but {error.cause}"
        raise ReadError(cause.replace(f"no column {quote(name)}", "none"), error.remedy) from None


def as_source(source: Any) -> Any:
    """Any table in memory as a pandas DataFrame. A file is left as it is."""
    if is_polars(source):
        return from_polars(source)
    if isinstance(source, Mapping) or getattr(getattr(source, "dtype", None), "names", None):
        return pd.DataFrame(source)
    return source.to_pandas() if hasattr(source, "to_pandas") else source


@contextmanager
def _naming(source: Any, notes: list[str]) -> Iterator[str]:
    """Errors and notes name the file, or speak of a DataFrame's rows in place of lines."""
    framed = isinstance(source, pd.DataFrame)
    file = _FRAME if framed else name_of(source)
    try:
        yield file
    except ReadError as error:
        if framed and error.line is not None:
            place = f"{file}, row {error.line} (counting from 0)"
            remedy = "Make it plain numbers" if "'# '" in error.remedy else error.remedy
            raise ReadError(error.cause, remedy, None, place) from None
        raise ReadError(error.cause, error.remedy, error.line, file) from None
    said = (re.sub(r"\bline(?=s? \d)", "row", note) if framed else note for note in notes)
    notes[:] = [printable(f"{file}: {note}") for note in dict.fromkeys(said)]


def _table(
    source: Any,
    given: Mapping[str, Any],
    options: Options,
    notes: list[str],
    lifetimes: bool = True,
) -> Table:
    if isinstance(source, pd.DataFrame):
        for name in ("sheet", "encoding", "delimiter"):
            if given.get(name) is not None:
                raise ReadError(f"only a file has a {name}", f"Drop {option(name, given[name])}")
        return frame_table(source)
    return (reader.table_of if lifetimes else reader.covariate_table)(source, given, options, notes)


def _check_weights(sheet: Sheet, data: Lifetimes, declared: str | None) -> None:
    if declared is None:
        return
    if declared not in WEIGHT_TYPES:
        raise ValueError(f"unknown weight_type {declared!r}: choose from {', '.join(WEIGHT_TYPES)}")
    if declared == SAMPLING and "weights" not in sheet.roles:
        remedy = f"Name it with {option('weights', 'NAME')}"
        raise ReadError("sampling weights were declared, but no column holds them", remedy)
    if declared != SAMPLING and is_fractional(data):
        remedy = f"Correct them, or give {option('weight_type', SAMPLING)}"
        raise ReadError("the weights were declared to be counts, but some are fractions", remedy)


def _check_roles(sheet: Sheet, columns: list[Column]) -> None:
    used = {column.position for column in columns}
    for column in sheet.among(*_OUTCOMES).values():
        if column.position in used:
            raise ReadError(
                f"{column} is both the outcome and a covariate", "Leave it out of the formula"
            )
    if not sheet.roles.keys() & {"event", "upper", "failures"}:
        for column in (c for c in columns if c.role == "event" and looks_like_status(c)):
            sheet.notes.append(
                f"{column} is a covariate, so every time was taken as a failure; if it is the"
                " status, leave it out of the formula"
            )
    if used and "failures" in sheet.roles and not sheet.roles.keys() & {"time", "lower", "upper"}:
        raise ReadError(
            "two lists of times do not say whose covariates a row holds",
            "Give each unit a row of its own, with a time and a status",
        )


def _clustered_subjects(sheet: Sheet, rows: Rows, cluster: Column) -> np.ndarray | None:
    """Rows of one cluster may share an id without being one subject's spells."""
    if "id" not in sheet.roles:
        places = cluster.distinct[1]
        alike = (c for c in sheet.spare if len(c.cells) == len(places))
        same = [c for c in alike if c.role == "id" and (c.distinct[1] == places).all()]
        sheet.spare = [column for column in sheet.spare if column not in same]
    return subjects_of(sheet, rows)


def _frame(
    source: Any,
    table: Table,
    columns: Mapping[str, Column],
    factors: Collection[str],
    options: Options,
    notes: list[str],
    places: np.ndarray,
    fitted: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """The columns at these rows of the table. Other rows, which `where` left out, are not read."""
    framed = isinstance(source, pd.DataFrame)
    index = source.index if framed else pd.RangeIndex(len(table.lines))
    if not columns:
        return pd.DataFrame(index=index[places])
    own, wanted = source if framed else None, np.zeros(len(index), bool)
    wanted[places] = True
    if not wanted.all():
        table, index = table.only(wanted.tolist()), index[wanted]
        by_position = {column.position: column for column in table.columns}
        columns = {name: by_position[column.position] for name, column in columns.items()}
        own, places = source[wanted] if framed else None, wanted.cumsum()[places] - 1
    values = covariates_of(table, columns, factors, options, notes, own, fitted)
    frame = pd.DataFrame(values, index=index, copy=False)
    return frame if np.array_equal(places, np.arange(len(frame))) else frame.iloc[places]


def _complete(frames: list[Any], columns: list[Column], rows: Rows, notes: list[str]) -> np.ndarray:
    """Which rows have every value."""
    lacking, causes = np.zeros(len(rows.line), bool), []
    for column, (_, values) in zip(columns, (c for f in frames for c in f.items()), strict=True):
        if (empty := pd.isna(values.to_numpy())).any():
            lacking |= empty
            causes.append(f"{column.label} ({len(np.unique(rows.line[empty]))})")
    if lacking.all():
        raise ReadError(f"every row lacks a value: in {listing(causes)}", "Leave out that column")
    if lacking.any():
        lines = np.unique(rows.line[lacking])
        notes.append(
            f"dropped {count(len(lines), 'row')} with a missing value, in {listing(causes)}:"
            f" {on_lines(lines[:9].tolist())}"
        )
    return ~lacking


def _offset(values: pd.Series, column: Column, lines: np.ndarray) -> np.ndarray:
    if values.dtype.kind not in "biuf":
        raise ReadError(f"the offset, {column}, is not numbers", "Choose another column")
    if not (finite := np.isfinite(offset := values.to_numpy(float))).all():
        raise ReadError(
            f"the offset, {column}, is infinite", "Correct the row", int(lines[finite.argmin()])
        )
    return offset


def _with_integers(frame: pd.DataFrame) -> pd.DataFrame:
    """So that a file's level 2 is not called 2.0."""
    floats = (pair for pair in frame.items() if pair[1].dtype.kind == "f")
    return frame.astype(
        {n: np.int64 for n, c in floats if (c == c.round().clip(-(2**53), 2**53)).all()}
    )
