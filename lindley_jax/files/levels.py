"""When two spellings are one level of a factor, and when they only look as if they might be."""

import re
from collections.abc import Collection
from contextlib import suppress
from typing import Any
from unicodedata import category, normalize

from ..runtime import lazy_pandas as pd
from .layouts.codes import code
from .tables.names import fold

DIGITS = 15  # that float64 is sure to keep
_TRUTH = frozenset({"true", "false", "yes", "no"})
_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ]\d.*)?")
_DURATION = re.compile(r"-?\d+ days?,? \S+|\d+:\d\d:\d\d[.\d]*")  # as pandas and Python print one
_ACCENTS = re.compile("[\u0300-\u036f]")
_PUNCTUATION = str.maketrans("\u2010\u2011\u2012\u2013\u2014\u2212\u2018\u2019_", "------'' ")


def same_level(value: Any, levels: Collection[Any]) -> Any:
    """The one level that a value surely stands for, or None.

    A file's "2" is the level 2, "false" is FALSE, and a date is the same however it is printed.
    """
    if value in levels:
        return value
    alike = [level for level in levels if _is_same(value, level)]
    return alike[0] if len(alike) == 1 else None


def _is_same(one: Any, other: Any) -> bool:
    first, second = (normalize("NFC", str(value)).strip() for value in (one, other))
    if first == second:
        return True
    if (moment := _moment(first)) is not None:
        # A duration in nanoseconds is held as a whole number.
        return moment == _moment(second) or (type(other) is int and moment.value == other)
    as_numbers = isinstance(one, str) != isinstance(other, str)
    return (as_numbers or fold(first) in _TRUTH or fold(second) in _TRUTH) and code(first) == code(
        second
    )


def _moment(text: str) -> Any:
    """A date or a duration, if the text is one."""
    with suppress(ValueError):
        if _DATE.fullmatch(text):
            return pd.Timestamp(text)
        if _DURATION.fullmatch(text):
            return pd.Timedelta(text)
    return None


def likeness(level: str) -> str | float:
    """What levels share if one could be a slip for another."""
    text = _ACCENTS.sub("", normalize("NFKD", level)).translate(_PUNCTUATION)
    text = fold("".join(c for c in text if category(c) != "Cf"))  # those have no width
    if len(text) <= DIGITS and re.fullmatch(r"-?\d+([.,]\d*)?(e\d\d?)?", text):
        return float(text.replace(",", "."))
    return re.sub(r"(?<=[^\W\d])[ .-]+(?=[^\W\d])", "", text).strip(" '\"").rstrip(" .,;:\u3002")
