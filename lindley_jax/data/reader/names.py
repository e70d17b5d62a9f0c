"""What a column's name suggests about its contents."""

from __future__ import annotations

import re
import unicodedata

from lindley_jax.data.reader.cells import UNITS


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


_CENSORED = _set(
    "cens censor censored censoring censure cnsr suspended suspension alive survived running"
    " working zensiert censurado runout"
)
# In order of precedence: "entry time" is an entry, and "failure time" is a time.
_BY_WORD = {
    "entry": _set("entry enter entered start tstart truncation trunc truncated"),
    "lower": _set("lower"),
    "upper": _set("upper"),
    "time": _set(
        "time times lifetime lifetimes duration durations futime ttf zeit dauer lebensdauer"
        " temps durée tiempo tempo tijd czas время"
    ),
    "weights": _set("count counts freq frequency qty quantity failures deaths anzahl"),
    "event": _CENSORED
    | _set("status event events failed failure fail dead death died delta fustat ausfall statut"),
    "id": _set("id index serial unnamed"),
}
_BY_NAME = {
    "time": _set("t life exit stop tstop hours days weeks months years minutes seconds cycles")
    | _set("hour week"),
    "lower": _set("left l lo low lb from"),
    "upper": _set("right r u hi high ub to"),
    "weights": _set("n w wt weight weights number num units"),
    "event": _set("observed outcome state d e"),
    "id": _set("no nr obs row rownames unit item specimen sample subject patient case i"),
    "group": _set("sex gender group arm treatment trt rx batch lot site stage type machine"),
}


def fold(text: str) -> str:
    """Text as it is compared: in any letter case, spacing or Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def bare(name: str) -> str:
    """A name without its unit or legend: Time (h) is time."""
    return fold(re.split(r"[(\[]", name, maxsplit=1)[0])


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", bare(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))


def role_of(name: str) -> str | None:
    """One of the roles above, if the name suggests it."""
    words = _words(name)
    for role, known in _BY_WORD.items():
        if known.intersection(words):
            # "days_to_death" holds times, although it speaks of death.
            return "time" if role == "event" and _BY_NAME["time"] & UNITS & {*words} else role
    if name == "#":
        return "id"
    return next((r for r, known in _BY_NAME.items() if " ".join(words) in known), None)


def may_mark_survivors(name: str) -> bool:
    """In a column called "censored", 1 is a survivor to some authors and a failure to others."""
    return not _CENSORED.isdisjoint(_words(name))
