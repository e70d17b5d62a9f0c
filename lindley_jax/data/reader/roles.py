"""Deciding which column is the times, the events, the bounds, the entry ages or the counts."""

from __future__ import annotations

import difflib

from lindley_jax.data.reader.cells import counts_rows, is_date, why_not_a_number
from lindley_jax.data.reader.events import codes_of, looks_like_status
from lindley_jax.data.reader.messages import ReadError, listing, option, quote
from lindley_jax.data.reader.names import bare, fold
from lindley_jax.data.reader.options import Options
from lindley_jax.data.reader.table import Column, Table

_MEANING = {
    "event": "a censoring status",
    "entry": "ages at entry",
    "weights": "counts",
    "lower": "lower bounds",
    "upper": "upper bounds",
}


def assign(
    table: Table, options: Options, notes: list[str]
) -> tuple[dict[str, Column], list[Column]]:
    """The columns in use, by role, and the spare ones that the caller has not dismissed."""
    roles = {role: _find(table, role, name) for role, name in options.columns.items()}
    ignored = [_find(table, "ignore", name) for name in options.ignore]
    claimed = [*roles.values(), *dict.fromkeys(ignored)]
    if twice := [column for column in claimed if claimed.count(column) > 1]:
        raise ReadError(f"{twice[0]} is given two roles", "Name a different column for each")
    spare = [column for column in table.columns if column not in claimed]
    taken = []

    def take(role: str, column: Column, meaning: str) -> None:
        roles[role] = column
        spare.remove(column)
        taken.append(f"{column} as {meaning}")

    if _has_bounds(roles, spare, options):
        for role in ("lower", "upper"):
            if role not in roles:
                take(role, _bound(role, spare), f"the {_MEANING[role]}")
    else:
        if "time" not in roles:
            take("time", _times(table, spare), "the times")
        if "event" not in roles and (status := _status(table, spare, options)):
            failure = listing(options.event_values) or "1, true or yes"
            take("event", status, f"the events (a failure is {failure})")
    if taken and (len(table.columns) > 1 or table.columns[0].role in (*_MEANING, "id")):
        unused = f"; not used: {listing(c.label for c in spare)}" if spare else ""
        notes.append(f"took {' and '.join(taken)}{unused}")
    for column in spare:
        if suspected := _suspected_role(column, roles):
            cause = f"{column} looks like {_MEANING[suspected]}"
            remedy = (
                f"Use it with {option(suspected, column.key)},"
                f" or leave it out with {option('ignore', column.key)}"
            )
            if suspected == "event" and "lower" in roles:
                remedy = f"Bounds need no status: leave it out with {option('ignore', column.key)}"
            if not options.columns.keys() & {"time", "lower"}:
                raise ReadError(cause, remedy, table.lines[0])
            notes.append(f"{cause}, but was not used. {remedy}")
    return roles, spare


def _find(table: Table, role: str, name: str) -> Column:
    for found in (
        [c for c in table.columns if c.name == name and name],
        [c for c in table.columns if c.name and fold(c.name) == fold(name)],
        [c for c in table.columns if c.name and bare(c.name) == fold(name)],
        [c for c in table.columns if str(c.position) == name],
    ):
        if len(found) == 1:
            return found[0]
        if found:
            raise ReadError(
                f"columns {listing(c.position for c in found)} are all called {quote(name)}",
                f"Choose one by position, as in {option(role, found[0].position)}",
            )
    keys = {fold(column.name): column.key for column in table.columns if column.name}
    close = difflib.get_close_matches(fold(name), keys, n=1)
    example = keys[close[0]] if close else table.columns[0].key
    columns = listing((column.label for column in table.columns), most=20)
    raise ReadError(
        f"there is no column {quote(name)}; "
        + (f"the columns are {columns}" if keys else f"there is no header, only columns {columns}"),
        f"Give a name, or a position counted from 1, as in {option(role, example)}",
    )


def _has_bounds(roles: dict[str, Column], spare: list[Column], options: Options) -> bool:
    if roles.keys() & {"lower", "upper"}:
        return True
    suggested = {column.role for column in spare} | roles.keys()
    timed = options.event_values or "time" in suggested or "event" in roles
    return not timed and {"lower", "upper"} <= suggested


def _bound(role: str, spare: list[Column]) -> Column:
    found = [column for column in spare if column.role == role]
    if len(found) != 1:
        raise ReadError(
            f"it is not clear which column holds the {_MEANING[role]}",
            f"Name it with {option(role, found[0].key if found else 'NAME')}",
        )
    return found[0]


def _times(table: Table, spare: list[Column]) -> Column:
    if len(table.columns) == len(spare) == 1:
        return spare[0]
    named = [column for column in spare if column.role == "time"]
    found = [column for column in spare if _could_be_times(column, bool(table.body.header))]
    # Between spaces, a title such as "Failure times of pumps" can pass for a header.
    if named and not (table.grid.loose and any(column.role is None for column in found)):
        found = [column for column in named if column.numeric] or named
    elif len(found) > 1:
        measured = [column for column in found if not counts_rows(column.cells)]
        # Beside whole numbers, 1, 2, 3, ... could be the times, and the others their counts.
        if len(measured) == 1 and not all(map(str.isdigit, measured[0].sample)):
            found = measured
    if len(found) == 1:
        return found[0]
    if found:
        raise ReadError(
            f"several columns could be the times: {listing(c.label for c in found)}",
            f"Choose one, as in {option('time', found[0].key)}, or give"
            f" {option('layout', 'values')} if every number is a lifetime",
            table.lines[0],
        )
    dates = [cell for column in spare for cell in column.sample[:1] if is_date(cell)]
    raise ReadError(
        f"none of the columns looks like times: {listing(c.label for c in table.columns)}",
        why_not_a_number(dates[0])[1] if dates else f"Name one with {option('time', 'NAME')}",
        table.lines[0],
    )


def _could_be_times(column: Column, headed: bool) -> bool:
    if not column.numeric or column.role in ("id", "entry") or looks_like_status(column.cells):
        return False
    if not column.name and headed and column.position == 1:
        return False  # the row names of R and pandas
    whole = all(map(str.isdigit, column.sample))
    if column.role in ("weights", "group"):
        return not whole
    return not (column.role == "event" and whole and len(set(column.sample)) <= 3)


def _status(table: Table, spare: list[Column], options: Options) -> Column | None:
    found = [column for column in spare if column.role == "event" and _is_coded(column)]
    lookalikes = [c for c in spare if c.role != "id" and looks_like_status(c.cells)]
    bare_pairs = len(table.columns) == 2 and not table.body.header and not table.body.titled
    if not found and (options.event_values or bare_pairs):
        found = lookalikes
    if len(found) > 1:
        raise ReadError(
            f"several columns look like a censoring status: {listing(c.label for c in found)}",
            f"Choose one, as in {option('event', found[0].key)}, or leave each out, as in"
            f" {option('ignore', found[0].key)}",
            table.lines[0],
        )
    if options.event_values and not found:
        raise ReadError(
            "an event value was given, but no column looks like a censoring status",
            f"Name the column with {option('event', 'NAME')}",
        )
    return found[0] if found else None


def _is_coded(column: Column) -> bool:
    """A column called "delta" or "e" may hold measurements instead."""
    return not column.numeric or len(codes_of(column.sample)) <= 10


def _suspected_role(column: Column, roles: dict[str, Column]) -> str | None:
    if column.role in roles or column.role in ("id", "group", "time") or not column.sample:
        return None
    if column.role in ("entry", "lower", "upper") and column.numeric:
        return column.role
    if column.role == "weights" and column.numeric:
        whole = all(code.isdigit() for code in codes_of(column.sample))
        return "weights" if whole and not _numbers_rows(column) else None
    if "event" in roles or _numbers_rows(column):
        return None
    if column.role == "event" or looks_like_status(column.cells):
        return "event"
    return None


def _numbers_rows(column: Column) -> bool:
    return column.position == 1 and counts_rows(column.cells)
