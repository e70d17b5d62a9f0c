"""A column of status codes, as failures and the kinds of censoring."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ..tables.cells import is_missing, why_not_a_number
from ..tables.messages import ReadError, listing, option, quote, together
from ..tables.names import fold, may_be_reversed
from ..tables.options import Options
from ..tables.table import Column
from .codes import (
    FAILED,
    INTERVAL,
    KINDS,
    LEFT,
    RIGHT,
    SIGNED,
    code,
    is_blank,
    legend,
    marks_other_censoring,
    meaning,
    worded,
)

_MAYBE_NOT_RIGHT = r"-1|[li]c?|int|<=?|.*\b(left|interval|before|below|between|links).*"
_DECLARE = f"say which code is a failure with {option('event_value', 'CODE')}"


def kinds_of(
    column: Column,
    lines: Sequence[int],
    usual: Mapping[str, int],
    options: Options,
    notes: list[str],
) -> NDArray[np.int8]:
    """Each row's kind. `usual` is what the codes mean in this layout; "*" stands for the rest."""
    if column.dated:
        notes.append(f"took a date in {column} as a failure, and none as a unit still working")
        return np.array([RIGHT if is_missing(cell) else FAILED for cell in column.cells], np.int8)
    cells, places = column.distinct
    codes = {cell: code(cell) for cell in cells}
    present = set(codes.values())
    found = listing(quote(cell) if cell else "blank" for cell in codes)
    failed = {code(value) for value in options.event_values}
    said = dict.fromkeys(failed, FAILED) | _declared(options)

    def refusal(cell: str, cause: str, remedy: str) -> ReadError:
        return ReadError(cause, remedy, lines[column.cells.index(cell)])

    if marks_other_censoring(column) and not options.codes:
        raise ReadError(
            f"{column} seems to mark left or interval censoring, but a status marks survivors",
            f"Give {option('codes', '1=left,0=failed')} if 1 marks a unit that failed before its"
            " time. Otherwise write each row as two bounds",
            lines[0],
        )
    if not failed <= present and not failed | present <= {"0", "1"}:
        absent = listing(quote(v) for v in options.event_values if code(v) not in present)
        raise ReadError(
            f"{column} never holds {absent}; its codes are {found}", f"To go on, {_DECLARE}"
        )
    known = worded(column, present)
    for cell, word in codes.items():
        censored = known.get(word) == LEFT or (known.get(word) == INTERVAL and word != "i")
        if censored and word in failed and word not in _declared(options):
            raise refusal(
                cell,
                f"{quote(cell)} in {column} seems to mark a censored time, which"
                f" {option('event_value', cell)} would make an exact failure",
                "Leave that out to keep it censored. If those units did fail at just their times,"
                f" add {option('codes', f'{word}=failed')}",
            )
    conventional = {c: usual.get(c, usual.get("*") if c.isdigit() else None) for c in present}
    if all(conventional.get(c) in (None, kind) for c, kind in said.items()):
        known |= {c: kind for c, kind in conventional.items() if kind is not None}
    stated = legend(column, present)
    explained = {c: kind for c, kind in stated.items() if kind is not None}
    if any(explained.get(c, kind) != kind for c, kind in said.items()):
        notes.append(f"read {column} as you asked, though its header says otherwise")
    elif stated and not explained and not said:
        notes.append(f"the legend of {column} was not understood; if 1 is no failure, {_DECLARE}")
    known |= explained
    if failed:  # the caller has named the failures, so the other codes are censored somehow
        known = {c: kind for c, kind in known.items() if kind != FAILED}
    known |= said
    for cell, word in codes.items():
        if cell.startswith(("=", "#")):
            cause, remedy = why_not_a_number(cell)
            raise refusal(cell, f"{quote(cell)} in {column} {cause}", remedy)
        if is_blank(cell) and word not in known:
            raise refusal(
                cell,
                f"this row has no status in {column}, whose codes are {found}",
                blank_remedy(column) or "Fill it in, or delete the row",
            )
    unknown = {cell: word for cell, word in codes.items() if word not in known}
    # Where -1 is left-censored, 1 is a survivor; so beside failures coded 1, it cannot be.
    two_signs = present <= {"1", "-1"} and failed == {"1"}
    for cell, word in unknown.items():
        if re.fullmatch(_MAYBE_NOT_RIGHT, word.replace("_", " ")) and not two_signs:
            cause = f"{quote(cell)} in {column} may mean left- or interval-censored"
            raise refusal(cell, cause, _sides_remedy(word, present, known))
    if unknown and not said and not explained and present <= {"0", "1"}:
        if may_be_reversed(column.name):
            raise ReadError(
                f"in {column}, with the codes {found}, either code could mean a failure",
                f"Give {option('event_value', 0)} if 1, true or yes marks a censored unit,"
                f" or {option('event_value', 1)} if it marks a failure",
                lines[0],
            )
        known = {"1": FAILED, "0": RIGHT}
    elif unknown and not failed:
        cell = next(
            (cell for cell, word in unknown.items() if word not in "01"), next(iter(unknown))
        )
        raise refusal(
            cell,
            f"{column} has the codes {found}, not 0/1, true/false or yes/no",
            f"{_failures_remedy(column, known)}. If this is no status, leave it out with"
            f" {option('ignore', column.key)}",
        )
    elif len({*unknown.values()} | {c for c in present if known.get(c) == RIGHT}) > 1 and failed:
        others = listing(quote(cell) for cell in codes if known.get(codes[cell], RIGHT) == RIGHT)
        doubt = present == {"0", "1", "2"} and failed == {"1"} and "2" not in known
        advice = f". Only if 2 is left-censored, add {option('codes', '2=left')}" if doubt else ""
        notes.append(f"took all of {others} in {column} as censored{advice}")
    elif two_signs and unknown:
        notes.append(
            f"took -1 in {column} as right-censored; for left, give {option('codes', '-1=left')}"
        )
    elif not (unknown or present <= said.keys()) and (
        explained or not present <= {"0", "1"} - usual.keys()
    ):
        names = ["a failure", "right-censored", "left-censored", "interval-censored"]
        meanings = listing(f"{quote(cell)} as {names[known[word]]}" for cell, word in codes.items())
        if not failed or {LEFT, INTERVAL} & {known[word] for word in present}:
            notes.append(f"in {column}, took {meanings}")
    return np.array([known.get(codes[cell], RIGHT) for cell in cells], np.int8)[places]


def blank_remedy(column: Column, **also: str | int) -> str:
    """Where only the survivors are marked, or only the failures, a blank is the other kind."""
    blanks = sorted({code(cell) for cell in {*column.cells} if is_blank(cell)})
    marks = sorted({*map(code, {*column.cells})} - {*blanks})
    if len(blanks) != 1 or not 0 < len(marks) <= 8 or "0" in marks:
        return ""
    kinds = {*map(meaning, marks)}
    failure = f"{together(**also, event_value=blanks[0])} if a blank is a failure"
    codes = ",".join([f"{blanks[0]}=right", *(f"{mark}=failed" for mark in marks)])
    survivor = f"{together(**also, codes=codes)} if a blank is a survivor and the rest failed"
    if kinds == {RIGHT} or (kinds == {None} and len(marks) == 1 and may_be_reversed(column.name)):
        return f"Give {failure}"
    return f"Give {survivor}" if kinds <= {FAILED, None} else ""


def _failures_remedy(column: Column, known: Mapping[str, int]) -> str:
    """The codes that could be the failure, the likeliest first."""
    tally = Counter(map(code, column.sample))
    if len(tally) > 4:
        return f"If all but the failures are right-censored, {_DECLARE}"
    likely = [c for c, _ in tally.most_common() if c != "0" and known.get(c, FAILED) == FAILED]
    if "0" not in tally and all(map(str.isdigit, tally)):
        likely.sort(reverse=len(tally) == 2)  # R's 1 and 2; otherwise the first cause
    likely.sort(key=lambda c: c not in known)
    ways = [f"{option('event_value', c)} if {quote(c)} is the only failure" for c in likely]
    if 1 < len(likely) < len(tally):
        codes = ",".join(f"{c}={'failed' if c in likely else 'right'}" for c in sorted(tally))
        ways.append(f"{option('codes', codes)} if each of these is one")
    return (
        f"Give {', or '.join(ways)}; the other codes are then right-censored. For other meanings,"
        f" --codes gives each code its kind ({listing(KINDS)})"
    )


def _sides_remedy(word: str, present: set[str], known: Mapping[str, int]) -> str:
    """For a code that may mean left- or interval-censored."""
    if word == "left" or (word.startswith("left ") and "cens" not in word):
        way = f"{option('event_value', word)} if leaving is the failure"
        if FAILED in map(known.get, present):
            way = f"{option('codes', f'{word}=right')} if the unit left the study unfailed"
        return f"Give {way}. If it had failed before its time, write 'left-censored'"
    usual = SIGNED if "-1" in present else {}
    kinds = {c: usual.get(c, known.get(c, meaning(c))) for c in sorted(present)[:8]}
    text = ",".join(f"{c}={'KIND' if k is None else [*KINDS][k]}" for c, k in kinds.items())
    return f"Say what each code means ({listing(KINDS)}), as in {option('codes', text)}"


def _declared(options: Options) -> dict[str, int]:
    kinds = KINDS | {"exact": FAILED}
    for _, kind in options.codes:
        if fold(kind) not in kinds:
            raise ReadError(
                f"{quote(kind)} is not a kind of observation",
                f"Use {listing(KINDS)}, as in {option('codes', 'L=left')}",
            )
    return {code(value): kinds[fold(kind)] for value, kind in options.codes}
