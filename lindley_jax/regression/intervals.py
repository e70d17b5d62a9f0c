"""Wald and profile intervals for a regression's parameters and coefficients."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.constraints import real
from ..core.family import pair_of
from ..estimation.coordinates import reach
from ..estimation.walls import named_ends
from ..inference.doubts import warn
from ..inference.estimate import require_fit
from ..inference.intervals.walk import Place, Profile
from ..inference.supports import extreme
from ..runtime.arguments import normal_multiplier
from ..search.problem import take
from .building import problem_of
from .effects import EFFECT, column_of, link_slopes, unlinked
from .problem import Linear
from .search import best, is_concave

if TYPE_CHECKING:
    import pandas as pd

    from .result import Regression

_METHODS = ("log", "wald", "profile")
_RATIOS = {"aft": "time", "ph": "hazard", "po": "odds"}
_STEPS = 600
_SPAN = 40.0  # of a predictor across the data: as far as a coefficient is followed


def table(reg: Regression) -> pd.DataFrame:
    import pandas as pd
    from scipy.special import ndtr

    estimate, se = (np.array(list(d.values()), float) for d in (reg.coef, reg.coef_stderr))
    kinds = [_ratio_of(reg, reg.model.predictors.names[j]) for j in reg.model.owners]
    with np.errstate(all="ignore"):
        lower, upper = estimate + np.outer([-1, 1], normal_multiplier(0.95) * se)
        ratios = np.where([bool(kind) for kind in kinds], np.exp([estimate, lower, upper]), np.nan)
        columns = {"estimate": estimate, "se": se, "lower": lower, "upper": upper}
        columns |= {"z": estimate / se, "pvalue": 2 * ndtr(-abs(estimate / se))}
    columns |= dict(zip(("ratio", "ratio_lower", "ratio_upper"), ratios, strict=True))
    return pd.DataFrame(columns | {"ratio_of": kinds}, pd.Index(list(reg.coef), name="term"))


def _ratio_of(reg: Regression, predictor: str) -> str:
    if predictor == EFFECT:
        return _RATIOS[reg.effect]
    within = reg.family.constraints[predictor]
    kinds = {(0.0, np.inf): predictor, (0.0, 1.0): f"odds of {predictor}"}
    return kinds.get((within.low, within.high), "")


def for_all(
    reg: Regression, level: float, method: str, names: Sequence[str] | None
) -> dict[str, tuple[float, float]]:
    z, labels = normal_multiplier(level), [*reg.params, *reg.coef]
    if method not in _METHODS:
        raise ValueError(f"unknown interval {method!r}: choose from {', '.join(_METHODS)}")
    names = labels if names is None else [names] if isinstance(names, str) else list(names)
    if unknown := [name for name in names if name not in labels]:
        raise ValueError(f"{unknown[0]!r} is no parameter or term; those are: {', '.join(labels)}")
    require_fit(reg)
    if method == "profile" and reg.robust:
        raise ValueError(
            "a profile likelihood takes no account of robust errors: use Wald intervals"
        )
    problem, found = problem_of(reg) if method == "profile" else None, {}
    for i, name in enumerate(labels):
        if name not in names:
            continue
        if i < len(reg.params) and name in reg.fixed:
            ends = [reg.fixed[name]] * 2
        elif problem and i < problem.k and _out_of_reach(reg, i):
            ends = [np.nan] * 2
            warn(
                f"{name} cannot be profiled where every term is 0, since the law there is beyond"
                " float64: centre the covariates"
            )
        elif problem:
            walk = (_OfParameter if i < problem.k else _OfCoefficient)(reg, problem, i)
            ends = walk.natural(walk.interval(walk.target(z)))
        else:
            ends = _wald(reg, i, name, z, method)
        found[name] = (float(ends[0]), float(ends[1]))
    if not problem and reg.status != "converged" and np.isnan(list(found.values())).any():
        warn("the fit is on the boundary, so some Wald intervals are NaN: try profile intervals")
    return found


def _wald(reg: Regression, i: int, name: str, z: float, method: str) -> Any:
    sides = np.array([-z, z])
    if i >= len(reg.params):
        return reg.coef[name] + sides * reg.coef_stderr[name]
    within, (link, error) = reg.family.constraints[name], reg.estimate.links[:, i]
    with np.errstate(all="ignore"):
        if method == "wald" or within == real:
            return reg.params[name] + sides * reg.stderr[name]
        return within.constrain(link + sides * error)


def _depends_on_origin(reg: Regression, i: int) -> bool:
    at_zero = unlinked(reg.family, reg.estimate.links[0])[i]
    return abs(at_zero - reg.estimate.point[i]) > 1e-12 or reg.family.parameters[i] in reg.on


def _out_of_reach(reg: Regression, i: int) -> bool:
    zero = unlinked(reg.family, reg.estimate.links[0])
    return _depends_on_origin(reg, i) and bool((zero != zero.clip(*reach(reg.family))).any())


class _OfCoordinate(Profile):
    def __init__(
        self, reg: Any, label: str, problem: Linear, estimate: Any, index: int, error: float
    ) -> None:
        self.linear, self.index, point = problem, index, problem.point_at(estimate)
        super().__init__(reg, label, point[index], error, problem.reach[:, index], (problem, point))

    def held(self, at: float, starts: np.ndarray) -> Place:
        problem = self.linear.holding(self.index, at)
        found = problem.solve(starts, steps=_STEPS)
        return self.judged(problem, take(found, found.value.argmin()))

    def on_pole(self, problem: Linear, point: np.ndarray) -> bool:
        if not any(named_ends(problem.family)):
            return False
        ((baseline, own),) = problem.baselines(point[None])
        return super().on_pole(baseline, own[0])

    def elsewhere(self, at: float, side: int, target: float) -> tuple[float, Place] | None:
        if is_concave(self.linear) or pair_of(self.linear.family) or self.linear.free.sum() < 2:
            return None
        nearest = self.known[min(self.known, key=lambda known: abs(known - at))]
        verdict = best(self.linear.holding(self.index, at), nearest.point)
        return self.higher(verdict, at, target)


class _OfCoefficient(_OfCoordinate):
    """Its column goes last, so that it has a coordinate to itself."""

    def __init__(self, reg: Regression, problem: Linear, i: int) -> None:
        j, name = i - problem.k, reg.model.names[i - problem.k]
        problem, estimate = problem.keeping([*np.delete(problem.kept, j), j]), reg.estimate.point
        self.unit = problem.to_estimate[i, -1]
        super().__init__(reg, name, problem, estimate, len(estimate) - 1, 1.0)
        width = np.ptp(problem.linear(np.eye(len(estimate))[-1:], offsets=False), axis=2).max()
        error = reg.coef_stderr[name] / self.unit
        self.first_step = error / 3 if error > 0 else 0.5 / width
        span = max(_SPAN / width, 30 * self.first_step)
        self.edges = (min(self.centre, 0) - span, max(self.centre, 0) + span)
        if np.isinf(end := reg.limits.get(name, 0.0)):  # it has no end that way
            self.edges = (self.edges[0], self.centre) if end > 0 else (self.centre, self.edges[1])

    def natural(self, at: Any) -> Any:
        return at * self.unit


class _OfParameter(_OfCoordinate):
    """The origin is moved to where every term is 0, if the parameter is another there."""

    def __init__(self, reg: Regression, problem: Linear, i: int) -> None:
        family, name, k = reg.family, reg.family.parameters[i], problem.k
        estimate, zero = reg.estimate.point.copy(), unlinked(family, reg.estimate.links[0])
        if _depends_on_origin(reg, i):
            offsets = problem.rows.keys() & {column_of(EFFECT)}
            rows = problem.rows | {c: problem.rows[c] + reg.estimate.offset for c in offsets}
            problem, estimate[:k] = replace(problem, rows=rows, origin=0 * problem.origin), zero
        error = reg.estimate.links[1, i] / link_slopes(family, zero)[i]
        super().__init__(reg, name, problem, estimate, i, error)
        self.range, self.way = family.constraints[name], dict(named_ends(family)).get(name, 0)
        self.wall = np.inf
        if self.way and problem.walls.side.any():
            self.wall = np.clip(problem.walls.observed[0, i], *self.edges)
            self.edges = (self.edges[0], self.wall) if self.way > 0 else (self.wall, self.edges[1])

    def natural(self, at: Any) -> Any:
        with np.errstate(over="ignore"):
            value = self.range.constrain(at)
        if not np.isfinite(self.wall):
            return value
        return np.where(
            self.way * at < self.way * self.wall, value, extreme(self.fit.data, self.way)
        )
