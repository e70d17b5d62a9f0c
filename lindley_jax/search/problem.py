"""One objective on one sample, as the host sees it: give it starts, and get solutions back."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import jax
import numpy as np

from ..core.family import Family
from ..core.law import log_zero
from ..data.lifetimes import Kinds, Lifetimes, kinds_of
from ..estimation.batch import MAX_STEPS
from ..estimation.evaluation import Quadratic
from ..estimation.likelihood import Rows, likelihood_rows
from ..estimation.newton import Solution
from ..estimation.objectives import Objective, minimised_by, ranked_rows
from ..estimation.solver import SHORT, Solver
from ..estimation.walls import Walls
from .roles import roles_of, time_scale

TIMES = frozenset({"z", "upper", "entry", "cutoff"})  # the columns that are log times
_TIED = 1e-10  # log lifetimes this close have a spacing that is all rounding error


@dataclass(frozen=True)
class Problem:
    objective: Objective
    rows: Rows
    held: np.ndarray  # the unconstrained value of each fixed parameter, and NaN for a free one

    @classmethod
    def of(cls, family: Family, data: Lifetimes, method: str, held: np.ndarray) -> Problem:
        method, rows = minimised_by(method), likelihood_rows(data, log_zero(family))
        rows = _take(rows, rows["weight"] > 0)
        if method != "mle":
            units = _take(rows, np.repeat(np.arange(len(rows["z"])), rows["weight"].astype(int)))
            rows = ranked(method, units["z"], units["exact"] > 0 if "exact" in units else None)
        elif len(rows["z"]) <= SHORT:
            rows = merge_ties(rows)
        objective = Objective(family, method, kinds_of(data) if method == "mle" else Kinds())
        if objective.costly and "exact" in rows:  # so that most tiles need only the density
            rows = _take(rows, np.argsort(rows["exact"], kind="stable"))
        return cls(objective, rows, held)

    @property
    def family(self) -> Family:
        return self.objective.family

    @property
    def rate(self) -> int | None:
        """The free parameter that sets the time scale."""
        return time_scale(roles_of(self.family), self.free)

    @property
    def reach(self) -> np.ndarray:
        return self.objective.coordinates.reach(self.family)

    @property
    def walls(self) -> Walls:
        return self._solver.walls

    def parameters(self, points: np.ndarray) -> np.ndarray:
        return self.objective.coordinates.values(self.family, points, self.rows)

    @property
    def free(self) -> np.ndarray:
        return np.isnan(self.held)

    def __len__(self) -> int:
        return len(self.rows["weight"])

    def centre_and_spread(self) -> tuple[float, float]:
        """The mean and standard deviation of the log times that are not log 0."""
        z = self.rows["z"]
        weight = self.rows["weight"] * (z != log_zero(self.family)) + 1e-300
        centre = np.average(z, weights=weight)
        return centre, np.sqrt(np.average((z - centre) ** 2, weights=weight))

    @property
    def exact(self) -> float:
        """How many lifetimes are known exactly."""
        return np.sum(self.rows["weight"] * self.rows.get("exact", 1))

    def rescaled(self, log_factor: float) -> Problem:
        """With every time multiplied by a factor that need not fit in float64."""
        if not log_factor:
            return self
        times = self.rows.keys() & {"z", "upper", "entry", "cutoff"}
        return replace(
            self, rows=self.rows | {name: self.rows[name] + log_factor for name in times}
        )

    def baselines(self, points: np.ndarray) -> list[tuple[Problem, np.ndarray]]:
        """The same, as problems in which all rows have one law: where a spike can be seen."""
        return [(self, points)]

    def holding(self, index: int, value: float) -> Problem:
        held = replace(self, held=np.where(np.arange(len(self.held)) == index, value, self.held))
        vars(held)["_solver"] = self._solver  # the rows are on the device already
        return held

    def bounded(
        self, starts: np.ndarray, box: Any = None, hold: Any = False
    ) -> tuple[Any, Any, Any]:
        """Starts, and the low and high bounds of each, with those marked by `hold` held still."""
        low, high = self.reach if box is None else box
        starts = np.where(self.free, np.clip(np.atleast_2d(starts), low, high), self.held)
        still = hold | ~self.free
        return starts, np.where(still, starts, low), np.where(still, starts, high)

    def solve(
        self, starts: np.ndarray, box: Any = None, hold: Any = False, steps: int = MAX_STEPS
    ) -> Solution:
        """Minimise from each row of `starts`."""
        return self._solver.solve(*self.bounded(starts, box, hold), steps)

    def values(self, points: np.ndarray) -> np.ndarray:
        """The objective at each point: inf where it cannot be computed reliably."""
        return self.solve(points, hold=True, steps=0).value

    def evaluate(self, points: np.ndarray) -> Quadratic:
        return self._solver.evaluate(points)

    @cached_property
    def _solver(self) -> Solver:
        return Solver(self.objective, [self.rows])


def take(solutions: Solution, which: Any) -> Solution:
    return jax.tree.map(lambda field: np.asarray(field)[which], solutions)


def join(*solutions: Solution) -> Solution:
    return jax.tree.map(lambda *fields: np.concatenate(fields), *solutions)


def _take(rows: Rows, which: Any) -> Rows:
    return {name: column[which] for name, column in rows.items()}


def merge_ties(rows: Rows) -> Rows:
    table = np.stack([column for name, column in rows.items() if name != "weight"], axis=1)
    _, first, group = np.unique(table, axis=0, return_index=True, return_inverse=True)
    return _take(rows, first) | {"weight": np.bincount(group.ravel(), rows["weight"])}


def ranked(method: str, z: np.ndarray, exact: np.ndarray | None = None) -> Rows:
    """The rows of a method other than "mle", from log times. Only "mps" takes censored ones."""
    censored, z = (z[:0], np.sort(z)) if exact is None else (z[~exact], np.sort(z[exact]))
    if method != "mps":
        return ranked_rows(method, z.take, np.arange(len(z)), len(z))
    # A censored unit adds its chance of surviving (Ng, Luo, Hu and Duan, 2012).
    times, counts = np.unique(censored, return_counts=True)
    survivors = {"z": times, "upper": times, "left": 0.0 * counts, "right": np.ones(len(times))}
    survivors["weight"] = 1.0 * counts
    if not len(z):
        return survivors
    # Tied values share the spacing below them equally (Shao and Hahn, 1999).
    first = np.flatnonzero(np.diff(z, prepend=-np.inf) > _TIED)
    rows = ranked_rows(method, z[first].take, np.arange(len(first) + 1), len(first))
    rows["weight"] = np.append(np.diff(first, append=len(z)), 1.0)
    return {name: np.append(column, survivors[name]) for name, column in rows.items()}
