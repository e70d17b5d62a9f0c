"""Profile likelihoods, by walking out from the estimate with every other parameter refitted."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..estimation.newton import Status
from ..estimation.objectives import box_around, constrain
from .search import search

if TYPE_CHECKING:
    import pandas as pd

    from .result import Fit

_DROP_99 = 3.3174483  # half the 0.99 quantile of chi-square with one degree of freedom
_POINTS = 41
_SEARCHES = 2  # for another ridge, at each end of an interval


class _Profile:
    """One parameter's profile, which remembers its solutions as starts for the next."""

    def __init__(self, fit: Fit, name: str) -> None:
        if name not in fit.params or name in fit.fixed:
            free = ", ".join(n for n in fit.params if n not in fit.fixed) or "none"
            raise ValueError(f"{name!r} is not an estimated parameter; those are: {free}")
        if fit.method != "mle":
            raise ValueError(f"a profile likelihood needs a fit by mle, not {fit.method}")
        if fit.spike:
            raise ValueError(f"{fit.family.name} has no maximum to profile. {fit.message}")
        self.fit, self.problem, self.index = fit, fit._problem(), list(fit.params).index(name)
        self.range = fit.family.constraints[name]
        self.box = box_around(fit.family, fit._point())
        self.centre = fit._point()[self.index]
        self.known = {self.centre: fit._point()}
        self.drops = {self.centre: 0.0}
        error = fit.stderr[name] / self.range.slope(fit.params[name])
        self.first_step = min(error / 3, 0.25) if error > 0 else 0.01

    def drop(self, at: float) -> float:
        """How far the log-likelihood has fallen, from the two nearest known solutions."""
        near = sorted(self.known, key=lambda place: abs(place - at))[:2]
        starts = [self.known[place] for place in near]
        if len(near) == 2 and at != near[0]:
            starts.append(
                starts[0] + (starts[1] - starts[0]) * (at - near[0]) / (near[1] - near[0])
            )
        found = self.problem.holding(self.index, at).solve(np.stack(starts), self.box)
        if (drop := self.fit.loglik + found.value.min()) < self.drops.setdefault(at, np.inf):
            self.known[at], self.drops[at] = found.point[found.value.argmin()], drop
        return self.drops[at]

    def end(self, side: int, target: float) -> float:
        """Where the profile has fallen by `target`; infinite if it never does within the box."""
        from scipy.optimize import brentq

        def excess(at: float) -> float:
            """A bracket's ends keep their values: solving again might find another ridge."""
            return min(self.drops[at] if at in (inner, outer) else self.drop(at), 1e6) - target

        inner, step, edge = self.centre, self.first_step, self.box[int(side > 0), self.index]
        searches = 0
        while side * (edge - inner) > 1e-9:
            outer = inner + side * min(step, abs(edge - inner))
            if self.drop(outer) < target:
                inner, step = outer, min(1.4 * step, 2.0)
                continue
            inner = brentq(excess, inner, outer, xtol=1e-9)
            searches += 1
            if searches > _SEARCHES or not self._higher_elsewhere(inner, target):
                return inner
            step = self.first_step
        return side * np.inf

    def _higher_elsewhere(self, at: float, target: float) -> bool:
        """The walk follows one ridge. Search for a higher one, and move over to it."""
        if self.fit.k < 3:
            return False
        verdict = search(self.problem.holding(self.index, at))
        drop = self.fit.loglik + verdict.best.value
        # A ridge above the estimate itself belongs to another optimum, and not to this interval.
        if verdict.spike or verdict.best.status == Status.FAILED or not 0 < drop < target - 1e-3:
            return False
        side = np.sign(at - self.centre)
        self.known = {p: v for p, v in self.known.items() if side * (at - p) > self.first_step / 2}
        self.known[at], self.drops[at] = verdict.best.point, drop
        return True


def interval(fit: Fit, name: str, drop: float) -> tuple[float, float]:
    profile = _Profile(fit, name)
    low, high = (profile.range.constrain(profile.end(side, drop)) for side in (-1, 1))
    return low, high


def table(fit: Fit, name: str, values: Any) -> pd.DataFrame:
    import pandas as pd

    profile = _Profile(fit, name)
    centre = profile.centre
    ends = [profile.end(side, _DROP_99) for side in (-1, 1)]
    if values is None:
        low, high = (e if np.isfinite(e) else centre + 5 * np.sign(e) for e in ends)
        low, high = np.clip([low, high], *profile.box[:, profile.index])
        halves = (np.linspace(centre, end, _POINTS // 2 + 1) for end in (low, high))
        grid = np.unique(np.concatenate(list(halves)))
        values = profile.range.constrain(grid)
    else:
        values = np.ravel(fit.family._checked({name: values})[name])
        grid = profile.range.unconstrain(values)
    drops = {at: profile.drop(at) for at in sorted(grid, key=lambda at: abs(at - centre))}
    points = np.array([profile.known.get(at, np.full(len(fit.params), np.nan)) for at in grid])
    others = pd.DataFrame(constrain(fit.family, points), columns=list(fit.params)).drop(
        columns=name
    )
    drop = np.array([drops[at] for at in grid])
    first = pd.DataFrame({name: values, "loglik": fit.loglik - drop, "deviance": 2 * drop})
    return pd.concat([first, others], axis=1)
