"""What the caller has said about a file."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from lindley_jax.data.reader.messages import ReadError, option, quote

SPACE, NONE = "space", "none"
_DELIMITERS = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", " ": SPACE}


@dataclass(frozen=True)
class Options:
    columns: dict[str, str]  # by role: time, event, entry, lower, upper or weights
    ignore: tuple[str, ...]
    event_values: tuple[str, ...]
    delimiter: str | None
    decimal: str | None
    layout: str | None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise ReadError(
                f"{quote(self.decimal)} is not a decimal mark",
                f"Use {option('decimal', '.')} or {option('decimal', ',')}",
            )
        if self.layout not in (None, "table", "values"):
            raise ReadError(
                f"{quote(self.layout)} is not a layout",
                f"Use {option('layout', 'table')} or {option('layout', 'values')}",
            )
        mark = self.delimiter
        if mark not in (None, SPACE, NONE) and (
            len(str(mark)) != 1 or str(mark).isalnum() or mark in tuple('".+-\r\n')
        ):
            raise ReadError(
                f"{quote(mark)} cannot be a delimiter",
                f"Use a punctuation mark, tab, space or none, as in {option('delimiter', ';')}",
            )
        if self.layout == "values" and self.expects_columns:
            raise ReadError(
                "a plain list of values has no columns to choose from",
                f"Drop the options about columns, or {option('layout', 'values')}",
            )
        if self.columns.keys() & {"lower", "upper"} and (
            self.columns.keys() & {"time", "event"} or self.event_values
        ):
            raise ReadError(
                "lower and upper bounds cannot be combined with times or events",
                "Give --time and --event (time=, event=), or --lower and --upper (lower=, upper=)",
            )

    @property
    def expects_columns(self) -> bool:
        return bool(self.columns or self.ignore or self.event_values or self.layout == "table")


def delimiter_named(name: str | None) -> str | None:
    return None if name is None else _DELIMITERS.get(str(name).lower(), str(name).lower())


def as_texts(values: Any) -> tuple[str, ...]:
    """None, one value or several, as text."""
    if values is None:
        return ()
    if isinstance(values, str) or not isinstance(values, Iterable):
        return (str(values),)
    return tuple(map(str, values))
