"""Cells in rows: what text files and workbooks have in common."""

from __future__ import annotations

from dataclasses import dataclass

Row = tuple[str, ...]


@dataclass(frozen=True)
class Grid:
    rows: list[Row]  # cells are stripped, and a blank line is ()
    lines: list[int]  # where each row starts in the file
    delimiter: str = ""  # none in a workbook
    loose: bool = False  # split at runs of spaces, so an empty cell leaves no trace
    listed: bool = False  # written as a list, such as R's c(...)
    quoted_labels: bool = False  # rows start with a quoted cell, as R's row names do


class Stored(str):
    """A workbook's number, whose decimal mark is never in doubt."""

    __slots__ = ()


def trimmed(row: Row) -> Row:
    """A row without the empty cells at its end."""
    end = len(row)
    while end and not row[end - 1]:
        end -= 1
    return row[:end]
