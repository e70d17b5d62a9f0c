"""What a column's name suggests about its contents."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

from .cells import UNITS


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
    "suspensions": _set("suspensions withdrawn withdrawals"),
    "group": _set("sex gender group arm treat treatment trt rx batch lot site stage type machine"),
}

# Patterns for a whole name, as `plain` spells it.
_NUMBER = r"(number|num|no|nr|n|count|qty|quantity)( of)?"
_UNITS = r"(units|items|parts|pieces|subjects|patients|cases|observations|obs|specimens|devices)"
_AGE = r"(time|times|age|ages|t)"
_FAILED = (
    r"(f|d|dx|fail|fails|failed|failing|failures?|deaths?|died|dead|dying|events?|ttf"
    r"|ausf(ä|ae)lle|ausgefallen|fallas|fallos|défaillances|décès)"
)
_SUSPENDED = (
    r"(s|c|w|wx|cx|susp|suspen(ded|sions?)|(right )?cens(or|ored|oring|orings)?|withdr[ae]w\w*"
    r"|lost( to follow ?up)?|losses|remov(ed|als?)|drop ?outs?|run ?outs?|un ?failed"
    r"|non ?failures?|not failed|surviv(ed|ors?|ing)|(still )?(running|alive|working)|zensiert)"
)


def _counted(what: str) -> str:
    return rf"({_NUMBER} ?)?({_UNITS} )?{what}( {_UNITS}| {_NUMBER}| alive| in interval)?"


def _timed(what: str) -> str:
    return rf"({_AGE} ?)?((to|at|of) )?{what}( ?{_AGE}| data| {_UNITS})?"


COUNTS = rf"counts?|freq|frequency|qty|quantity|anzahl|häufigkeit|{_NUMBER} ({_UNITS}|events)"
IN_STATE = rf"{_NUMBER} in (state|group|subset)"
MAYBE_COUNTS = rf"{_NUMBER}( .*)?|.* (n|count|freq)|{_UNITS}|reps?|replicates|multiplicity|cnt"
_FOUND = r"(cracked|broken|damaged|defective|leaking|infected|positive)"
FAILURE_COUNTS = _counted(rf"({_FAILED}|{_FOUND}|claims|returns|rejects)")
SUSPENSION_COUNTS = _counted(_SUSPENDED)
SOUND = _counted(rf"((not|non|un) ?(failed|{_FOUND})|intact|sound|good|ok|pass(ed)?|negative)")
CUMULATIVE = rf"cum(ul\w*)? ({FAILURE_COUNTS})|({FAILURE_COUNTS}) (cum(ul\w*)?|so far|to date)"
FAILURE_TIMES, SUSPENSION_TIMES = _timed(_FAILED), _timed(_SUSPENDED)
AT_RISK = _counted(
    r"((at ?)?risk( set)?|enter(ing|ed)?|(on|under) test|exposed|lx|(alive )?at start)"
)
REMAINING = _counted(r"(remaining|surviv(ed|ors?|ing)|(still )?(running|alive|working))( at end)?")
ALIVE = REMAINING + "|" + _counted("(lx|alive|living)")
LIFE_TABLE = r"n? ?[lqmpd] ?x|(proportion|fraction|percent) (surviving|alive|failed|dead)"
TO_FAILURE = r"(.* )?(death|died|fail(ed|ure)?|event|ttf)( .*)?"
FOLLOWED = r"(.* )?(follow|last|run|operat|service|censor|observ|current|total|surviv|susp).*"
REASON = r"(.* )?(reason|why|disposition|removal|cause|mode)( .*)?"
TESTED = _counted("(inspected|tested|examined|sample size|trials)")
READOUT = _timed(r"(read ?outs?|inspections?|inspected)( point)?")
LAST_INSPECTED = _timed(r"(last|previous|prior) (inspect\w*|read ?out|good|ok|check(ed)?)")
ENTRY = (
    _timed(r"(entry|enter|(late|delayed) entry|(left )?trunc(ation|ated)?)")
    + "|t ?start|_t0|(time|age) in"
)
EXIT = _timed(r"(exit|stop|end|out)") + "|t1|time ?[12]"
START = _timed(r"(interval )?(start|begin|beginning|from)( of interval| interval)?") + "|t0|time ?0"
END = _timed(r"(interval )?(end|stop|finish|to)( of interval| interval)?")
LOWER = r"(.* )?lower( .*)?|" + _timed(r"(left|l|lo|low|lb|from|xl)( bound| end ?point| limit)?")
UPPER = r"(.* )?upper( .*)?|" + _timed(r"(right|r|u|hi|high|ub|to|xr)( bound| end ?point| limit)?")
CUTOFF = r"tr|right trunc\w*( .*)?"
DATE = r"(?!.* to date)(.* )?(date|datum|dt)( .*)?|\w+date|(start|end|a)dt"
FIRST_DATE = (
    r"(.* )?(start|begin|install|commission|in ?service|entry|enrol|diagnos|randomi|from\b).*"
)
LAST_DATE = r"(.* )?(end|stop|fail|remov|exit|last|death|died|return|event|to$).*"
_SUBJECT = r"(u?subj(ect)?|patient|pat|pt|p|person|participant|animal|serial|asset)"
_THING = r"(unit|item|specimen|case|sample|machine|system|device|part|component|pump|engine)"
SUBJECT = rf"id|id ?{_SUBJECT}|({_SUBJECT}|{_THING}) ?(id|no|nr|num|number)|(?!p$){_SUBJECT}|sn"
MAYBE_SUBJECT = _THING
COVARIATE = (
    r"(.* )?(age|sex|gender|male|female|race|group|arm|treat\w*|trt|rx|drug|dose|stage|grade|score"
    r"|ecog|karno\w*|size|nodes?|temp\w*|volt\w*|stress|load|pressure|humidity|speed|level|batch"
    r"|lot|site|cent(er|re)|inst|plant|line|type|class|model|mode|cause|subset|strat\w+|height|bmi"
    r"|cell|blood|platelet|cd4|wbc|smok\w+|prio\w*|year|month|day|enum|visit|episode)( .*)?"
)
# What is known of a unit before it fails, alone or with one of its levels, as in "region_north".
ATTRIBUTE = (
    r"(?!.*\b(relaps|recur|progress|respon|remiss|outcome|end|lost|cured?|broke|break|ok|observ))"
    r"((is|has|was|high|low|old|new|prior|previous) )?"
    r"(region|area|zone|district|county|country|city|urban|rural|north|south|east|west|coastal"
    r"|location|hospital|clinic|ward|cent(er|re)|site|plant|factory|line|shift|supplier|vendor"
    r"|manufacturer|maker|brand|design|material|coat(ed|ing)|batch|lot|machine|operator|season"
    r"|cohort|block|group|arm|treat\w*|trt|rx|control|placebo|drug|dose|therapy|chemo\w*|surgery"
    r"|exposure|sex|gender|male|female|man|woman|race|black|white|hispanic|ethnic\w*|married"
    r"|marital|educ\w*|insur\w*|income|smok\w+|diabet\w+|hypertens\w+|obes\w+|stage|grade|age"
    r"|temp\w*|volt\w*|stress|load|dummy|covariate|[xz] ?\d+)( .*|\d+)?|[xz]"
)


def fold(text: str) -> str:
    """Text as it is compared: in any letter case, spacing or Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def bare(name: str) -> str:
    """A name without its unit or legend: Time (h) is time."""
    return fold(re.split(r"[(\[]", name, maxsplit=1)[0])


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", bare(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))


@lru_cache(maxsize=1024)
def plain(name: str) -> str:
    """A name as lower-case words, less any unit: "No. in State" is "no in state"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).replace("#", " number ")
    words = re.findall(r"^_[^\W_]+|[^\W_]+", bare(spaced))
    kept = " ".join(word for word in words if word not in UNITS - {"s", "d"})
    return re.sub(r" in$", "", kept) if kept and len(kept.split()) < len(words) else " ".join(words)


@lru_cache(maxsize=1024)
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


def may_be_reversed(name: str) -> bool:
    """Whether 1 may mark a survivor, as under "censored", "no failure" or "event free"."""
    words = " ".join(_words(re.sub(r"(?i)\bno(\.| of\b)|no ?/ ?yes", "", name)))
    negated = r"\b(no|not|non|never|without) \w|\b(un|non?|not)(fail|event|broken)|free\b(?! surv)"
    sound = r"\b(ok|pass(ed)?|surviv(e|es|ors?|ing)|intact|living|active)\b"
    return may_mark_survivors(name) or bool(re.search(f"{negated}|{sound}", words))


def hints_at_duration(name: str) -> bool:
    """As diff_days, mileage and follow-up do, but not "age in years"."""
    words = {*_words(name)}
    hints = UNITS | _set("survival surv follow followup life tenure mileage elapsed length tte")
    return "age" not in words and any(len(word) > 1 for word in words & hints - {"year", "month"})
