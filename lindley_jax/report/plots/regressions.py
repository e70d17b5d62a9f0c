"""Figures of a regression: survival by group, the coefficients, residuals, and life by stress."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from ...data.nonparametric import estimate
from ...inference.doubts import quietly
from ...inference.estimate import require_fit
from ...regression.ranking import Ranking
from ...regression.result import Regression
from ...runtime.printable import printable
from . import canvas, groups, likelihoods, residuals
from .canvas import COLOURS, GUIDE, INK, entry
from .results import Kind, require
from .scene import Scene, thinned
from .stress import life, stress_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_RESIDUALS = ("cox_snell", "martingale", "quantile")
KINDS = ("survival", "forest", *_RESIDUALS, "residuals", "stress", "ranking")
_MOST_TERMS = 14  # in a forest that shares its figure


def chosen_kinds(kind: Kind) -> list[str]:
    names = canvas.choose(kind, KINDS)
    return list(dict.fromkeys(k for n in names for k in (_RESIDUALS if n == "residuals" else [n])))


def plot_regression(
    result: Regression | Ranking,
    kind: Kind = None,
    *,
    by: str | Sequence[str] | None = None,
    stress: str | None = None,
    use: float | None = None,
    label: str | None = None,
    log: bool | None = None,
    level: float | None = 0.95,
    ax: Axes | None = None,
) -> Figure:
    """A regression, or the best of several: "survival", "forest", "stress", "ranking", and
    "cox_snell", "martingale" and "quantile", which together are "residuals".

    `by` names the columns whose values make the groups of "survival". `stress` is the numeric
    column along the bottom of "stress" and "martingale", and `use` a value of it to extrapolate to.
    """
    require(result, (Regression, Ranking), "lj.regress")
    reg = next(iter(result.fits.values())) if isinstance(result, Ranking) else result
    if use is not None and not math.isfinite(use):
        raise ValueError(f"use must be a finite value of the stress, not {use}")
    stressed = stress is not None or use is not None
    kinds = chosen_kinds(kind) or _overview(reg, stressed, result is not reg)
    if "ranking" in kinds and result is reg:
        raise ValueError("a ranking needs several models")
    if {"forest", *_RESIDUALS} & {*kinds}:
        require_fit(reg)
    if stressed or "stress" in kinds:
        stress = stress_of(reg, stress)
    scene = Scene.of(reg.data, label or reg.sample.label, log, level, None)
    figure, axes = canvas.grid(len(kinds), ax)
    alone = len(kinds) == 1 and ax is None
    if alone and kinds == ["forest"]:
        figure.set_figheight(max(2.2, 1.1 + 0.24 * len(reg.coef)))
    against = stress or next(iter(groups.numeric_columns(reg)), None)
    parts = groups.groups_of(reg, by) if by or "survival" in kinds else {}
    taken = len(parts) * ("survival" in kinds)  # styles, which must mean one thing in the legend
    panels = {
        "survival": lambda ax: _survival(ax, reg, scene, parts),
        "forest": lambda ax: _forest(ax, reg, level, len(reg.coef) if alone else _MOST_TERMS),
        "cox_snell": lambda ax: residuals.cox_snell(ax, reg, scene.z),
        "martingale": lambda ax: residuals.martingale(ax, reg, against, scene.z),
        "quantile": lambda ax: residuals.quantile(ax, reg),
        "stress": lambda ax: life(ax, reg, scene, str(stress), use, taken),
        "ranking": lambda ax: likelihoods.ranking(ax, cast(Ranking, result), [], 12),
    }
    with np.errstate(all="ignore"):  # what overflows, or is undefined, is left undrawn
        for name, one in zip(kinds, axes, strict=True):
            panels[name](one)
    doubts = {"failed": " could not be fitted", "boundary": " (boundary)"}
    doubt = " (spike: no estimate)" if reg.spike else doubts.get(reg.status, "")
    title = reg.family.name + doubt if doubt or result is not reg else ""
    canvas.legend(figure, axes, ax is not None, title)
    return figure


def _overview(reg: Regression, stressed: bool, ranked: bool) -> list[str]:
    if reg.status == "failed":
        return ["survival"]
    kinds = ["survival", *["stress"] * stressed, *["forest"] * bool(reg.coef), *_RESIDUALS]
    return [*kinds[:5], "ranking"] if ranked else kinds


def _survival(ax: Axes, reg: Regression, scene: Scene, parts: dict[str, np.ndarray]) -> None:
    lowest, conditions = 1.0, set()
    for i, (name, rows) in enumerate(parts.items()):
        found, colour = estimate(groups.subset(reg.data, rows)), COLOURS[i % len(COLOURS)]
        corners, levels = found.path()
        kept = thinned(len(corners), 4000)
        ax.plot(np.maximum(corners[kept], scene.low), levels[kept], color=colour, linewidth=0.8)
        ax.plot(
            [],
            [],
            color=INK,
            linewidth=0.8,
            **entry(f"Steps: {scene.estimate.name.replace('Data', 'data')}"),
        )
        look: dict[str, Any] = canvas.style(i) | {"linewidth": 1.8} | entry(name)
        x = scene.times()[::2]
        x = x[(x > found.origin) & (x < found.end)]
        x = np.append(x, [found.end] * bool(found.end > found.origin))
        fitted = x * np.nan if reg.status == "failed" else groups.expected(reg, rows, found, x)
        ax.plot(x, fitted, **look)
        lowest = np.nanmin([lowest, *levels, *fitted])
        conditions.add((found.origin, found.limit))
    given = scene.given if len(conditions) == 1 else ", while observable"
    scene.time_axis(ax, "Share surviving" + given, "Survival by group")
    reach = 1.3 * (1 - lowest) if 0.5 < lowest < 1 else 1.0
    ax.set_ylim(1 - 1.02 * reach, 1 + 0.02 * reach)


def _forest(ax: Axes, reg: Regression, level: float | None, most: int) -> None:
    """Ratios on a logarithmic axis, unless some term has none, or one beyond reading."""
    if not reg.coef:
        raise ValueError("the model has no terms to draw")
    table = reg.table[:most]
    with quietly():
        ends = np.array(list(reg.confint(level or 0.95, names=list(table.index)).values()))
    runs = np.array([reg.limits.get(name, 0) for name in table.index])
    settled = ~table.index.isin(list(reg.limits))
    values = np.column_stack([table.estimate, ends if level else ends * np.nan])
    values[~settled] = np.nan
    as_ratios = table.ratio_of.ne("").all() and not (abs(values) > 20).any()
    if as_ratios:
        values = np.exp(values)
        canvas.log_scale(ax, "x")
        canvas.plain_logs(ax, "x")
    rows = np.arange(len(table))
    ax.axvline(float(as_ratios), color=GUIDE, linewidth=0.8, zorder=1)
    ax.hlines(rows, values[:, 1], values[:, 2], INK, linewidth=1.2)
    ax.plot(values[:, 0], rows, "s", color=INK, markersize=4.5)
    for row in rows[~settled]:
        text, place = {-1: ("← no bound", 0), 1: ("no bound →", 1)}.get(
            np.sign(runs[row]), ("undecided", 0.5)
        )
        side = {0: "left", 0.5: "center", 1: "right"}[place]
        where = ax.get_yaxis_transform()
        ax.text(0.02 + 0.96 * place, row, text, transform=where, ha=side, va="center", fontsize=8)
    names = [printable(name) for name in table.index]
    names = [name if len(name) < 29 else f"{name[:13]}…{name[-14:]}" for name in names]
    ax.set_yticks(rows, names, parse_math=False, usetex=False)
    for tick, name in zip(ax.get_yticklabels(), names, strict=True):
        canvas.literal(tick, name)
    ax.tick_params("y", length=0)
    ax.set_ylim(len(table) - 0.4, -0.6)
    kinds = table.ratio_of.unique()
    axis = "Coefficient"
    if as_ratios:
        axis = (
            f"{reg.table.ratio_of.iloc[0].capitalize()} ratio"
            if len(kinds) == 1 and reg.formula
            else "Ratio"
        )
    title = (
        "Terms" if len(table) == len(reg.coef) else f"Terms: the first {most} of {len(reg.coef)}"
    )
    canvas.name_axes(ax, axis + (f", with {100 * level:g}% bounds" if level else ""), "", title)
