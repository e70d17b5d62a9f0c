"""Reading lifetimes from files as people save them.

A source becomes a grid of cells (`text`, `workbook`), the grid a table (`header`, `table`,
`pasted`), and the table's columns get roles (`roles`) and become Lifetimes (`assemble`).
"""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

from lindley_jax.data.lifetimes import Lifetimes
from lindley_jax.data.printable import printable
from lindley_jax.data.reader.assemble import assemble
from lindley_jax.data.reader.grid import Grid
from lindley_jax.data.reader.header import find_body
from lindley_jax.data.reader.messages import ReadError, ReadWarning, option
from lindley_jax.data.reader.options import Options, as_texts, delimiter_named
from lindley_jax.data.reader.pasted import as_one_column, is_pasted
from lindley_jax.data.reader.roles import assign
from lindley_jax.data.reader.source import Source, fetch, lines_of, name_of
from lindley_jax.data.reader.table import Column, Table, as_table
from lindley_jax.data.reader.text import read_text
from lindley_jax.data.reader.traps import check_single_column, check_spare_columns
from lindley_jax.data.reader.workbook import is_workbook, read_sheet

__all__ = ["ReadError", "ReadWarning", "read"]

_ROLES = ("time", "event", "entry", "lower", "upper", "weights")


def read(
    path: Source,
    time: str | int | None = None,
    event: str | int | None = None,
    *,
    entry: str | int | None = None,
    lower: str | int | None = None,
    upper: str | int | None = None,
    weights: str | int | None = None,
    event_value: str | float | Sequence[str | float] | None = None,
    ignore: str | int | Sequence[str | int] | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    layout: str | None = None,
) -> Lifetimes:
    """Read lifetimes from a text file, an xlsx workbook, an open file, or "-" for standard input.

    Columns and sheets go by name, in any letter case, or by position counted from 1.
    `event_value` is the code, or codes, of a failure. `ignore` names columns that only look like
    a status, counts or entry ages. `encoding`, `delimiter` (a character, "tab", "space" or
    "none"), `decimal` ("." or ",") and `layout` ("table", or "values" if every number is a
    lifetime) are needed only where the file leaves them open.

    A bad or ambiguous file raises ReadError. Choices made and rows skipped are ReadWarnings.
    """
    reading = read_with_context(
        path,
        time=time,
        event=event,
        entry=entry,
        lower=lower,
        upper=upper,
        weights=weights,
        event_value=event_value,
        ignore=ignore,
        sheet=sheet,
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        layout=layout,
    )
    for note in reading.notes:
        warnings.warn(note, ReadWarning, stacklevel=2)
    return reading.data


class Reading(NamedTuple):
    data: Lifetimes
    source: str
    label: str  # the heading of the times, if they have one
    lines: list[int]  # where each row of the data is in the file
    notes: list[str]


def read_with_context(path: Source, **given: Any) -> Reading:
    """`read`, with what the command needs in order to speak of the file."""
    file = name_of(path)
    notes: list[str] = []
    try:
        options = Options(
            columns={role: str(given[role]) for role in _ROLES if given.get(role) is not None},
            ignore=as_texts(given.get("ignore")),
            event_values=as_texts(given.get("event_value")),
            delimiter=delimiter_named(given.get("delimiter")),
            decimal=given.get("decimal"),
            layout=given.get("layout"),
        )
        grid = _grid(fetch(path), given.get("sheet"), given.get("encoding"), options, notes)
        table, roles = _columns(grid, options, notes)
        data, lines = assemble(table, roles, options, notes)
    except ReadError as error:
        raise ReadError(error.cause, error.remedy, error.line, file) from None
    label = roles["time"].name if "time" in roles else ""
    return Reading(data, file, label, lines, [printable(f"{file}: {note}") for note in notes])


def _grid(
    content: bytes | str,
    sheet: str | int | None,
    encoding: str | None,
    options: Options,
    notes: list[str],
) -> Grid:
    if isinstance(content, bytes) and is_workbook(content):
        return read_sheet(content, sheet, notes)
    names = [*options.columns.values(), *options.ignore, *options.event_values]
    lines = lines_of(content, encoding, names, notes)
    if sheet is not None:
        raise ReadError(
            "this is a text file, so it has no sheets", f"Drop {option('sheet', sheet)}"
        )
    return read_text(lines, options, notes)


def _columns(grid: Grid, options: Options, notes: list[str]) -> tuple[Table, dict[str, Column]]:
    body = find_body(grid, options, notes)
    pasted = is_pasted(body, options)
    table = as_one_column(body, options, notes) if pasted else as_table(body, notes)
    check_single_column(table)
    roles, spare = assign(table, options, notes)
    check_spare_columns(table, spare)
    return table, roles
