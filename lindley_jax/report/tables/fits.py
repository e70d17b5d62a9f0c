"""The table of one fit."""

import math
from typing import Any

from ...data.lifetimes import Lifetimes, described
from ...estimation.objectives import METHODS
from ...inference.estimate import is_on_kink
from ...inference.intervals import no_failures
from ...inference.intervals.bootstrap import METHODS as BOOTSTRAPS
from ...inference.result import Fit
from ...regression.result import Regression
from ...runtime.arguments import normal_multiplier
from . import sheet as s
from .sheet import Cell, Entry, Panel, Sheet

INTERVALS = {
    "log": "Wald intervals on the log (unconstrained) scale",
    "wald": "Wald intervals, the estimate plus or minus z SE",
    "profile": "profile likelihood intervals",
    "bootstrap-t": "bootstrap-t intervals, on the log (unconstrained) scale",
    "bca": "bias-corrected and accelerated (BCa) bootstrap intervals",
    "bootstrap": "percentile intervals from a bootstrap",
}
DELTA_METHOD = (
    "Predictions have delta-method bounds: on the log scale for times and rates, and on log(-log)"
    " for probabilities."
)
CRITERIA = {"aic": "AIC", "aicc": "AICc", "bic": "BIC", "hqic": "HQIC"}
STATISTICS = {
    **{"ks": s.text("KS"), "ad": s.text("AD"), "cvm": s.text("CvM")},
    **{"a_star": Cell("A*", "$A^*$"), "w_star": Cell("W*", "$W^*$")},
}


def fit_sheet(
    fit: Fit,
    *,
    level: float = 0.95,
    interval: str = "log",
    gof: bool = False,
    bootstrap: int = 0,
    seed: int = 0,
    source: str = "",
    predict: Any = (),
    given: float | None = None,
) -> Sheet:
    check_interval(level, interval)
    ends = _intervals(fit, level, interval, bootstrap or 1000, seed)
    tested = wants_gof(gof, bootstrap, interval) and fit.status != "failed"
    tests = fit.gof(bootstrap, seed).to_dict("index") if tested else {}
    about = {"model": fit.family.name, "n": fit.n, "status": fit.status, "method": fit.method}
    scores = {name: getattr(fit, name) for name in ("k", "loglik", *CRITERIA)}
    scores |= {"level": level, "interval": interval} | ({"gof": tests} if tests else {})
    bounds = ends or dict.fromkeys(fit.params, (math.nan, math.nan))
    records = [
        about
        | {"parameter": name, "estimate": value, "stderr": fit.stderr[name]}
        | {"lower": bounds[name][0], "upper": bounds[name][1], "fixed": name in fit.fixed}
        | scores
        for name, value in fit.params.items()
    ]
    document = about | {"params": fit.params, "stderr": fit.stderr, "confint": bounds} | scores
    title = f"{fit.family.name} by {METHODS[fit.method]}, {sample(fit.data, source)}"
    result = Sheet(records, [], [title, f"Status: {fit.status}. {fit.message}"])
    result.document = document | details(fit) | {"solver": fit.solver, "source": source or None}
    result.warnings += fit.warnings
    if fit.status != "failed":
        result.panels += [estimates(fit, ends, level), criteria(fit)]
    if predict and (fit.status != "failed" or ends) and not fit.spike:
        method = "delta" if interval in ("log", "wald") else interval
        settings: dict[str, Any] = {"level": level, "given": given, "method": method, "seed": seed}
        found = fit.predict(predict, reps=bootstrap or 1000, **settings).to_dict("records")
        _add_predictions(result, found, level, given, method)
    if fit.status == "failed":
        result.notes += [f"The bounds are one-sided, at {100 * level:g}%."] * bool(result.panels)
        return result
    if ends:
        result.notes.append(f"The bounds are {100 * level:g}% {INTERVALS[interval]}.")
    elif fit.method != "mle":
        result.notes.append("This method has no standard errors; a bootstrap gives intervals.")
    if tests:
        result.panels.append(_tests(tests))
    if fit.interior is not None:
        title = f"The best interior optimum, where -2 log L is {-2 * fit.interior.loglik:.2f}"
        result.panels.append(estimates(fit.interior, {}, level, title))
    return result


def check_interval(level: float, interval: str) -> None:
    normal_multiplier(level)
    if interval not in INTERVALS:
        raise ValueError(f"unknown interval {interval!r}: choose from {', '.join(INTERVALS)}")


def wants_gof(gof: bool, bootstrap: int, interval: str) -> bool:
    """Resamples that no interval uses can only be meant for the p-values."""
    return gof or (bootstrap != 0 and interval not in BOOTSTRAPS)


def sample(data: Lifetimes, source: str) -> str:
    return described(data) + f", from {source}" * bool(source)


def error_of(fit: Fit | Regression, name: str) -> Cell:
    """A standard error, or the reason that there is none."""
    if name in fit.fixed:
        return s.text("fixed")
    return limit_of(fit, name) or s.number(fit.stderr[name])


def limit_of(fit: Fit | Regression, name: str) -> Cell | None:
    if name not in fit.limits:
        return None
    if math.isnan(fit.limits[name]):
        return s.text("undecided")
    end = s.given(fit.limits[name])
    return Cell(f"-> {end.text}", f"$\\to$ {end.latex}")


def _intervals(
    fit: Fit, level: float, method: str, reps: int, seed: int
) -> dict[str, tuple[float, float]]:
    has_errors = fit.status == "converged" and fit.method == "mle" and not is_on_kink(fit)
    if no_failures.region(fit, level):
        return fit.confint(level)
    if fit.status == "failed" or fit.spike or not fit.k:
        return {}
    if method in ("log", "wald") and not has_errors:
        return {}
    return fit.confint(level, method, reps=reps, seed=seed)


def _add_predictions(
    sheet: Sheet, found: list[dict[str, Any]], level: float, given: float | None, method: str
) -> None:
    """In CSV they follow the parameters, as rows of the same form."""
    sheet.document |= {"predictions": found, "given": given}
    rows: list[list[Entry]] = []
    for row in found:
        numbers = [row[name] for name in ("estimate", "se", "lower", "upper")]
        named = dict(zip(("estimate", "stderr", "lower", "upper"), numbers, strict=True))
        label = row["quantity"] + (f" given {given:g}" if given else "")
        sheet.records.append(sheet.records[0] | {"parameter": label, "fixed": False} | named)
        digits = digits_for(row["estimate"], row["se"], 5)
        cells = (s.number(value, 4 if i == 1 else digits) for i, value in enumerate(numbers))
        rows.append([s.text(row["quantity"]), *cells])
    bounds = (f"{side} {100 * level:g}%" for side in ("lower", "upper"))
    title = f"Predictions for units that have survived to {given:g}" if given else "Predictions"
    sheet.panels.append(Panel(title, s.texts("quantity", "estimate", s.ERROR, *bounds), rows))
    if method == "delta" and any(row["se"] > 0 for row in found):
        sheet.notes.append(DELTA_METHOD)


def details(fit: Fit | Regression, *more: str) -> dict[str, Any]:
    """`more` are further fields of an interior optimum."""
    interior = fit.interior and {
        name: getattr(fit.interior, name) for name in ("params", "stderr", *more, "loglik")
    }
    limits = {name: "undecided" if math.isnan(v) else f"{v:g}" for name, v in fit.limits.items()}
    names = ("message", "warnings", "fixed", "cov", "spike")
    own = {name: getattr(fit, name) for name in names}
    return own | {"limits": limits, "interior": interior, "counts": fit.data.counts()}


def estimates(
    fit: Fit | Regression, ends: dict[str, tuple[float, float]], level: float, title: str = ""
) -> Panel:
    header = s.texts("parameter", "estimate", s.ERROR)
    if ends:
        header += s.texts(f"lower {100 * level:g}%", f"upper {100 * level:g}%")
    rows: list[list[Entry]] = []
    for name, value in fit.params.items():
        digits = digits_for(value, fit.stderr[name], 5)
        bounds = [s.number(end, digits - 1) for end in ends.get(name, ())]
        if name in fit.fixed:
            bounds = [s.BLANK] * len(bounds)
        rows.append([s.parameter(name), s.number(value, digits), error_of(fit, name), *bounds])
    return Panel(title, header, rows)


def digits_for(value: float, error: float, least: int) -> int:
    """Enough that rounding stays well within the standard error."""
    if not (error > 0 and 0 < abs(value) / error < math.inf):
        return least
    return min(max(least, math.ceil(math.log10(abs(value) / error)) + least - 2), 15)


def criteria(fit: Fit | Regression) -> Panel:
    values = [fit.loglik, -2 * fit.loglik, *(getattr(fit, name) for name in CRITERIA)]
    header = s.texts(Cell("log L", r"$\log L$"), s.DEVIANCE, *CRITERIA.values())
    return Panel("", header, [[s.fixed(value) for value in values]], keys=0)


def _tests(tests: dict[str, dict[str, Any]]) -> Panel:
    rows: list[list[Entry]] = [
        [STATISTICS[name], s.number(t["statistic"]), s.pvalue(t["pvalue"]), s.words(t["basis"])]
        for name, t in tests.items()
    ]
    return Panel("Goodness of fit", s.texts("test", "statistic", "p-value", "basis"), rows)
