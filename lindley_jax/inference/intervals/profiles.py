"""The profile likelihood of a parameter, and of a quantity."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.family import checked
from ...estimation.batch import minimise_on_host
from ...estimation.coordinates import constrain, reach
from ...estimation.evaluation import Quadratic
from ...estimation.newton import Status
from ...estimation.walls import named_ends
from ...search.kinks import finished
from ...search.labels import same_order
from ...search.problem import take
from ...search.verdict import search
from ..doubts import quietly, warn
from ..estimands import Estimand
from ..estimate import covariance_of, point_of
from ..supports import extreme, observed_ends
from .walk import Place, Profile

if TYPE_CHECKING:
    import pandas as pd

    from ..result import Fit

_DROP_99 = 3.3174483  # half the 0.99 quantile of chi-square with one degree of freedom
_POINTS = 41
_STEPS = 1000
_EDGE = 700.0  # of a quantity's scale: float64 ends soon after


class OfParameter(Profile):
    def __init__(self, fit: Fit, name: str) -> None:
        if name not in fit.params or name in fit.fixed:
            free = ", ".join(n for n in fit.params if n not in fit.fixed) or "none"
            raise ValueError(f"{name!r} is not an estimated parameter; those are: {free}")
        self.index, self.range = list(fit.params).index(name), fit.family.constraints[name]
        error = fit.stderr[name] / self.range.slope(fit.params[name])
        if name in observed_ends(fit) and fit.status == "converged":
            error = np.sqrt(covariance_of(fit)[self.index, self.index])
        super().__init__(fit, name, point_of(fit)[self.index], error, self.range.reach)
        if self.index == self._unit:
            self.edges = (-_EDGE, _EDGE)
        self.way = dict(named_ends(fit.family)).get(name, 0)
        if self.way:
            observed = np.clip(self.problem.walls.observed[0, self.index], *self.edges)
            self.edges = (self.edges[0], observed) if self.way > 0 else (observed, self.edges[1])

    def natural(self, at: Any) -> Any:
        value = self.range.constrain(at)
        if not self.way:
            return value
        within = self.way * at < self.way * self.problem.walls.observed[0, self.index]
        limit = np.clip(extreme(self.fit.data, self.way), self.range.low, self.range.high)
        return np.where(within, value, limit)

    @cached_property
    def _unit(self) -> int | None:
        """The parameter that only multiplies the times, if one does."""
        rate, point = self.problem.rate, point_of(self.fit)
        if rate is None:
            return None
        moved = self.problem.rescaled(1.0).values(point - (np.arange(len(point)) == rate))[0]
        return rate if abs(moved + self.fit.loglik - self.problem.exact) < 1e-6 else None

    def held(self, at: float, starts: np.ndarray) -> Place:
        starts[:, self.index] = at
        unit = np.arange(starts.shape[1]) == self._unit
        # With few failures a rate leaves float64 long before the shape's interval ends. If it only
        # multiplies the times, their logs can take it over, as often as need be.
        for _ in range(6):
            shift = np.where(unit & (abs(starts[-1]) > 100), starts[-1], 0)
            problem = self.problem.rescaled(shift.sum()).holding(self.index, at - shift[self.index])
            found = problem.solve(starts - shift, steps=_STEPS)
            found = take(found, found.value.argmin())
            if found.status != Status.CONVERGED:
                found = finished(problem, found)
            if not (pinned := (abs(found.point[unit]) > 299).any()):
                break
            starts = (found.point + shift)[None]
        point, drop, limited, spike = self.judged(problem, found)
        drop -= shift.sum() * problem.exact
        return Place(point + shift, drop, limited or bool(pinned), spike)

    def elsewhere(self, at: float, side: int, target: float) -> tuple[float, Place] | None:
        if self.fit.k < 2 or at != np.clip(at, *self.range.reach):
            return None
        verdict = search(self.problem.holding(self.index, at))
        if not same_order(self.fit.family, verdict.best.point, point_of(self.fit)):
            return None  # this parameter has gone to the other component
        return self.higher(verdict, at, target)


class OfQuantity(Profile):
    """A spring holds the quantity, and its anchor is moved until the quantity is in place."""

    def __init__(self, fit: Fit, estimand: Estimand, error: float, scouts: list[Profile]) -> None:
        centre = estimand.at(point_of(fit)[None])[0].item()
        linear = estimand.scale.back(_EDGE) == _EDGE
        edges = (-1e100, 1e100) if linear else (min(centre, -_EDGE), max(centre, _EDGE))
        super().__init__(fit, estimand.label, centre, error, edges)
        self.estimand, self.scouts = estimand, scouts
        if error > 0:
            self.first_step = error / 3 if linear else min(error / 3, 1.0)

    def natural(self, at: Any) -> Any:
        return self.estimand.natural(at)

    def end(self, side: int, target: float) -> float:
        # A mean, say, may be infinite for laws that are accepted: no walk would get there.
        if (side * self._scouted(target)[1] == np.inf).any():
            return side * np.inf
        # Far out on its scale, a probability is 0 or 1 to the last digit.
        grid = self.centre + side * np.geomspace(1e-3, 2 * _EDGE, 100)
        spent = grid[self.natural(grid) == self.natural(side * np.inf)]
        if len(spent):
            self.edges = (spent[0], self.edges[1]) if side < 0 else (self.edges[0], spent[0])
        return super().end(side, target)

    def held(self, at: float, starts: np.ndarray) -> Place:
        width = max(self.first_step, abs(at - self.centre) / 8)
        stiffness, anchor, miss = 100 / width**2, at, np.inf
        for _ in range(8):
            found = minimise_on_host(
                lambda points, anchor=anchor: self._with_spring(points, anchor, stiffness),  # type: ignore[misc]
                *self.problem.bounded(starts),
                walls=self.problem.walls,
            )
            best = take(found, found.value.argmin())
            (value,), (gradient,) = self.estimand.at(best.point[None])
            if not np.isfinite(best.value) or not 1e-6 * width < abs(value - at) < miss / 2:
                break
            miss = abs(value - at)
            anchor, starts = anchor + at - value, np.tile(best.point, (len(starts), 1))
        if not abs(value - at) < 1e-3 * width:
            return Place(best.point, np.inf)
        pull = stiffness * (value - anchor)
        likelihood = best.value - pull * (value - anchor) / 2 + pull * (value - at)
        return self.judged(self.problem, best._replace(value=likelihood), pull * gradient)

    def _with_spring(self, points: np.ndarray, anchor: float, stiffness: float) -> Quadratic:
        """The quantity's curvature only steers the steps, so differences are enough for it."""
        k, own = points.shape[1], self.problem.evaluate(points)
        nudges = 1e-5 / np.sqrt(1 + abs(own.hessian.diagonal(axis1=1, axis2=2)))
        stencil = points[:, None] + np.eye(k + 1, k, -1) * nudges[:, None]
        values, gradients = self.estimand.at(stencil.reshape(-1, k))
        stretch, gradients = values[:: k + 1] - anchor, gradients.reshape(-1, k + 1, k)
        with np.errstate(all="ignore"):
            slope, bend = gradients[:, 0], (gradients[:, 1:] - gradients[:, :1]) / nudges[..., None]
            bend = stretch[:, None, None] * (bend + bend.mT) / 2 + slope[:, None] * slope[..., None]
            spring = (stretch**2 / 2, stretch[:, None] * slope, bend)
            return Quadratic(*(a + stiffness * b for a, b in zip(own, spring, strict=True)))

    def elsewhere(self, at: float, side: int, target: float) -> tuple[float, Place] | None:
        """The parameters' own profiles have searched: do they know a point further out?"""
        places, values = self._scouted(target)
        beyond = np.nan_to_num(side * (values - at), nan=-1)
        if beyond.max(initial=-1) <= 0:
            return None
        return float(np.clip(values[beyond.argmax()], *self.edges)), places[beyond.argmax()]

    def _scouted(self, target: float) -> tuple[list[Place], np.ndarray]:
        """The accepted places on the parameters' profiles, and the quantity at each."""
        ends = reach(self.fit.family)
        places = [place for scout in self.scouts for place in scout.known.values()]
        places = [p for p in places if p.drop < target and (p.point == p.point.clip(*ends)).all()]
        points = np.array([point_of(self.fit), *(p.point for p in places)])
        return places, self.estimand.at(points)[0][1:]


def scouts(fit: Fit, target: float) -> list[Profile]:
    """Every parameter's profile, walked to its ends for the sake of the points on the way."""
    free = [name for name in fit.params if name not in fit.fixed]
    walks: list[Profile] = [OfParameter(fit, name) for name in free if fit.k > 1]
    with quietly():
        for walk in walks:
            walk.interval(target)
    return walks


def table(fit: Fit, name: str, values: Any) -> pd.DataFrame:
    import pandas as pd

    profile = OfParameter(fit, name)
    with quietly():
        centre, ends = profile.centre, profile.interval(_DROP_99)
    if values is None:
        low, high = (e if np.isfinite(e) else centre + 5 * np.sign(e) for e in ends)
        low, high = np.clip([low, high], *profile.edges)
        halves = (np.linspace(centre, end, _POINTS // 2 + 1) for end in (low, high))
        grid = np.unique(np.concatenate(list(halves)))
        values = profile.natural(grid)
    else:
        values = np.ravel(checked(fit.family, {name: values})[name])
        grid = profile.range.unconstrain(values)
    places = {at: profile.approached(at) for at in sorted(grid, key=lambda at: abs(at - centre))}
    drop = np.array([np.nan if places[at].limited else places[at].drop for at in grid])
    points = np.where(np.isfinite(drop)[:, None], [places[at].point for at in grid], np.nan)
    if np.isnan(drop).any():
        warn(
            f"at {np.isnan(drop).sum()} of the values, the best fit is beyond float64: NaN is given"
        )
    if (spikes := np.array([places[at].spike for at in grid])).any():
        warn(f"at {spikes.sum()} of the values, the best fit is a spike: NaN is given")
        drop[spikes] = np.nan
    with np.errstate(over="ignore"):
        others = pd.DataFrame(constrain(fit.family, points), columns=list(fit.params))
    first = pd.DataFrame({name: values, "loglik": fit.loglik - drop, "deviance": 2 * drop})
    return pd.concat([first, others.drop(columns=name)], axis=1)
