"""The probability plot: failures at their plotting positions, suspensions, and the fitted lines."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ... import models
from ...data.nonparametric import Estimate
from ..symbols import letter
from . import canvas, paper
from .canvas import GUIDE, INK, entry
from .curves import Curve
from .paper import Paper
from .scene import Scene, thinned

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 2000
_STRAIGHT_ON = {
    models.weibull: "weibull",
    models.exponential: "weibull",
    models.lognormal: "lognormal",
}


def probability(ax: Axes, scene: Scene, curves: list[Curve]) -> None:
    times, shares = positions(scene.estimate)
    shown = (times > 0) & (shares < 1 - 1e-9)
    percent = 100 * shares[shown]
    sheet = _paper(scene, curves, percent)
    data = scene.data
    survivors = np.isinf(data.upper) & (data.weights > 0)
    suspended = np.unique(data.lower[survivors & (data.lower > scene.estimate.origin)])
    ages = np.concatenate([times[times > 0], suspended])
    first, last = (ages.min(), ages.max()) if len(ages) else (1.0, 1.0)
    margin = min(last**0.08 / first**0.08, 10) if last > first else 2.0
    x = np.geomspace(first / margin, last * margin, 400)

    paper.time_axis(ax, x[0], x[-1])
    sheet.rule(ax, *_range(scene, percent, curves, last))
    canvas.name_axes(ax, scene.label, "Percent failed" + scene.given, sheet.title)
    if len(percent):
        size = 5 if len(percent) < 50 else 3.5 if len(percent) < 300 else 2.5
        look: dict[str, Any] = {"color": INK, "markersize": size, "markeredgewidth": 0}
        name = "Failures" if _has_ranks(scene.estimate) else f"{scene.estimate.name} estimate"
        ax.plot(times[shown], percent, "o", zorder=4, **look, **entry(name))
    count = _amount(data.weights[survivors].sum())
    _on_edge(ax, suspended[thinned(len(suspended), 300)], 0.02, ">", f"Suspensions ({count})")
    _on_edge(ax, times[(times > 0) & ~shown], 0.98, "^", "All had failed")
    for curve in curves:
        ax.plot(x, _percent(curve.cdf(x)), linewidth=1.6, **curve.style, **entry(curve.label))
    _band(ax, scene, curves, x)
    if sheet == paper.standard("weibull"):
        _characteristic_life(ax)
    _caption(ax, scene, curves)


def positions(found: Estimate) -> tuple[np.ndarray, np.ndarray]:
    """Each failure's time and median rank: Johnson's adjusted rank, in Benard's approximation.

    A failure among r at risk takes 1 / (r + 1) of the ranks that are left, which also serves late
    entry. Failures in intervals or in fractions have no ranks, so the estimate is read where it is
    known: at the end of each interval, and halfway up the jump at an exact time.
    """
    if found.failures is None or found.at_risk is None or not _has_ranks(found):
        kept = thinned(len(found.right), _MOST_POINTS)
        middle = (found.before + found.survival) / 2
        alive = np.where(found.left < found.right, found.survival, middle)
        return found.right[kept], 1 - alive[kept]
    before = np.append(0, np.cumsum(found.failures))
    order = thinned(int(before[-1]), _MOST_POINTS) + 1
    group = np.searchsorted(before, order) - 1
    step = 1 / (found.at_risk + 1)
    left = np.append(0, np.cumsum(np.log1p(-found.failures * step)))[group]
    rank = -(found.units + 1) * np.expm1(left + np.log1p(-(order - before[group]) * step[group]))
    return found.right[group], (rank - 0.3) / (found.units + 0.4)


def _has_ranks(found: Estimate) -> bool:
    counts = found.failures, found.at_risk
    return all(count is not None and not (count % 1).any() for count in counts)


def _amount(weight: float) -> str:
    return f"{weight:,.0f}" if weight % 1 == 0 or weight > 1000 else f"{weight:.4g}"


def _paper(scene: Scene, curves: list[Curve], percent: np.ndarray) -> Paper:
    """The one asked for, or else one on which the first fit is straight."""
    name = scene.paper
    if name is None and curves:
        name = _STRAIGHT_ON.get(curves[0].family)
        if len(curves) == 1 and curves[0].fit and curves[0].fit.status == "converged":
            name = "fitted" if scene.given or not name else name
    if name != "fitted":
        return paper.standard(name or "weibull")
    if not curves:
        raise ValueError("paper='fitted' needs a fitted model: choose 'weibull' or 'lognormal'")
    own = paper.fitted(curves[0])
    if own and ((own.least < percent) & (percent < own.most)).all():
        return own
    if scene.paper is None:
        return paper.standard("weibull")
    raise ValueError(
        f"the fitted {curves[0].family.name} has no distinct, finite quantiles at these shares"
        " failed, and so no paper of its own: choose 'weibull' or 'lognormal'"
    )


def _range(scene: Scene, percent: np.ndarray, curves: list[Curve], last: float) -> np.ndarray:
    """Of the points, and of the first fit and its band where the data end."""
    if not len(percent):
        return np.array([2.0, 50.0])
    ends = [np.zeros(0)]
    for curve in curves[:1]:
        band = curve.band("cumhazard", np.array([last]), scene.z) if scene.z else None
        ends += [curve.cumhazard(np.array([last])), *(band or ())]
    reached = np.clip(-100 * np.expm1(-np.concatenate(ends)), percent.min() / 10, 95)
    shown = np.append(percent, reached[np.isfinite(reached)])
    # A band that is wide beside the points would otherwise fill the paper.
    crowded = len(ends) > 2 and scene.failures < 10
    return np.array([shown.min() / (4 if crowded else 1), shown.max()])


def _percent(share: np.ndarray) -> np.ndarray:
    return 100 * np.clip(share, paper.EDGE, 1 - paper.EDGE)


def _on_edge(ax: Axes, times: np.ndarray, height: float, marker: str, label: str) -> None:
    """Times that have no height on the paper."""
    if len(times):
        look: dict[str, Any] = {"color": INK, "markerfacecolor": "white", "markeredgewidth": 0.7}
        look |= {"transform": ax.get_xaxis_transform(), "markersize": 5, "zorder": 4}
        ax.plot(times, np.full(len(times), height), marker, **look, **entry(label))


def _band(ax: Axes, scene: Scene, curves: list[Curve], x: np.ndarray) -> None:
    """Of a single fit, or of the data if they are alone."""
    if not scene.z:
        return
    found, label = scene.estimate, f"{100 * (scene.level or 0):g}% band of the"
    if curves and (band := curves[0].band("cumhazard", x, scene.z)):
        shares = -np.expm1(-band[0]), -np.expm1(-band[1])
        look = {"color": curves[0].style["color"], "alpha": 0.16, **entry(f"{label} fit")}
    elif not curves and len(found.right) and (band := found.band(scene.z)):
        kept = thinned(len(found.right), _MOST_POINTS)
        x = np.maximum(np.append(found.right[kept], found.end), x[0])
        kept = np.append(kept, kept[-1])
        shares = 1 - band[1][kept], 1 - band[0][kept]
        # The last step has no bounds if everyone has failed, but the one before must reach it.
        x, shares = (
            np.repeat(x, 2)[1:],
            (np.repeat(shares[0], 2)[:-1], np.repeat(shares[1], 2)[:-1]),
        )
        look = {"color": INK, "alpha": 0.12, **entry(f"{label} data")}
    else:
        return
    low, high = (np.clip(100 * share, *ax.get_ylim()) for share in shares)
    ax.fill_between(x, low, high, linewidth=0, **look)


def _characteristic_life(ax: Axes) -> None:
    """A Weibull line crosses 63.2% at its scale."""
    level, (low, high) = -100 * np.expm1(-1), ax.get_ylim()
    if low < level < high:
        ax.axhline(level, color=GUIDE, linewidth=0.7, linestyle=(0, (5, 3)), zorder=1.8)
        where: dict[str, Any] = {
            "xycoords": ax.get_yaxis_transform(),
            "textcoords": "offset points",
        }
        ax.annotate("63.2", (1, level), (3, 0), va="center", fontsize=8, color=INK, **where)


def _caption(ax: Axes, scene: Scene, curves: list[Curve]) -> None:
    data = scene.data
    lines = [f"{_amount(scene.failures)} of {_amount(data.n)} failed"]
    if at_zero := data.weights[data.upper == 0].sum():
        lines.append(f"{_amount(at_zero)} at time 0, not shown")
    if len(curves) == 1 and (fit := curves[0].fit) and fit.status == "converged":
        lines += [f"{letter(name)} = {value:.4g}" for name, value in fit.params.items()]
        if fit.family == models.weibull:
            lines.append(f"η = 1/λ = {1 / fit.params['lam']:.5g}")
    box = {"facecolor": "white", "edgecolor": "#D0D0D0", "linewidth": 0.6, "pad": 4}
    text = ax.text(0.03, 0.96, "\n".join(lines), transform=ax.transAxes, va="top", bbox=box)
    text.set(fontsize=8, color=INK, linespacing=1.4, parse_math=False, usetex=False)
