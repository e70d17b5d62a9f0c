"""Every column is accounted for: one that could change the likelihood is never just dropped."""

from __future__ import annotations

import re
from collections.abc import Iterator
from math import inf

from ..tables import names
from ..tables.cells import RECALCULATE, counts_rows, is_missing
from ..tables.limits import SAMPLE
from ..tables.messages import ReadError, listing, option, quote, together
from ..tables.table import Column
from .codes import (
    RIGHT,
    codes_of,
    ends_intervals,
    is_tally,
    is_worded,
    looks_like_status,
    marks_other_censoring,
    meaning,
)
from .dates import is_span
from .events import blank_remedy
from .roles import pair_remedy
from .rows import Sheet
from .suspicion import Suspicion, use_as
from .tallies import life_table_parts, survivor_counts, unit_counts

_UNFAILED = re.compile(
    r"(?<!un)(?<!not )(?<!non-)\b(schedul|planned|preventi|prevent\w* maint|routine|upgrade|retired"
    r"|end of (test|study)|no fault|nff\b|pm\b|sold|moved|transfer|lost|withdr|censor|suspen)"
)


def account_for(sheet: Sheet) -> None:
    if (time := sheet.roles.get("time")) and time.numeric and time.dated:
        sheet.notes.append(f"{time} looks like dates, but its numbers were read as lifetimes")
    dates = [column for column in sheet.spare if column.dated]
    worked_out = time and (
        time.role == "time" or time.called("aval") or names.hints_at_duration(time.name)
    )
    if dates[1:] and time and not worked_out and not is_span(time, dates[0], dates[1]):
        cause = f"the span from {dates[0]} to {dates[1]} could be the lifetime"
        sheet.doubt(cause, pair_remedy(*dates[:2]), stop=False)
    for column in sheet.spare:
        numbering = column.position == 1 and (
            counts_rows(column.cells) or (not column.name and sheet.table.body.header)
        )
        label = column.role == "id" or column.called(names.SUBJECT)
        copy = time and column.role in (None, "time") and column.rough == time.rough
        if not column.sample and column.called(names.COUNTS, names.IN_STATE, names.ENTRY, "n"):
            sheet.notes.append(f"{column} is empty, so it was not used")
        if numbering or label or copy or not codes_of(column.cells[:SAMPLE]) | {*column.sample}:
            continue
        suspects = (
            _formulas,
            life_table_parts,
            _ages,
            _reasons,
            _status,
            survivor_counts,
            unit_counts,
            _entry,
        )
        for suspect in (_end_dates,) if column.dated else suspects:
            if found := next(suspect(sheet, column), None):
                remedy = f"{found.remedy}, or leave it out with {option('ignore', column.key)}"
                sheet.doubt(f"{column} looks like {found.meaning}", remedy, stop=found.stops)
                break


def _lacks_status(sheet: Sheet) -> bool:
    """Whether nothing yet tells the survivors from the failures."""
    if sheet.roles.keys() & {"event", "failures", "at_risk", "followed"}:
        return False
    upper = sheet.roles.get("upper")
    return not upper or inf not in upper.rough


def _formulas(sheet: Sheet, column: Column) -> Iterator[Suspicion]:
    """With no values to go by, the name alone must clear the column."""
    if not any(re.match(r"=[\w(.-]", cell) for cell in column.sample):
        return
    matters = column.called(names.COUNTS, names.IN_STATE, names.ENTRY, names.AT_RISK, "n")
    if matters or column.role in ("lower", "upper", "suspensions"):
        raise ReadError(
            f"{column} could change the fit, but holds formulas with no saved result",
            f"{RECALCULATE}, or leave it out with {option('ignore', column.key)}",
            sheet.table.lines[0],
        )
    if _lacks_status(sheet) and not column.called(names.COVARIATE):
        yield Suspicion("a possible status, in formulas with no saved result", RECALCULATE)


def _end_dates(sheet: Sheet, column: Column) -> Iterator[Suspicion]:
    ended = column.called(names.LAST_DATE) and any(map(is_missing, column.cells))
    if ended and "time" in sheet.roles and _lacks_status(sheet):
        remedy = f"If a unit with no date had not failed, give {option('event', column.key)}"
        yield Suspicion("a censoring status", remedy)


def _reasons(sheet: Sheet, column: Column) -> Iterator[Suspicion]:
    """Why each unit's record ended: some reasons are no failure."""
    if column.numeric or not _lacks_status(sheet) or is_worded(column):
        return
    codes, named = sorted(codes_of(column.sample)), column.called(names.REASON)
    unfailed = [c for c in codes if _UNFAILED.search(c) or (len(c) > 3 and meaning(c) == RIGHT)]
    remedy = (
        f"Give {option('event', column.key)}, and --event-value for each reason that is a failure"
    )
    if unfailed and len(codes) <= 8 and "," not in "".join(codes):
        kinds = [f"{c}={'right' if c in unfailed else 'failed'}" for c in codes]
        both = together(event=column.key, codes=",".join(kinds))
        remedy = f"Give {both} if only {listing(map(quote, unfailed))} had not failed"
    if len(codes) > 1 and (unfailed or column.called(r"(?!.*fail).*(reason|why|removal).*")):
        stops = bool(unfailed) and (named or looks_like_status(column))
        yield Suspicion("reasons for removal, not all of them failures", remedy, stops)


def _ages(sheet: Sheet, column: Column) -> Iterator[Suspicion]:
    roles, time = sheet.roles, sheet.roles.get("time")
    if not column.numeric or codes_of(column.sample) <= {"0", "inf"}:
        return
    if column.called(names.CUTOFF, "cutoff"):
        remedy = f"If units that fail later are absent, give {option('cutoff', column.key)}"
        yield Suspicion("ages of right truncation", remedy, column.called(names.CUTOFF))
    if (
        time
        and "event" in roles
        and "upper" not in roles
        and ends_intervals(time, column, roles["event"])
    ):
        raise ReadError(
            f"{column} seems to end the intervals that R codes as 3",
            use_as("upper", column) + f", or leave it out with {option('ignore', column.key)}",
            sheet.table.lines[0],
        )
    if time and "failures" not in roles:
        if column.called(names.START) and time.called(names.END) and "entry" not in roles:
            yield Suspicion("ages at entry, or lower bounds", pair_remedy(column, time))
        if column.called(names.END, names.UPPER) and time.called(names.START, names.LOWER):
            yield Suspicion("the ends of intervals", pair_remedy(time, column))
    entering = column.role == "entry" or column.called(names.ENTRY, names.START, "tl")
    if entering and not roles.keys() & {"entry", "start_date", "at_risk"}:
        remedy = f"If the times count from the same origin, give {option('entry', column.key)}"
        pairs = zip(column.rough, (time or column).rough, strict=True)
        if time and 2 * sum(a > b for a, b in pairs) > len(time.rough):
            remedy = "If the times count from entry, and the law is one of ages, add the two"
        yield Suspicion("ages at entry", remedy, column.role == "entry")
    if not time or roles.keys() & {"failures", "at_risk"}:
        return
    both_known = [(a, b) for a, b in zip(column.rough, time.rough, strict=True) if max(a, b) < inf]
    above, below = sum(a > b for a, b in both_known), sum(a < b for a, b in both_known)
    lower = column.role == "lower" or column.called(names.LAST_INSPECTED)
    if lower and "lower" not in roles and above <= below:
        yield Suspicion("lower bounds", f"Use it with {together(lower=column.key, time=time.key)}")
    if (
        (column.role == "upper" or column.called("time ?2"))
        and "upper" not in roles
        and below <= above
    ):
        remedy = f"Use it with {together(lower=time.key, upper=column.key)}"
        yield Suspicion("upper bounds", remedy, column.role == "upper")
    if looks_like_status(column):
        return
    ordinary = column.called(names.COVARIATE) or column.role == "group"
    if "event" not in roles and "0" not in column.sample and not ordinary:
        named = column.called(names.SUSPENSION_TIMES) and len(column.name) > 1
        remedy = "If they are other units, unfailed, give " + together(
            time=time.key, suspensions=column.key
        )
        if column.called(names.FAILURE_TIMES):
            both = together(failures=column.key, suspensions=time.key)
            remedy = f"If the others are survivors, give {both}"
        uneven = _length(column) != _length(time)
        beside = (
            time.called(names.FAILURE_TIMES) and sheet.spare == [column] and not _is_small(column)
        )
        if both_known and not above + below:  # the same units again
            remedy = "Put each unit's last age in one column, and mark the survivors as in 900+"
        if named or uneven or beside or column.role == "time":
            yield Suspicion("a second list of times", remedy, named or uneven)


def _entry(sheet: Sheet, column: Column) -> Iterator[Suspicion]:
    """Under any name: ages that start at 0 and always fall short of the time, some narrowly."""
    time = sheet.roles.get("time")
    if not time or sheet.roles.keys() & {"entry", "failures"} or "0" not in column.sample:
        return
    if column.role is None and not (column.called(names.COVARIATE) or looks_like_status(column)):
        pairs = list(zip(column.rough, time.rough, strict=True))
        if all(0 <= a < b for a, b in pairs) and any(2 * a > b for a, b in pairs):
            yield Suspicion("ages at entry", use_as("entry", column), stops=False)


def _status(sheet: Sheet, column: Column) -> Iterator[Suspicion]:
    codes, event = codes_of(column.cells[:SAMPLE]), sheet.roles.get("event")
    if marks_other_censoring(column) and codes != {"0"}:
        yield Suspicion("marks of left or interval censoring", "Write each row as two bounds")
    if column.role in ("group", "time") and not is_worded(column):
        return
    # A regression is often run without one of its dummies.
    unused = sheet.options.regression and column.role is None and column.called(names.ATTRIBUTE)
    if unused and not is_worded(column):
        return
    coded, use = looks_like_status(column), use_as("event", column)
    if event and coded and is_worded(column) and len(codes) > len(codes_of(event.sample)):
        yield Suspicion("a fuller status", use, stops=False)
    if event or "failures" in sheet.roles or (column.role == "weights" and "0" not in codes):
        return
    if not _lacks_status(sheet) and column.role != "event" and column.numeric:
        return
    if is_tally(column):
        yield Suspicion("counts of failures", use_as("failures", column))
    if not column.numeric:
        use = blank_remedy(column, event=column.key) or use
    if coded and codes <= {"0", "1"} and "lower" not in sheet.roles:
        one, zero = (together(event=column.key, event_value=code) for code in (1, 0))
        yield Suspicion("a censoring status", f"Give {one} if 1 is a failure, {zero} if 0 is")
    if coded or column.role == "event":
        yield Suspicion("a censoring status", use)
    few = 1 < len(codes) <= 4 and len(codes) < len(column.sample)
    if few and column.role is None and not column.called(names.COVARIATE):
        numbered = "0" in codes and codes <= {*"0123"}
        if numbered or (not column.numeric and max(map(len, codes)) == 1):
            yield Suspicion("a censoring status", use, stops=numbered)


def _is_small(column: Column) -> bool:
    return min(column.whole, default=6) <= 5


def _length(column: Column) -> int:
    return next(
        (n for n in range(len(column.cells), 0, -1) if not is_missing(column.cells[n - 1])), 0
    )
