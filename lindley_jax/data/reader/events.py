"""A column of status codes, as failures and survivors."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from lindley_jax.data.reader.cells import is_missing, number, why_not_a_number
from lindley_jax.data.reader.messages import ReadError, listing, option, quote
from lindley_jax.data.reader.names import fold, may_mark_survivors
from lindley_jax.data.reader.table import Column

_BOOLEAN = {"true": "1", "yes": "1", "false": "0", "no": "0"}
_STATUS_WORDS = {"dead", "died", "death", "alive", "failed", "failure", "fail", "event", "censored"}
_STATUS_WORDS |= {"suspended", "suspension", "running", "survived", "working", "broken", "+", "*"}
_STATUS_PAIRS = [{"1", "2"}, {"1", "-1"}, {"f", "s"}, {"f", "c"}, {"t", "f"}, {"y", "n"}]
_DECLARE = f"say which code is a failure with {option('event_value', 'CODE')}"


def code(cell: str) -> str:
    """One spelling for each code: 1.0, TRUE and Yes are all 1."""
    for mark in ".,":
        if (value := number(cell, mark)) is not None:
            return f"{value:.15g}"
    return _BOOLEAN.get(fold(cell), fold(cell))


def codes_of(cells: list[str]) -> set[str]:
    return {code(cell) for cell in set(cells) if not is_missing(cell)}


def looks_like_status(cells: list[str]) -> bool:
    if len(set(cells[:100])) > 20 or len(set(cells)) > 20:  # the first test spares long columns
        return False
    codes = codes_of(cells)
    binary = bool(codes) and codes <= {"0", "1"}
    return binary or codes in _STATUS_PAIRS or not _STATUS_WORDS.isdisjoint(codes)


def failures(
    column: Column, lines: list[int], declared: tuple[str, ...], notes: list[str]
) -> NDArray[np.bool_]:
    """True where the unit failed. `declared` are the codes that the caller says mean so."""
    codes = {cell: code(cell) for cell in dict.fromkeys(column.cells)}
    found = listing(quote(cell) if cell else "blank" for cell in codes)

    def refusal(cell: str, cause: str, remedy: str) -> ReadError:
        return ReadError(cause, remedy, lines[column.cells.index(cell)])

    if may_mark_survivors(column.name) and fold(column.name).startswith(("left", "interval")):
        raise ReadError(
            f"{column} seems to mark left or interval censoring, but a status marks survivors",
            f"Write each row as two bounds, for {option('lower', 'NAME')} and"
            f" {option('upper', 'NAME')}",
            lines[0],
        )
    for cell in codes:
        if cell.startswith(("=", "#")):
            cause, remedy = why_not_a_number(cell)
            raise refusal(cell, f"{quote(cell)} in {column} {cause}", remedy)
        if is_missing(cell) and code(cell) not in map(code, declared):
            raise refusal(
                cell,
                f"this row has no status in {column}, whose codes are {found}",
                f"Fill it in or delete the row. For codes other than 0 and 1, {_DECLARE}",
            )
    failed = {code(value) for value in declared} or {"1"}
    if not declared:
        for cell in codes:
            if codes[cell] not in ("0", "1"):
                raise refusal(
                    cell,
                    f"{column} has the codes {found}, not 0/1, true/false or yes/no",
                    f"If they are right, {_DECLARE}. If this is no status, leave it out with"
                    f" {option('ignore', column.key)}",
                )
        if may_mark_survivors(column.name):
            raise ReadError(
                f"in {column}, with the codes {found}, either code could mean a failure",
                f"Give {option('event_value', 0)} if 1, true or yes marks a censored unit,"
                f" or {option('event_value', 1)} if it marks a failure",
                lines[0],
            )
    present = set(codes.values())
    if not failed <= present and not failed | present <= {"0", "1"}:
        absent = listing(quote(value) for value in declared if code(value) not in present)
        raise ReadError(
            f"{column} never holds {absent}; its codes are {found}", f"To go on, {_DECLARE}"
        )
    if len(present - failed) > 1:
        others = listing(quote(cell) for cell in codes if codes[cell] not in failed)
        notes.append(f"took all of {others} in {column} as censored")
    is_failure = {cell: codes[cell] in failed for cell in codes}
    return np.fromiter(map(is_failure.__getitem__, column.cells), np.bool_, len(column.cells))
