"""A `Problem` whose point is the baseline's, followed by coefficients.

The law is differentiated row by row in its own few parameters, and the coefficients are reached
through X'WX. So one program serves every formula, and the solver's steps are taken on the host.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from ..core.law import log_zero
from ..estimation import pointwise
from ..estimation.batch import MAX_STEPS, minimise_on_host
from ..estimation.by_row import CHUNK, ByRow, jobs_in_a_call
from ..estimation.coordinates import Coordinates, constrain
from ..estimation.evaluation import Quadratic, triangle
from ..estimation.likelihood import Rows
from ..estimation.newton import STEP_TOLERANCE, Solution
from ..estimation.objectives import Objective
from ..estimation.walls import NO_WALLS, Walls
from ..runtime import engine
from ..search.problem import TIMES, Problem
from .design import Block
from .effects import EFFECT, Predictors, column_of

_REACH = 1e6  # of a coefficient, in standard deviations of its column
_FEW = 2  # free parameters, up to which a search is over before the whole solver has compiled


@dataclass(frozen=True)
class Linear(Problem):
    """Without `blocks` the predictors are held at columns of the rows, and the baseline is free."""

    blocks: tuple[Block, ...] = ()  # one for each predictor
    origin: Any = ()  # the value of each column at which a row has the baseline's law
    kept: Any = ()  # the columns in the model. The last one's coefficient has its own coordinate.
    absorbing: Any = False  # marks the parameters that take up a constant in the effect

    @property
    def k(self) -> int:
        return len(self.family.parameters)

    @property
    def predictors(self) -> Predictors:
        own = self.objective.coordinates
        return own if isinstance(own, Predictors) else Predictors()

    @cached_property
    def rate(self) -> int | None:
        return Problem(self.objective, self.rows, self.held[: self.k]).rate

    @property
    def reach(self) -> np.ndarray:
        return np.hstack([super().reach, np.outer([-1, 1], np.full(len(self.kept), _REACH))])

    @cached_property
    def walls(self) -> Walls:  # type: ignore[override]
        """Under an accelerated time each row has its own ends, which no box can hold."""
        walls, more = Walls.of_samples(self.family, [self.rows]), len(self.kept)
        if walls is NO_WALLS or (self.blocks and self.predictors.effect == "aft"):
            return NO_WALLS
        ends = (np.pad(end, ((0, 0), (0, more)), constant_values=np.inf) for end in walls[1:])
        return Walls(np.pad(walls.side, (0, more)), *ends)

    def centre_and_spread(self) -> tuple[float, float]:
        """Of the baseline's log times: a constant factor on the hazard moves them too."""
        centre, spread = super().centre_and_spread()
        if not self.blocks and self.predictors.effect == "ph":
            centre += np.mean(self.rows[column_of(EFFECT)])
        return centre, spread

    def holding(self, index: int, value: float) -> Linear:
        return replace(self, held=np.where(np.arange(len(self.held)) == index, value, self.held))

    def thinned(self, count: int) -> Linear:
        """That many rows, drawn at random but always alike, with the weight of them all."""
        some = self.at_rows(np.sort(np.random.default_rng(0).choice(len(self), count, False)))
        some.rows["weight"] *= self.rows["weight"].sum() / some.rows["weight"].sum()
        return some

    def at_rows(self, taken: np.ndarray) -> Linear:
        rows = {name: column[taken] for name, column in self.rows.items()}
        blocks = tuple(b._replace(basis=b.basis.take(taken, axis=1)) for b in self.blocks)
        return replace(self, rows=rows, blocks=blocks)

    def keeping(self, columns: Any) -> Linear:
        held = np.append(self.held[: self.k], np.full(len(columns), np.nan))
        return replace(self, kept=np.array(columns, int), held=held)

    @cached_property
    def spans(self) -> list[slice]:
        """Where each block's columns are among all the columns."""
        return _spans(len(block.mean) for block in self.blocks)

    @cached_property
    def _places(self) -> list[slice]:
        """Where each block's basis is in a lifted point."""
        return _spans((len(block.basis) for block in self.blocks), self.k)

    @cached_property
    def _maps(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """To a lifted point from an estimate and from a point; and from a point to an estimate.

        An estimate is the baseline and each column's coefficient. A lifted point is the baseline
        and the weights of each block's basis, in which the solver's steps are measured.
        """
        k, size = self.k, self.k + sum(len(block.basis) for block in self.blocks)
        lift = np.zeros((size, k + len(self.origin)))
        lift[:k, :k] = np.eye(k)
        for block, place, span in zip(self.blocks, self._places, self.spans, strict=True):
            lift[place, k:][:, span] = np.vstack([block.mean - self.origin[span], block.root])
        used = np.append(np.arange(k), k + np.array(self.kept, int))
        orthonormal, triangle = np.linalg.qr(lift[:, used])
        signs, back = np.sign(triangle.diagonal()), np.zeros((lift.shape[1], len(used)))
        back[used] = np.linalg.inv(triangle) * signs
        return lift, orthonormal * signs, back

    @property
    def to_estimate(self) -> np.ndarray:
        return self._maps[2]

    def point_at(self, estimate: np.ndarray) -> np.ndarray:
        """The point whose predictors are nearest to those of an estimate."""
        return self._maps[0] @ estimate @ self._maps[1]

    def linear(
        self, points: np.ndarray, part: slice | np.ndarray = slice(None), offsets: bool = True
    ) -> np.ndarray:
        """The predictors' values, with shape (predictors, jobs, rows)."""
        names, lifted = self.predictors.names, points @ self._maps[1].T
        values = np.zeros((len(names), len(points), len(self.rows["z"][part])))
        for value, block, place in zip(values, self.blocks, self._places, strict=False):
            np.matmul(lifted[:, place], block.basis[:, part], out=value)
        for value, name in zip(values, map(column_of, names), strict=True):
            if offsets and name in self.rows:
                value += self.rows[name][part]
        return values

    def given(self, point: np.ndarray) -> Linear:
        """The problem of the baseline alone, with the predictors held as they are at `point`."""
        values = dict(zip(self.predictors.names, self.linear(point[None])[:, 0], strict=True))
        rows, predictors = self._data(), self.predictors
        if predictors.effect == "aft":
            shift = np.where(rows["z"] == log_zero(self.family), 0, values.pop(EFFECT))
            rows |= {name: rows[name] - shift for name in rows.keys() & TIMES}
            if self.free[: self.k].sum() > _FEW:  # so that it is a plain fit's program
                predictors = replace(predictors, effect=None)
        rows |= {column_of(name): value for name, value in values.items()}
        objective = replace(self.objective, coordinates=coordinates_of(predictors))
        return Linear(objective, rows, self.held[: self.k])

    def baselines(self, points: np.ndarray) -> list[tuple[Problem, np.ndarray]]:
        """Where a parameter differs by row, the row whose density is highest stands for all."""
        found, on = [], replace(self.predictors, effect=None)
        plain = Objective(self.family, kinds=self.objective.kinds)
        if not len(points) or not (self.blocks or on.on):
            return [(Problem(plain, self.rows, self.held), points[:, : self.k])]
        for point in points:
            rows, own = self.given(point).rows, point[None, : self.k]
            if on.on:
                moved = on.moved(self.family, [*own[0], *(rows[column_of(n)] for n in on.on)])
                own = np.column_stack(np.broadcast_arrays(*moved))
                with np.errstate(all="ignore"):
                    values = constrain(self.family, own)
                density = pointwise.log_density(self.family, values, rows["z"])
                own = own[
                    [
                        np.where(
                            (rows.get("exact", 1) > 0) & (density < np.inf), density, -np.inf
                        ).argmax()
                    ]
                ]
            found.append((Problem(plain, _telling(rows), self.held[: self.k]), own))
        return found

    def solve(
        self, starts: np.ndarray, box: Any = None, hold: Any = False, steps: int = MAX_STEPS
    ) -> Solution:
        if self._compiled:
            return super().solve(starts, box, hold, steps)
        # The last step is taken unseen, and leaves an error of its square: that saves a long pass.
        tolerance = STEP_TOLERANCE * (10 if len(self) > CHUNK else 1)
        bounded = self.bounded(starts, box, hold)
        return minimise_on_host(self.evaluate, *bounded, self.walls, steps, tolerance)

    def evaluate(self, points: np.ndarray) -> Quadratic:
        if self._compiled:
            return super().evaluate(points)
        k, (_, lift, _), count = self.k, self._maps, len(points)
        value, gradient = np.zeros(count), np.zeros((count, len(lift)))
        hessian, upper = np.zeros((count, len(lift), len(lift))), self._triangle
        with np.errstate(all="ignore"):
            for jobs, part, terms in self._chunks(points):
                sums = terms.sum(axis=2).T
                value[jobs] += sums[:, 0]
                gradient[jobs, :k] += sums[:, 1 : 1 + k]
                hessian[jobs, :k, :k] += sums[:, upper[:k, :k]]
                for j, (block, place) in enumerate(zip(self.blocks, self._places, strict=True), k):
                    basis = block.basis[:, part]
                    sums = terms[[1 + j, *upper[j, :k]]].transpose(1, 0, 2) @ basis.T
                    gradient[jobs, place] += sums[:, 0]
                    hessian[jobs, :k, place] += sums[:, 1:]
                    for i in range(j - k + 1):
                        weighted = self.blocks[i].basis[:, part] * terms[upper[k + i, j], :, None]
                        hessian[jobs, self._places[i], place] += weighted @ basis.T
            hessian = np.where(np.tri(len(lift), dtype=bool), hessian.mT, hessian)
            return Quadratic(value, gradient @ lift, lift.T @ hessian @ lift)

    def scores(self, point: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
        """Each row's gradient, a chunk of rows at a time."""
        for _, part, terms in self._chunks(point[None]):
            by_block = [
                block.basis[:, part] * terms[j] for j, block in enumerate(self.blocks, 1 + self.k)
            ]
            yield part, np.vstack([terms[1 : 1 + self.k, 0], *by_block]).T @ self._maps[1]

    def curvatures(self, point: np.ndarray) -> np.ndarray:
        """Each row's second derivative in the first predictor."""
        place = self._triangle[self.k, self.k]
        return np.concatenate([terms[place, 0] for *_, terms in self._chunks(point[None])])

    def _chunks(self, points: np.ndarray) -> Iterator[tuple[slice, slice, np.ndarray]]:
        data, together = self._data(), jobs_in_a_call(len(self))
        for first in range(0, len(self), CHUNK):
            part = slice(first, first + CHUNK)
            rows = {name: column[part] for name, column in data.items()}
            for jobs in (slice(i, i + together) for i in range(0, len(points), together)):
                own = self.linear(points[jobs], part)
                with engine.decided(engine.for_sample(len(self))):
                    terms = self.by_row(points[jobs, : self.k], own, rows)
                yield jobs, part, terms

    def _data(self) -> dict[str, np.ndarray]:
        offsets = set(map(column_of, self.predictors.names))
        return {name: column for name, column in self.rows.items() if name not in offsets}

    @cached_property
    def by_row(self) -> ByRow:
        return ByRow(self.objective, tuple(self._data()), len(self.predictors.names))

    @cached_property
    def _triangle(self) -> np.ndarray:
        return triangle(self.k + len(self.predictors.names))

    @property
    def _compiled(self) -> bool:
        return not self.blocks and (self.free.sum() > _FEW or not self.predictors.names)


def coordinates_of(predictors: Predictors) -> Coordinates:
    return predictors if predictors.names else Coordinates()


def _telling(rows: Rows) -> Rows:
    """Without rows censored outside all the failures, which a separation sends anywhere."""
    if "exact" not in rows or not (exact := rows["exact"] > 0).any():
        return rows
    z, right, left = rows["z"], rows.get("right", ~exact) > 0, rows.get("left", 0) > 0
    kept = ~(right & (z < z[exact].min()) | left & (z > z[exact].max()))
    return {name: column[kept] for name, column in rows.items()}


def _spans(sizes: Any, first: int = 0) -> list[slice]:
    return [slice(*ends) for ends in pairwise(accumulate(sizes, initial=first))]
