"""What the caller has said about a file."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from .messages import ReadError, option, quote

ROLES: tuple[str, ...] = (
    "time",
    "event",
    "entry",
    "lower",
    "upper",
    "weights",
    "id",
    "start_date",
    "end_date",
)
ROLES += ("failures", "suspensions", "at_risk", "cutoff")
SPACE, NONE = "space", "none"
_DELIMITERS = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", " ": SPACE}


@dataclass(frozen=True)
class Options:
    columns: dict[str, str]  # by role
    ignore: tuple[str, ...]
    event_values: tuple[str, ...]
    delimiter: str | None
    decimal: str | None
    layout: str | None
    codes: tuple[tuple[str, str], ...] = ()
    where: tuple[tuple[str, str], ...] = ()
    until: str | None = None
    date_order: str | None = None
    covariates: tuple[str, ...] = ()  # columns that a regression uses
    regression: bool = False  # even one that uses none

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
        if self.date_order not in (None, "dmy", "mdy", "ymd"):
            raise ReadError(
                f"{quote(self.date_order)} is not an order of day, month and year",
                f"Use dmy, mdy or ymd, as in {option('date_order', 'dmy')}",
            )

    @property
    def expects_columns(self) -> bool:
        said = self.columns or self.ignore or self.event_values or self.codes or self.where
        return bool(said or self.until or self.covariates or self.layout == "table")

    @property
    def names_times(self) -> bool:
        return bool(self.columns.keys() & {"time", "lower", "end_date", "failures"})


def delimiter_named(name: str | None) -> str | None:
    return None if name is None else _DELIMITERS.get(str(name).lower(), str(name).lower())


def as_texts(values: Any) -> tuple[str, ...]:
    """None, one value or several, as text."""
    if values is None:
        return ()
    if isinstance(values, str) or not isinstance(values, Iterable):
        return (str(values),)
    return tuple(map(str, values))


def as_pairs(name: str, values: Any, example: str) -> tuple[tuple[str, str], ...]:
    """A mapping, or texts such as "arm=A", as pairs. A key may have several values."""
    if isinstance(values, Mapping):
        return tuple((str(key), text) for key, value in values.items() for text in as_texts(value))
    texts = as_texts(values)
    if name == "codes":
        texts = tuple(part for text in texts for part in text.split(","))
    for text in texts:
        if "=" not in text:
            raise ReadError(f"{quote(text)} has no =", f"Write it as in {option(name, example)}")
    parts = (text.partition("=") for text in texts)
    return tuple((key.strip(), value.strip()) for key, _, value in parts)
