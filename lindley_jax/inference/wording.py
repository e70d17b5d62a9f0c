"""What a fit says about itself, in plain words."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from ..data.lifetimes import described
from ..estimation.objectives import METHODS
from ..search.verdict import Verdict
from .estimate import is_on_kink
from .supports import observed_ends

if TYPE_CHECKING:
    from .result import Criteria, Fit

UNBOUNDED = (
    "The likelihood rises higher still by putting a spike of density on a single observed value."
    " That is no estimate, so it was set aside."
)
INTERIOR = "The best interior optimum; the edge of the parameter space fits better."
VALID_INTERIOR = "An interior optimum. Where your formula fits better, it is no law."
TOO_SHARP = (
    "An interior optimum, but so sharp in one direction that rounding hides its curvature in"
    " another. So there are no standard errors: use profile intervals."
)
VERIFIED_INTERIOR = "An interior optimum, the best that could be verified."
COUNTS = (
    "These data look like counts: they are whole numbers, and many are 0. This law is continuous,"
    " so its likelihood is a density, and cannot be compared with a count model's. If they are"
    " rounded times, give them as intervals (Lifetimes.from_intervals)."
)
IMPOSSIBLE = (
    "The data are impossible, or beyond float64, at every point that was tried. Check the fixed"
    " values, and any function of your own."
)
SLIGHT = 5.5  # units: a component with no more may be a chance cluster


def listed(words: Iterable[str]) -> str:
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last


def converged(method: str, local: bool) -> str:
    optimum = "maximum" if method in ("mle", "mps") else "minimum"
    if local:
        return f"An interior {optimum}, reached from the given start; no others were sought."
    return f"An interior {optimum}, the best that a search from many starts found."


def on_observations(fit: Fit, ends: Iterable[str], otherwise: str) -> str:
    """In place of what is said of an interior optimum."""
    lower = fit.family.support[0]
    places = (
        f"{end} is the {'smallest' if end == lower else 'largest'} observation" for end in ends
    )
    advice = "profile" if fit.method == "mle" else "bootstrap"
    return (
        otherwise.replace("An interior", "A").replace(" interior", "")
        + f" The support ends on the data: {listed(places)}. Such an end is an estimate, but has no"
        f" standard error: use {advice} intervals for it."
    )


def cornered(time: float) -> str:
    return (
        f"The search stopped where an end of the support meets the time {time:g} in the data. The"
        " likelihood has a corner there, so no maximum was confirmed, and no parameter is running"
        " off. Hold the end there with `fixed`, or write the law so that its end is one parameter."
    )


def slight_component(units: float) -> str:
    return (
        f"One component holds only about {units:.1f} units. A mixture has such a maximum on most"
        " chance clusters, so this may describe no population."
    )


def boundary(verdict: Verdict, limits: Mapping[str, float]) -> str:
    running = [f"{name} -> {end:g}" for name, end in limits.items() if not math.isnan(end)]
    undecided = [name for name, end in limits.items() if math.isnan(end)]
    path = f" as {listed(running)}" if running else ""
    if verdict.spike:
        return (
            f"No proper maximum was found: the likelihood is unbounded, growing{path} by a spike of"
            " density on a single observed value. These numbers are not estimates."
        )
    if not running:
        return (
            f"No single best point: {listed(undecided)} can change without changing the fit, so"
            " they are not identified. Fix some of them, or use a smaller model."
        )
    also = f" The data then leave {listed(undecided)} undecided." if undecided else ""
    return (
        f"The best fit is at the edge of the parameter space: it keeps improving{path}.{also} The"
        " values given are one point on that path, and have no standard errors."
    )


def cut_short(pulling: bool, rate: bool) -> str:
    """What must be added where float64, and not the data, ended a path."""
    if not pulling:
        return ""
    unit = ": try a unit in which the times are nearer 1" if rate else ""
    return f" It is still improving where float64 ends, and an optimum may lie beyond{unit}."


def on_kink(otherwise: str) -> str:
    """In place of what is said of a smooth optimum."""
    return (
        f"{otherwise} It lies on a kink or a step, or on a flat stretch between two, so there are"
        " no standard errors: use profile or bootstrap intervals. Such a likelihood has many local"
        " maxima, and the search may have missed a higher one."
    )


def stalled(reached: Fit | None = None) -> str:
    where = ""
    if reached:
        values = ", ".join(f"{name}={value:.6g}" for name, value in reached.params.items())
        where = f" at {values}, with log L {reached.loglik:.6g}"
    return (
        f"The search stalled{where}. That is no maximum, and no parameter was seen to run off."
        " Times that differ only in their last digits can cause this, and so can a formula with"
        " steps or rounding error. Try another origin for the times, or give `start` or `fixed`."
    )


def unverified(cause: str) -> str:
    return (
        f"The best point of the search was set aside, because {cause}. Rounding has taken too many"
        " digits: try another unit or origin for the times."
    )


def last_valid(name: str, limit: float, fault: str) -> str:
    return (
        f"The best valid law is at the edge of the valid parameters: it keeps improving as {name}"
        f" -> {limit:g}, and has no standard errors. Beyond that your formula is no law. {fault}."
    ).replace("?.", "?")


def barely_identified(names: list[str]) -> str:
    return (
        f"{listed(names)} {'are' if len(names) > 1 else 'is'} barely identified: very different"
        " values fit almost as well. Prefer profile intervals to Wald ones, or a smaller model."
    )


def summary(fit: Fit) -> str:
    """The text that `print(fit)` shows."""
    blocks = [
        wrapped(f"{fit.family.name} by {METHODS[fit.method]}, {described(fit.data)}"),
        wrapped(f"Status: {fit.status}. {fit.message}"),
    ]
    if fit.status != "failed":
        blocks += [f"\n{_estimates(fit)}\n", *criteria(fit)]
    if fit.interior is not None:
        values = ", ".join(f"{name}={value:.6g}" for name, value in fit.interior.params.items())
        deviance = -2 * fit.interior.loglik
        blocks.append("\n" + wrapped(f"Best interior optimum: -2 log L {deviance:.4f} at {values}"))
    return "\n".join([*blocks, *("\n" + wrapped(f"Warning: {text}") for text in fit.warnings)])


def criteria(fit: Criteria) -> list[str]:
    values = {"AIC": fit.aic, "AICc": fit.aicc, "BIC": fit.bic, "HQIC": fit.hqic}
    return [
        f"log L {fit.loglik:.4f}   -2 log L {-2 * fit.loglik:.4f}",
        "   ".join(f"{name} {value:.2f}" for name, value in values.items()),
    ]


def _estimates(fit: Fit) -> str:
    has_errors = fit.status == "converged" and fit.method == "mle" and fit.k > 0
    has_errors = has_errors and not is_on_kink(fit)
    intervals = fit.confint() if has_errors else {}
    table = [["parameter", "estimate", *(["std. error", "lower 95%", "upper 95%"] * has_errors)]]
    for name, value in fit.params.items():
        rest = [f"{v:.4g}" for v in (fit.stderr[name], *intervals[name])] if has_errors else []
        if has_errors and name in observed_ends(fit):
            rest = ["none"]
        if name in fit.fixed:
            rest = ["fixed"]
        elif name in fit.limits:
            rest = ["undecided" if math.isnan(end := fit.limits[name]) else f"-> {end:g}"]
        table.append([name, f"{value:.6g}", *rest])
    width = max(len(row[0]) for row in table)
    return "\n".join(row[0].ljust(width) + "".join(f"{c:>13}" for c in row[1:]) for row in table)


def wrapped(text: str) -> str:
    return textwrap.fill(text, 80, break_on_hyphens=False)
