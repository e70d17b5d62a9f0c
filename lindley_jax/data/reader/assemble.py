"""From columns with roles to Lifetimes."""

from __future__ import annotations

from dataclasses import replace
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from lindley_jax.data.lifetimes import Lifetimes, RowError
from lindley_jax.data.reader.events import failures
from lindley_jax.data.reader.messages import ReadError, count, on_lines, quote
from lindley_jax.data.reader.numbers import decimal_mark, parse
from lindley_jax.data.reader.options import Options
from lindley_jax.data.reader.table import Column, Table
from lindley_jax.data.reader.traps import note_odd_ends

Values = dict[str, NDArray[np.float64]]
_IF_EMPTY = {"entry": "Write 0 for a unit watched from new", "weights": "Write 1 for a single unit"}


def assemble(
    table: Table, roles: dict[str, Column], options: Options, notes: list[str]
) -> tuple[Lifetimes, list[int]]:
    """The data, and the line that each of their rows came from."""
    numeric = {role: column for role, column in roles.items() if role != "event"}
    decimal = options.decimal or decimal_mark(table, list(numeric.values()), notes)
    values = {role: parse(table, column, decimal, notes) for role, column in numeric.items()}
    ages = [role for role in ("time", "lower", "upper") if role in roles]
    note_odd_ends(table, roles[ages[0]], values[ages[0]], notes)

    kept = ~np.all([np.isnan(values[role]) for role in ages], axis=0)
    lines = list(compress(table.lines, kept))
    if not lines:
        raise ReadError(f"{roles[ages[0]]} holds no numbers", "Choose another column or file")
    if not kept.all():
        skipped = count(
            len(kept) - len(lines), "empty or NA cell" if "time" in roles else "empty row"
        )
        notes.append(f"{skipped} skipped, {on_lines(compress(table.lines, ~kept))}")
        values = {role: column[kept] for role, column in values.items()}
        roles = {role: replace(c, cells=list(compress(c.cells, kept))) for role, c in roles.items()}
    _check_cells(roles, values, lines)

    entry, weights = values.get("entry"), values.get("weights")
    try:
        if "time" in roles:
            observed = _observed(roles, lines, options, notes)
            return Lifetimes(values["time"], observed, entry, weights), lines
        return Lifetimes.from_intervals(*_bounds(values, lines, notes), entry, weights), lines
    except ReadError:
        raise
    except RowError as error:
        raise ReadError(error.cause, "Correct the row, or delete it", lines[error.row]) from None
    except ValueError as error:
        raise ReadError(str(error), "Check the columns you chose") from None


def _marked(column: Column) -> NDArray[np.bool_]:
    """Where a time is written as 12+."""
    return np.array([cell[-1:] == "+" for cell in column.cells], dtype=np.bool_)


def _check_cells(roles: dict[str, Column], values: Values, lines: list[int]) -> None:
    for role in values:
        column = roles[role]
        if role in _IF_EMPTY and (empty := np.isnan(values[role])).any():
            raise ReadError(f"{column} has no value here", _IF_EMPTY[role], lines[empty.argmax()])
        if role != "time" and (marked := _marked(column)).any():
            raise ReadError(
                f"{column} has {quote(column.cells[marked.argmax()])}, but only a time takes a +",
                "Remove the +; an empty upper bound marks a unit that had not failed",
                lines[marked.argmax()],
            )


def _observed(
    roles: dict[str, Column], lines: list[int], options: Options, notes: list[str]
) -> NDArray[np.bool_]:
    censored = _marked(roles["time"])
    if "event" not in roles:
        return ~censored
    failed = failures(roles["event"], lines, options.event_values, notes)
    if (both := failed & censored).any():
        time = quote(roles["time"].cells[both.argmax()])
        raise ReadError(
            f"{time} is marked as censored, but {roles['event']} says that the unit failed",
            "Correct one of the two",
            lines[both.argmax()],
        )
    return failed


def _bounds(
    values: Values, lines: list[int], notes: list[str]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    bounds = []
    for role, open_end, side in (("lower", 0.0, "left"), ("upper", np.inf, "right")):
        empty = np.isnan(values[role])
        if empty.any():
            notes.append(
                f"took {count(int(empty.sum()), f'empty or NA {role} bound')} as {side}-censored,"
                f" {on_lines(compress(lines, empty))}"
            )
        bounds.append(np.where(empty, open_end, values[role]))
    return bounds[0], bounds[1]
