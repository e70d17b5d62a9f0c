"""The walk along a profile likelihood, out from the estimate with everything else refitted."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...estimation.newton import Solution, Status
from ...search.problem import Problem
from ...search.spikes import poles
from ...search.verdict import Verdict
from ..doubts import warn
from ..estimate import point_of, problem_of
from ..origin import check_origin
from ..supports import observed_ends

if TYPE_CHECKING:
    from ..result import Fit

_RETRIES = 8  # of an end that proves to be none


class Place(NamedTuple):
    """The best point with one number held."""

    point: np.ndarray
    drop: float  # in the log-likelihood
    limited: bool = False  # float64 stopped the solver, so the true drop is less
    spike: bool = False  # the ridge has ended in a pole, where the likelihood has no bound


class Profile(ABC):
    """It remembers its solutions as starts for the next."""

    def __init__(
        self, fit: Fit, label: str, centre: float, error: float, edges: Any, solved: Any = None
    ) -> None:
        """`solved` is the problem and its best point, if those are not a plain fit's."""
        if fit.method != "mle":
            raise ValueError(f"a profile likelihood needs a fit by mle, not {fit.method}")
        if fit.spike:
            raise ValueError(f"{fit.family.name} has no maximum to profile. {fit.message}")
        if not solved:
            check_origin(fit)
        self.problem: Problem = solved[0] if solved else problem_of(fit)
        point = solved[1] if solved else point_of(fit)
        self.fit, self.label, self.centre, self.edges = fit, label, centre, edges
        self.known = {centre: Place(point, 0.0)}
        self.first_step = min(error / 3, 0.25) if error > 0 else 0.01

    @abstractmethod
    def held(self, at: float, starts: np.ndarray) -> Place: ...

    @abstractmethod
    def elsewhere(self, at: float, side: int, target: float) -> tuple[float, Place] | None:
        """The walk follows one ridge. A place on a higher one, at `at` or beyond."""

    @abstractmethod
    def natural(self, at: Any) -> Any: ...

    def place(self, at: float, within: float = np.inf) -> Place:
        """From the two nearest solutions whose drop is `within` this, and the line they make."""
        usable = (known for known, place in self.known.items() if place.drop < within)
        near = sorted(usable, key=lambda known: abs(known - at))[:2]
        first, second = self.known[near[0]].point, self.known[near[-1]].point
        ahead = (at - near[0]) / (near[-1] - near[0]) if len(near) == 2 else 0.0
        found = self.held(at, np.stack([first, second, first + ahead * (second - first)]))
        if at not in self.known or found.drop < self.known[at].drop:
            self.known[at] = found
        return self.known[at]

    def approached(self, at: float) -> Place:
        """`place`, by way of steps that are short enough to keep to the ridge."""
        last = min(self.known, key=lambda known: abs(known - at))
        for between in np.linspace(last, at, int(min(2 * abs(at - last), 40)) + 2)[1:-1]:
            self.place(between)
        return self.place(at)

    def target(self, z: float) -> float:
        """The drop at the ends of an interval that would be z standard errors each way.

        Where an observation estimates an end of the support, the drop at the true end is a standard
        exponential. Any quantity may be ruled by that end, so it is given the same, larger target.
        """
        ends = observed_ends(self.fit)
        is_regular = not ends or (self.label in self.fit.params and self.label not in ends)
        return z * z / 2 if is_regular else -math.log(math.erfc(z / math.sqrt(2)))

    def interval(self, target: float) -> np.ndarray:
        return np.array([self.end(side, target) for side in (-1, 1)])

    def end(self, side: int, target: float) -> float:
        """Where the profile has fallen by `target`; infinite if it is never seen to."""
        from scipy.optimize import brentq

        def excess(at: float) -> float:
            """A bracket's ends keep their values: solving again might find another ridge."""
            place = self.known[at] if at in (inner, outer) else self.place(at, target + 1)
            return min(place.drop, 1e6) - target

        inner, step, edge, retries = self.centre, self.first_step, self.edges[int(side > 0)], 0
        while side * (edge - inner) > 1e-9:
            outer = inner + side * min(step, abs(edge - inner))
            if self.place(outer, target + 1).drop < target:
                inner, step = outer, min(1.4 * step, max(2.0, abs(outer - self.centre) / 4))
                continue
            root = brentq(excess, inner, outer, xtol=1e-8 * step)
            found = self.known[root]
            if higher := self.elsewhere(root + side * 1e-5 * step, side, target - 1e-3):
                self._forget(higher[0], side, step)
                inner, self.known[higher[0]] = higher
            elif abs(found.drop - target) < 1e-3 and not found.limited:
                return root
            elif any(p.spike for at, p in self.known.items() if abs(at - root) < 1e-3 * step):
                return self._spiked(side, root)
            elif self._stalled(side, target):
                return self._furthest(side, target)
            elif found.limited:
                return self._open(side, target)
            else:  # the walk lost its ridge, or met the end of what can be computed
                inner = self._furthest(side, target)
                self._forget(inner + side * 1e-12, side, 0)
            step, retries = min(step / 4, self.first_step), retries + 1
            if retries > _RETRIES:
                return self._open(side, target)
        return side * np.inf

    def higher(self, verdict: Verdict, at: float, target: float) -> tuple[float, Place] | None:
        """For `elsewhere`: what a search found with the number held `at`, if it is of use."""
        drop = self.fit.loglik + verdict.best.value
        # A ridge above an interior estimate belongs to another optimum, and not to its interval.
        lowest = -1e-6 if self.fit.status == "converged" else -np.inf
        if verdict.spike or verdict.best.status == Status.FAILED or not lowest < drop < target:
            return None
        return at, Place(verdict.best.point, drop)

    def _forget(self, at: float, side: int, margin: float) -> None:
        """What is known from just before `at` outwards lies on a worse ridge."""
        self.known = {
            known: place
            for known, place in self.known.items()
            if side * (at - known) > margin / 2 or side * (known - self.centre) <= 0
        }

    def _furthest(self, side: int, target: float) -> float:
        return side * max(side * at for at, place in self.known.items() if place.drop < target)

    def _stalled(self, side: int, target: float) -> bool:
        """Whether the others run off, at no cost, while this tends to a limit: that is its end."""
        last = self._furthest(side, target)
        near = [p for at, p in self.known.items() if abs(at - last) < 1e-3 and p.drop < target]
        points, drops = np.array([p.point for p in near]), [p.drop for p in near]
        return bool(np.ptp(np.log1p(abs(points)), axis=0).max() > 0.15 and np.ptp(drops) < 0.01)

    def _spiked(self, side: int, at: float) -> float:
        warn(
            f"the {'upper' if side > 0 else 'lower'} end for {self.label} is given as open: near"
            f" {self.natural(at):.3g} the profile runs into a spike, where an end of the support"
            " meets an observation and the likelihood is unbounded"
        )
        return side * np.inf

    def _open(self, side: int, target: float) -> float:
        """A limit of float64 is no end. That needs saying unless the profile had levelled off."""
        sound = sorted(
            (side * (at - self.centre), place.drop)
            for at, place in self.known.items()
            if place.drop < target and not place.limited
        )
        distance, drop = np.transpose(sound)
        falling = drop[-1] - np.interp(0.7 * distance[-1], distance, drop) > 0.02
        if falling or not distance[-1]:
            last = self.natural(self._furthest(side, target))
            warn(
                f"the {'upper' if side > 0 else 'lower'} end for {self.label} lies beyond"
                f" {last:.4g}, where the likelihood cannot be followed in float64, so it is given"
                " as open"
            )
        return side * np.inf

    def on_pole(self, problem: Any, point: np.ndarray) -> bool:
        return bool(poles(problem, point[None]).any())

    def judged(self, problem: Problem, found: Solution, pull: Any = 0.0) -> Place:
        """`pull` is the gradient of whatever holds a quantity in place."""
        drop = self.fit.loglik + found.value
        # A start that is already on a pole is refused, so this comes before the test of the drop.
        if found.status != Status.CONVERGED and self.on_pole(problem, found.point):
            return Place(found.point, np.inf, spike=True)
        if found.status == Status.CONVERGED or not drop < np.inf:
            return Place(found.point, drop)
        model = problem.evaluate(found.point[None])
        slope = (model.gradient[0] + pull) * problem.free
        # What a Newton step in each parameter alone would gain, going at most as far again.
        with np.errstate(all="ignore"):
            steps = np.fmin(abs(slope / model.hessian[0].diagonal()), 1 + abs(found.point))
        at_end = (abs(found.point - problem.reach) < 1e-6).any(axis=0)
        gain = abs(slope) * np.where(at_end, abs(found.point), steps)
        return Place(found.point, drop, gain.max() > 0.05)
