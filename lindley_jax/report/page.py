"""One self-contained HTML page about a fit, a comparison, a regression, a posterior or a study."""

import os
import platform
from collections.abc import Sequence
from importlib import metadata
from typing import Any

import numpy as np

from .._version import __version__
from ..bayes.result import Posterior
from ..data.lifetimes import is_fractional
from ..data.nonparametric import estimate
from ..files.replacing import replacing
from ..inference.comparison import Comparison, Ranked
from ..inference.result import Fit
from ..regression.ranking import Ranking
from ..regression.result import Regression
from ..simulation import study as studies
from ..simulation.study import Study
from . import markup as m
from .plots.studies import plot_study
from .tables import sheet as s
from .tables import sheet_of
from .tables.fits import CRITERIA
from .tables.sheet import Panel, Sheet

Result = Fit | Comparison | Regression | Ranking | Posterior | Study
_READING = (
    "Dark lines and grey bars are the data, and bands are pointwise intervals. In a P-P or Q-Q"
    " plot a good fit follows the diagonal. A TTT curve that bends above the diagonal means a"
    " rising hazard, and one below it a falling hazard."
)
_READING_REGRESSION = (
    "Thin steps are the data of a group, and the thick line is what the model expects of its units."
    " Cox-Snell and quantile residuals of a good fit follow the diagonal, and the means of the"
    " martingale residuals stay near 0."
)
_DRAWING = ("by", "stress", "use")
_READING_POSTERIOR = (
    "Each parameter and each pair, against the priors; and the survival curve, with a pointwise"
    " equal-tailed band. Where a posterior looks like its prior, the data say little."
)


def html(
    result: Result,
    path: str | os.PathLike[str] | None = None,
    *,
    source: str = "",
    label: str = "",
    command: str = "",
    **options: Any,
) -> str:
    """A page that needs no other file, as text; it is also written to `path` if that is given.

    `source` names the data, `label` the time axis, and `command` is shown as the way to repeat the
    work, in place of the Python call. Other options are those of `table`, and for a
    regression `by`, `stress` and `use`, as in its `plot`.
    """
    if not isinstance(result, Result):
        raise TypeError(
            "a report is of a fit, a comparison, a regression, a posterior or a study, not"
            f" {type(result).__name__}"
        )
    drawing = {"level": options.get("level", 0.95)}
    if isinstance(result, Regression | Ranking):
        drawing |= {name: options.pop(name) for name in _DRAWING if name in options}
    sheet = sheet_of(result, **options)
    page = of(result, sheet, source=source, label=label, command=command, **drawing)
    if path is not None:
        with replacing(path) as file:
            file.write(page.encode())
    return page


def of(
    result: Result,
    sheet: Sheet,
    *,
    command: str = "",
    source: str = "",
    label: str = "",
    notes: Sequence[str] = (),
    **plotting: Any,
) -> str:
    warnings, explanations = [*notes, *sheet.warnings], sheet.notes
    if isinstance(result, Study):
        title, lead, data = "Simulation study", [studies.caption(result)], []
        explanations = [note for note in explanations if note not in lead]
        warnings += _losses(result)
        plots = _study_plots(result)
    else:
        title = _title(result, source)
        lead = sheet.lead + ([_verdict(result)] if isinstance(result, Ranked) else [])
        data = [m.element("h2", "Data"), *map(m.table, _data(result))]
        reading = _READING if isinstance(result, Fit | Comparison) else _READING_REGRESSION
        reading = _READING_POSTERIOR if isinstance(result, Posterior) else reading
        plots = [m.picture(result.plot(label=label, **plotting), reading)]
    doubts = m.bullets(warnings, "warnings") if warnings else m.element("p", "None.")
    blocks = [
        *(m.element("p", line) for line in lead),
        *data,
        m.element("h2", "Results"),
        *map(m.table, sheet.panels),
        *(m.element("p", note, "note") for note in explanations),
        *(m.element("h2", "Warnings"), doubts),
        *(m.element("h2", "Plots"), *plots),
        *(m.element("h2", "To repeat this"), m.element("pre", command or _call(result))),
        m.element("p", _versions(), "note"),
    ]
    return m.document(title, blocks)


def _title(result: Fit | Regression | Posterior | Ranked, source: str) -> str:
    if isinstance(result, Posterior):
        return f"Posterior of {result.family.name}" + f": {source}" * bool(source)
    if isinstance(result, Fit):
        return f"Fit of {result.family.name}" + f" to {source}" * bool(source)
    title = (
        "Comparison of models"
        if isinstance(result, Ranked)
        else f"Regression with {result.family.name}"
    )
    return title + f": {source}" * bool(source)


def _verdict(comparison: Ranked) -> str:
    if comparison.best is None:
        return "No model could be ranked."
    best, deltas = comparison.best, comparison.table.delta.iloc[1:]
    text = f"{best.family.name} ranks first by {CRITERIA[comparison.criterion]}"
    text += "." if best.status == "converged" else ", but at the edge of its parameter space."
    if close := list(deltas[deltas < 2].index):
        text += f" Within 2 of it, and so about as well supported: {', '.join(close)}."
    return text


def _data(result: Fit | Regression | Posterior | Ranked) -> list[Panel]:
    data = result.data
    units = (next(iter(result.fits.values())) if isinstance(result, Ranked) else result).n
    counts = {"units": units} | ({} if units == data.n else {"spells": data.n})
    counts |= {kind: count for kind, count in data.counts().items() if count}
    found, values = estimate(data), {}
    quartiles = {"lower quartile": 0.25, "median": 0.5, "upper quartile": 0.75}
    reached = 1 - found.survival.min(initial=1) + 1e-12
    if len(found.right):
        values["first failure"] = found.right[0]
    for name, p in quartiles.items():
        # Where the curve is flat at p, the middle of that stretch, as for a sample's median.
        values[name] = found.quantile(np.array([p, p + 1e-11])).mean() if p <= reached else np.nan
    values["last seen"] = found.end
    title = "Quartiles" if data.complete else f"Quartiles by the {found.name} estimate"
    title += f", among those alive at {found.origin:g}" * bool(found.origin)
    title += f", among those that fail by {found.limit:g}" * bool(found.limit < np.inf)
    if data.complete and not is_fractional(data):
        unit = found.end or 1.0  # squares would overflow in extreme units
        mean = np.average(data.time / unit, weights=data.weights)
        squares = data.weights @ (data.time / unit - mean) ** 2
        spread = np.sqrt(squares / (data.n - 1)) if data.n > 1 else np.nan
        names = ["least", *quartiles, "greatest", "mean", "SD"]
        values = dict(zip(names, [*values.values(), mean * unit, spread * unit], strict=True))
        title = ""
    return [
        Panel(heading, s.texts(*row), [[s.number(value) for value in row.values()]])
        for heading, row in (("", counts), (title, values))
    ]


def _losses(study: Study) -> list[str]:
    summary = study.summary()
    worst = summary.loc[summary.converged.idxmin()]
    if worst.converged == study.reps:
        return []
    return [
        "Fits that ran to a boundary or failed are left out of the measures, which may therefore"
        f" flatter the method. At worst, {worst.converged:,} of {study.reps:,} converged: at"
        f" n = {worst.n}, by {worst.method}, for {worst.model}."
    ]


def _study_plots(study: Study) -> list[str]:
    models = studies.laws(study)
    caption = "Performance against sample size"
    if study.models:
        return [
            m.picture(plot_study(study, models=name), f"{caption}, fitting {name}.")
            for name in study.models
        ]
    if len(models) == 1 or len(models) * len(study.methods) <= 6 or len(models) > 24:
        return [m.picture(plot_study(study), f"{caption}.")]
    return [
        m.picture(plot_study(study, scenarios=i), f"{caption} for {model}.")
        for i, model in enumerate(models)
    ]


def _call(result: Result) -> str:
    if isinstance(result, Comparison):
        return f"lj.compare(data, {list(result.fits)!r}, criterion={result.criterion!r})"
    if isinstance(result, Fit):
        settings = f"method={result.method!r}, fixed={result.fixed!r}, solver={result.solver!r}"
        return f"lj.fit({result.family.name!r}, data, {settings})"
    if isinstance(result, Posterior):
        settings = f"draws={len(result.draws)}, seed={result.seed}, fixed={result.fixed!r}"
        return f"lj.posterior({result.family.name!r}, data, {result.priors!r}, {settings})"
    if isinstance(result, Study):
        return studies.call(result)
    regs = list(result.fits.values()) if isinstance(result, Ranking) else [result]
    names, reg = [one.family.name for one in regs], regs[0]
    given = {"effect": reg.effect, "on": reg.on, "fixed": reg.fixed, "offset": reg.model.offset}
    given["criterion"] = result.criterion if isinstance(result, Ranking) else None
    words = [f"{name}={value!r}" for name, value in given.items() if value]
    words += ["cluster=..." if reg.sample.cluster is not None else "robust=True"] * reg.robust
    if reg.sample.weight_type:
        words.append(f"weights=..., weight_type={reg.sample.weight_type!r}")
    family = names if isinstance(result, Ranking) else names[0]
    return f"lj.regress({family!r}, {reg.formula!r}, data, {', '.join(words)}, time=...)"


def _versions() -> str:
    packages = ("jax", "jaxlib", "numpy", "scipy", "pandas", "matplotlib")
    listed = ", ".join(f"{name} {metadata.version(name)}" for name in packages)
    return f"Made with lindley_jax {__version__}, Python {platform.python_version()}, {listed}."
