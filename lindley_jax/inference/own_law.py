"""A user's law is not taken on trust: not at an estimate, nor beside numbers from a file."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ..core.family import Family, is_custom
from ..custom import fault, misread, never_failing, unreached, usually_short
from ..estimation import fingerprint
from ..estimation.likelihood import loglik
from ..estimation.newton import Status
from ..files.parts import Absent, absent
from ..search.kinks import lacks_digits
from ..search.problem import Problem
from ..search.verdict import Verdict
from .doubts import warn
from .result import Fit

Result = TypeVar("Result")
Evidence = tuple[Any, Any, float]
"""Parameters, data, and the log-likelihood that was found there."""

_EXTREMES = 32  # of many laws, how many are examined
_CONSTANTS = "Unless that is meant, check its constants."
_DIGITS = (
    " rounding leaves too few digits in your formula{where}. That says nothing of any parameter,"
    " and a better fit may lie beyond. Give the density too, or write the formula without the"
    " difference of nearly equal terms."
)


def if_lawful(fit: Fit, blank: Fit) -> Fit:
    """The fit, unless the user's functions are no law at its estimate."""
    times = fit.data.lower, fit.data.upper, fit.data.entry
    if fit.status != "failed" and (wrong := misread(fit.family, [*fit.params.values()], *times)):
        return replace(blank, message=wrong)
    if fit.interior and fault_of(fit.interior):
        fit = replace(fit, interior=None)
    if wrong := fault_of(fit):
        return replace(blank, message=void(wrong), interior=fit.interior)
    return fit if fit.status == "failed" else with_remarks(fit, list(fit.params.values()))


def with_remarks(result: Result, values: Sequence[float]) -> Result:
    """A fit, regression or posterior, with what must be said of the user's law at `values`."""
    return _with_its_reach(_with_its_shortfall(result, values), values)


def _with_its_reach(fit: Any, values: Sequence[float]) -> Any:
    doubts = [
        f"At this estimate {share:.2g} of {name} lies too far out for quadrature, so its tails,"
        " quantiles and tests of fit are NaN. Give its cdf too."
        for name, share in unreached(fit.family, values).items()
    ]
    return replace(fit, warnings=(*fit.warnings, *doubts)) if doubts else fit


def _with_its_shortfall(fit: Any, values: Sequence[float]) -> Any:
    """A wrong constant looks just like a cure, but only a unit that survived can suggest one."""
    if not (shares := never_failing(fit.family, values)) and fit.status == "boundary":
        for name in usually_short(fit.family, values):  # the search fled from the missing share
            text = f"At ordinary parameters the cdf of {name} ends short of 1."
            fit = replace(fit, message=f"{fit.message} {text} {_CONSTANTS}")
    for name, share in shares.items():
        text = f"At this estimate the cdf of {name} ends {share:.3g} short of 1"
        if np.isinf(fit.data.upper[fit.data.weights > 0]).any():
            fit = replace(fit, message=f"{fit.message} {text}: that share never fails.")
        else:
            doubt = (
                f"{text}, though every unit failed: by this law that share never does. {_CONSTANTS}"
            )
            fit = replace(fit, warnings=(*fit.warnings, doubt))
    return fit


def extreme_laws(family: Family, laws: np.ndarray) -> list[list[float]]:
    """Of many laws, with a row of parameters each, those to examine: none if they are built in.

    A formula stops being a law beyond some border in its parameters, so if the laws are too many,
    those that lie furthest along each axis, and in other directions, stand for the rest.
    """
    if not is_custom(family):
        return []
    laws = np.unique(laws, axis=0)
    if len(laws) <= _EXTREMES:
        return laws.tolist()
    k = laws.shape[1]
    ways = np.vstack([np.eye(k), np.random.default_rng(0).normal(size=(_EXTREMES // 2, k))])
    with np.errstate(all="ignore"):
        spread = laws.std(axis=0)
        scaled = np.nan_to_num(laws / np.where(np.ptp(laws, axis=0) > 0, spread, np.inf))
    furthest = {int((scaled @ way).argmax()) for way in (*ways, *-ways)}
    return laws[sorted(furthest)].tolist()


def first_fault(family: Family, laws: Iterable[Sequence[float]]) -> str | None:
    """The first thing that is wrong with the user's functions at any of these parameters."""
    return next(filter(None, (fault(family, values) for values in laws)), None)


def void(wrong: str) -> str:
    message = f"Your formula is no law where it fits best, so its likelihood is void. {wrong}."
    return message.replace("?.", "?")


def fault_of(fit: Fit) -> str | None:
    return None if fit.status == "failed" else fault(fit.family, list(fit.params.values()))


def is_valid(fit: Fit) -> bool:
    return not fault_of(fit)


def leaves_range(fit: Fit) -> bool:
    """Whether a probability or a density is out of range at the estimate.

    Other parameters may then give a law. One that merely does not add up to 1 has a misprint.
    """
    return bool(fault(fit.family, list(fit.params.values()), of_range=True))


def lost_digits(problem: Problem, verdict: Verdict) -> str | None:
    """The message for a search that rounding stopped, if it did."""
    best = verdict.best
    if best.status == Status.CONVERGED or verdict.spike or not lacks_digits(problem, best.point):
        return None
    if best.status == Status.FAILED:
        return "The search could not start:" + _DIGITS.format(where=" at these data")
    return "The search stopped where" + _DIGITS.format(where="")


def recognised(
    family: Family, law: Mapping[str, Any] | None, evidence: Iterable[Evidence], **more: Any
) -> Family:
    """The family of a saved result, or a stand-in if it does not compute what it did.

    `law` is its fingerprint. A file that has none is judged by `evidence`.
    """
    if not is_custom(family):
        return family
    if not isinstance(family, Absent):
        change = fingerprint.difference(family, law) if law else _disagreement(family, evidence)
        if not change:
            return family
        reason = "its formula does not give what it gave when the file was saved"
        warn(f"{family.name}: {reason}, so only the numbers are loaded: {change}")
        family = absent(family.name, family.constraints, reason)
    return replace(family, kept={"law": law, **more})


def check_stored(result: Any, discrepancy: str | None) -> None:
    """Refuse a saved result whose estimates miss its log-likelihood.

    Far along a boundary's path that may be rounding, which differs between releases.
    """
    if discrepancy and result.status == "converged":
        raise ValueError(discrepancy)
    if discrepancy:
        warn(f"{result.family.name}: the saved numbers cannot be confirmed, for {discrepancy}")


def _disagreement(family: Family, evidence: Iterable[Evidence]) -> str | None:
    for values, data, was in evidence:
        if not math.isfinite(was):
            continue
        try:
            now = float(loglik(family(*values), data))
        except ValueError:  # it draws what is no lifetime, or the data are outside its support
            now = math.nan
        if not math.isclose(now, was, rel_tol=1e-8, abs_tol=1e-4):
            return f"a log-likelihood was {was:.10g} and is now {now:.10g}"
    return None
