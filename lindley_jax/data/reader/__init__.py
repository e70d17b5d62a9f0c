"""Reading lifetimes from files as people save them.

A source becomes a grid of cells (`text`, `workbook`), the grid a table (`header`, `table`,
`pasted`), and the table's columns get roles (`roles`) and become Lifetimes (`assemble`).
"""

from __future__ import annotations

import warnings
from collections.abc import Sequence

from lindley_jax.data.lifetimes import Lifetimes
from lindley_jax.data.reader.assemble import assemble
from lindley_jax.data.reader.grid import Grid
from lindley_jax.data.reader.header import find_body
from lindley_jax.data.reader.messages import ReadError, ReadWarning, option, printable
from lindley_jax.data.reader.options import Options, as_texts, delimiter_named
from lindley_jax.data.reader.pasted import as_one_column, is_pasted
from lindley_jax.data.reader.roles import assign
from lindley_jax.data.reader.source import Source, fetch, lines_of, name_of
from lindley_jax.data.reader.table import as_table
from lindley_jax.data.reader.text import read_text
from lindley_jax.data.reader.traps import check_single_column, check_spare_columns
from lindley_jax.data.reader.workbook import is_workbook, read_sheet

__all__ = ["ReadError", "ReadWarning", "read"]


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
    file = name_of(path)
    notes: list[str] = []
    given = zip(
        ("time", "event", "entry", "lower", "upper", "weights"),
        (time, event, entry, lower, upper, weights),
        strict=True,
    )
    try:
        options = Options(
            columns={role: str(name) for role, name in given if name is not None},
            ignore=as_texts(ignore),
            event_values=as_texts(event_value),
            delimiter=delimiter_named(delimiter),
            decimal=decimal,
            layout=layout,
        )
        data = _lifetimes(_grid(fetch(path), sheet, encoding, options, notes), options, notes)
    except ReadError as error:
        raise ReadError(error.cause, error.remedy, error.line, file) from None
    for note in notes:
        warnings.warn(printable(f"{file}: {note}"), ReadWarning, stacklevel=2)
    return data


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


def _lifetimes(grid: Grid, options: Options, notes: list[str]) -> Lifetimes:
    body = find_body(grid, options, notes)
    pasted = is_pasted(body, options)
    table = as_one_column(body, options, notes) if pasted else as_table(body, notes)
    check_single_column(table)
    roles, spare = assign(table, options, notes)
    check_spare_columns(table, spare)
    return assemble(table, roles, options, notes)
