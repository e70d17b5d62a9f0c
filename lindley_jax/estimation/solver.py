"""The solver as the host calls it, for searches, profiles, resamples and studies."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..runtime import compiler, programs
from ..runtime.devices import cores, default_device
from ..runtime.layout import Layout, lanes_for, power_of_two
from . import nodes
from .batch import MAX_STEPS, pack, unpack, work_on_host, work_through
from .evaluation import Quadratic, by_kind, evaluate, padded, row_derivatives
from .likelihood import Rows
from .newton import Solution, State, begin, chosen
from .objectives import Objective
from .walls import NO_WALLS, Walls, named_ends

SHORT = 4096  # a longer sample is dealt out among the lanes, which then work on one job as a team
ROOM = 2**15  # up to this many rows in all, any samples share one program
_JOBS = 256  # at most, in one call
_USUAL_STEPS = 20  # of a job, by which the work ahead is judged
_FEW_ROWS, _LITTLE_WORK = 256, 2**14  # up to either, nodes do not repay two more calls


class Room(NamedTuple):
    """A study's room for samples, each of which is solved as it would be alone."""

    jobs: int = _JOBS  # in one call
    rows: int = 0  # in all; by default, enough for those given


class Solver:
    """An objective on some samples.

    They are a list, or else columns of shape (samples, rows): if those are on the device
    already, in whole tiles.
    """

    def __init__(
        self,
        objective: Objective,
        samples: Sequence[Rows] | Rows,
        device: Any = None,
        room: Room | None = None,
    ) -> None:
        self.objective, self.device = objective.shared(), device or default_device()
        self.columns = samples if isinstance(samples, dict) else _stacked(samples)
        self.sample_count, self.size = self.columns["weight"].shape
        self.walls = _walls(objective, self.columns)
        self.room, self.jobs = room, room.jobs if room else _JOBS
        self.layout = Layout.of(lanes_for(self.device), self.jobs, self.size)
        self.tiles = -(-self.size // self.layout.depth)  # in each sample

    @cached_property
    def rows(self) -> Rows:
        """As the compiled loop reads them."""
        if not isinstance(self.columns["weight"], np.ndarray):
            return self.columns
        length, room = self.tiles * self.layout.depth, self.room
        total = (room and room.rows) or max(ROOM, power_of_two(self.sample_count * length))
        flat = {n: _laid_out(c, length, total, n == "weight") for n, c in self.columns.items()}
        with jax.enable_x64(True):
            return flat if self.device.platform == "cpu" else jax.device_put(flat, self.device)

    def solve(self, starts: Any, low: Any, high: Any, steps: int = MAX_STEPS) -> Solution:
        """A job for each row of the arguments: job i on sample i, or all on the only sample."""
        repays = self.room or (self.size > _FEW_ROWS and len(starts) * self.size > _LITTLE_WORK)
        side, observed, wall = self.walls
        walls = Walls(side, observed[: len(starts)], wall[: len(starts)])
        with np.errstate(all="ignore"):
            starts, low, high = walls.confine(starts, low, high)
            states = begin(starts, low, high, np)
            if steps > nodes.CHECKS and repays and (stand_in := self._stand_in):
                proposed = stand_in._ended(states, steps)
                checked = self._ended(nodes.resumed(proposed, steps), nodes.CHECKS)
                states = chosen(nodes.confirmed(proposed, checked, steps), checked, states)
            return walls.conclude(self._ended(states, steps), starts, np)

    def evaluate(self, points: np.ndarray) -> Quadratic:
        """The objective and its derivatives, paired likewise. The value is inf where unsound."""
        points = self.walls.confine(points, points, points)[0]
        return self._ended(begin(points, points - 1, points + 1, np), 0).best

    @cached_property
    def _stand_in(self) -> "Solver | None":
        """A wide step takes a whole sample at once, and so has no use for one."""
        if self.layout.wide or not nodes.worthwhile(self.objective, self.columns):
            return None
        return Solver(self.objective, nodes.stand_in(self.columns), self.device, self.room)

    def _ended(self, states: State, steps: int) -> State:
        if not len(waiting := np.flatnonzero(states.stop == 0)):
            return states
        if evaluator := self._on_host(states.trial[waiting], min(steps + 1, _USUAL_STEPS)):
            return work_on_host(evaluator, states, steps)
        return self._on_device(states, waiting, steps)

    def _on_host(self, starts: np.ndarray, passes: int) -> Callable[..., Quadratic] | None:
        """The objective from the interpreter, unless these jobs repay compiling."""
        if not isinstance(self.columns["weight"], np.ndarray):
            return None
        parts = []
        for objective, places in by_kind(self.objective, self.columns):
            rows = {name: column[:, places] for name, column in self.columns.items()}
            like = list(starts.T[..., None]), {name: column[:1] for name, column in rows.items()}
            program = programs.by_rows(
                row_derivatives, (objective,), *like, passes=passes, device=self.device
            )
            if not program:
                return None
            parts.append((program, rows))

        def evaluator(points: np.ndarray, jobs: np.ndarray) -> Quadratic:
            point, sums = list(np.ascontiguousarray(points.T)[..., None]), np.zeros(())
            for program, rows in parts:
                if self.sample_count > 1:
                    rows = {name: c[jobs % self.sample_count] for name, c in rows.items()}
                sums = sums + program(point, rows, summed=True)
            return Quadratic.of(sums)

        return evaluator

    def _on_device(self, states: State, waiting: np.ndarray, steps: int) -> State:
        table, k, lanes = pack(states, np), states.point.shape[1], self.layout.lanes
        count, rows = len(waiting), self.rows
        # Lanes that would have no job of their own are of more use in a team.
        few = self.sample_count == 1 and not self.room and 2 * count <= lanes < self.tiles
        team = self.tiles > 1 and (self.size > SHORT or few)

        def call(jobs: np.ndarray) -> None:
            filled, counts = np.resize(jobs, self.jobs), [len(jobs), self.tiles, team, steps]
            arrays = (rows, table[filled], filled % self.sample_count, np.array(counts))
            ended = compiler.launch(
                _solve, self.objective, (self.layout, k), *arrays, device=self.device
            )
            table[jobs] = np.asarray(ended)[: len(jobs)]

        threads = min(cores(), count if self.size > SHORT else -(-count // lanes))
        if self.layout.wide or (self.room and count <= self.jobs):  # the device is busy already
            threads = 1
        calls = threads * -(-count // (threads * self.jobs))
        with ThreadPoolExecutor(threads) as pool:
            parts = (waiting[first::calls] for first in range(calls))
            list((pool.map if threads > 1 else map)(call, parts))
        return unpack(table, k)


def _walls(objective: Objective, columns: Rows) -> Walls:
    if not any(named_ends(objective.family)):
        return NO_WALLS
    samples = zip(*jax.device_get(list(columns.values())), strict=True)
    return Walls.of_samples(objective.family, [dict(zip(columns, s, strict=True)) for s in samples])


def _stacked(samples: Sequence[Rows]) -> Rows:
    size = max(len(rows["weight"]) for rows in samples)
    even = [rows if len(rows["weight"]) == size else padded(rows, size) for rows in samples]
    return {name: np.stack([rows[name] for rows in even]) for name in samples[0]}


def _laid_out(column: np.ndarray, length: int, room: int, is_weight: bool) -> np.ndarray:
    """Samples end to end, each `padded`. Aligned to 64 bytes, they reach a CPU without a copy."""
    memory = np.empty(room + 8)
    flat = memory[-memory.ctypes.data % 64 // 8 :][:room]
    count, size = column.shape
    samples = flat[: count * length].reshape(count, length)
    samples[:, :size], samples[:, size:] = column, 0 if is_weight else column[:, -1:]
    return flat  # the rest is never read


def _solve(objective: Objective, layout: Layout, k: int, rows: Rows, *arrays: Array) -> Array:
    table, samples, (count, tiles, team, steps) = arrays
    tiled = {name: column.reshape(-1, layout.depth) for name, column in rows.items()}
    hands = jnp.where(team > 0, layout.lanes, 1)
    hand = jnp.where(team > 0, np.arange(layout.lanes), 0)

    def evaluator(points: Array, jobs: Array) -> Quadratic:
        first = tiles * samples.at[jobs].get(mode="clip")

        def tile(i: Array) -> Rows:
            own = i * hands + hand
            place = first + jnp.minimum(own, tiles - 1)
            rows = {name: c.at[place].get(mode="clip").T for name, c in tiled.items()}
            return rows | {"weight": jnp.where(own < tiles, rows["weight"], 0)}

        whole = layout.wide and layout.lanes > 1  # or a sample would fill the step by itself
        sums = evaluate(objective, points, tile, 1 if whole else lax.div(tiles + hands - 1, hands))
        return Quadratic.of(jnp.where(team > 0, sums.sum(axis=1, keepdims=True), sums))

    return work_through(evaluator, table, k, count, layout.lanes, steps, team > 0)
