"""A block of replicates: the unit of work, of checkpoints and of exchange with workers."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np

from ..core.family import Family, pair_of
from ..data.lifetimes import Kinds
from ..estimation import pointwise
from ..estimation.coordinates import constrain, reach, slopes
from ..estimation.newton import Solution, Status
from ..estimation.objectives import Objective
from ..estimation.solver import Room, Solver
from ..models import exponential
from ..runtime import compiler, engine
from ..runtime.layout import TILE, Layout, is_wide, lanes_for, power_of_two
from ..search.kinks import may_be_stalled
from ..search.labels import relabelled_values
from ..search.problem import take
from . import kernel, posteriors, replicates, stopping
from .beliefs import BAYES
from .censoring import TIMED, Censoring
from .design import Design
from .effort import way_for
from .samples import Samples

_CAPACITIES = tuple(1024 * 8**i for i in range(5))  # sizes share a program up to each of these
_SEARCHES = 8  # replicates in a block when each is a whole search or bootstrap
_POSTERIORS = 64  # and when each is a posterior
_DRAWN = 64  # replicates that are drawn at a time for the host, unless the layout is wide


class Block(NamedTuple):
    scenario: int  # its place in the design's `cases`
    n: int
    method: str
    first: int
    reps: int


def shape_for(n: int, reps: int, lanes: int) -> kernel.Shape:
    """A block for as many of `reps` as a device takes at once.

    Many replicates to a lane keep lanes busy to the end; long samples allow fewer.
    """
    if is_wide(lanes):
        layout = Layout.of(lanes, reps, n + 1)  # spacings are one more than the lifetimes
        capacity = max(layout.depth, power_of_two(n + 1))
        width = min(reps, max(1, 16 * layout.lanes * layout.depth // capacity))
        return kernel.Shape(layout, width, capacity)
    # The count of replicates is data here, so spare room costs no draw and no fit.
    capacity = next(capacity for capacity in _CAPACITIES if n <= capacity)
    width = max(8, min(64 * lanes, lanes * 2**17 // capacity))
    return kernel.Shape(Layout.of(min(lanes, width), width, n), width, capacity)


def remaining(design: Design, done: Sequence[np.ndarray], lanes: int) -> Iterator[Block]:
    """Blocks for every replicate not marked in `done`: longest first, so workers end together."""
    for i, n in reversed(list(enumerate(design.sizes))):
        for scenario, marks in enumerate(done):
            slow = design.one_by_one or design.searches(scenario)
            width = _SEARCHES if slow else shape_for(n, design.reps, lanes).width
            for method, row in zip(design.methods, marks[i], strict=True):
                gaps = np.flatnonzero(np.diff(row, prepend=True, append=True)).reshape(-1, 2)
                most = min(width, _POSTERIORS) if method == BAYES else width
                for begin, end in gaps.tolist():
                    for first in range(begin, end, most):
                        yield Block(scenario, n, method, first, min(most, end - first))


def run(design: Design, block: Block, device: Any) -> np.ndarray:
    """A row a replicate: status, loglik, estimates, standard errors."""
    with engine.decided(way_for(design, block.scenario)):
        return _table(design, block, device)


def _table(design: Design, block: Block, device: Any) -> np.ndarray:
    if not design.in_kernel(block.method):
        return _on_host(design, block, device)
    shape = shape_for(block.n, min(design.reps, power_of_two(block.reps)), lanes_for(device))
    if block.reps > (width := shape.width):  # cut for a wider device than this worker has
        end = block.first + block.reps
        firsts = range(block.first, end, width)
        parts = (block._replace(first=first, reps=min(width, end - first)) for first in firsts)
        return np.concatenate([run(design, part, device) for part in parts])
    family = design.scenarios[block.scenario].family
    found = take(_fitted(design, block, shape, device), slice(block.reps))
    point, value, covariance, status, _ = found
    values = constrain(family, point)
    has_errors = (status == Status.CONVERGED) & (block.method == "mle")
    variances = np.where(has_errors[:, None], covariance.diagonal(axis1=1, axis2=2), np.nan)
    table = np.column_stack([status, -value, values, np.sqrt(variances) * slopes(family, values)])
    table[status == Status.FAILED, 1:] = np.nan
    table = _labelled(design, block, table)
    start = design.bounds(family, design.scenarios[block.scenario].truth)[0]
    if (again := may_be_stalled(family, found, start)).any():  # on a kink, which the host finishes
        table[again] = _on_host(design, block, device, again)
    return table


def _labelled(design: Design, block: Block, table: np.ndarray) -> np.ndarray:
    """With like components in the order that they have in the truth."""
    scenario = design.scenarios[block.scenario]
    if pair_of(scenario.family):
        values, errors = np.split(table[:, 2:], 2, axis=1)
        table[:, 2:] = np.hstack(relabelled_values(scenario.family, values, errors, scenario.truth))
    return table


def _fitted(design: Design, block: Block, shape: kernel.Shape, device: Any) -> Solution:
    """Every replicate's solution, with minus its log-likelihood as the value."""
    scenario = design.scenarios[block.scenario]
    family, request = scenario.family, request_for(design, block, shape.capacity)
    launch = partial(compiler.launch, device=device)
    columns = kernel.drawn(family, shape, request, device)
    if shape.layout.wide:  # the samples never leave the device
        rows = launch(kernel.rows_on_device, family, (block.method,), columns, request.n)
    else:
        rows = kernel.rows_on_host(block.method, columns, block.reps, block.n)
    objective = Objective(family, block.method, Kinds(right=request.plan is not None))
    room = Room(shape.width, shape.width * (shape.capacity + TILE))
    bounds = design.bounds(scenario.family, scenario.truth)[:, None].repeat(block.reps, axis=1)
    solver = Solver(objective, rows, device, room)

    def beyond_the_box(on: np.ndarray, starts: np.ndarray, steps: int) -> Solution:
        """With the same room, and so by the same program."""
        taken = np.resize(on, shape.width) if shape.layout.wide else on
        again = Solver(objective, {name: c[taken] for name, c in rows.items()}, device, room)
        low, high = reach(family)[:, None].repeat(len(on), axis=1)
        return again.solve(starts, low, high, steps)

    boxed = solver.solve(bounds[0], bounds[1], bounds[2])
    found = replicates.let_out(boxed, bounds[1:, 0], beyond_the_box)
    if solver.walls.side.any():  # an end on an observation has no standard error
        walls = solver.walls._replace(wall=solver.walls.wall[: block.reps])
        resting = walls.touched(found.point)[:, None]
        found = found._replace(covariance=np.where(resting, np.nan, found.covariance))
    if request.plan is not None:
        seen = np.asarray(rows["exact"].any(axis=1))[: block.reps]
        found = found._replace(status=np.where(seen, found.status, Status.FAILED))
    if block.method != "mle" and isinstance(columns["z"], np.ndarray):
        values, complete = constrain(family, found.point)[:, None], columns | {"weight": 1.0}
        found = found._replace(value=-pointwise.log_likelihood(family, values, complete))
    elif block.method != "mle":
        values = np.resize(constrain(family, found.point), (shape.width, bounds.shape[2]))
        loglik = launch(kernel.loglik, family, (shape,), values, columns["z"], request.n)
        found = found._replace(value=-np.asarray(loglik))
    return found


def _on_host(design: Design, block: Block, device: Any, which: Any = slice(None)) -> np.ndarray:
    def draw(first: int, reps: int) -> Samples:
        return samples(design, block._replace(first=first, reps=reps), device)[which]

    with jax.default_device(device):
        if block.method == BAYES:
            return posteriors.table(design, block.scenario, block.first, block.reps, draw)
        return replicates.table(design, block.scenario, block.method, block.first, block.reps, draw)


def samples(design: Design, block: Block, device: Any) -> Samples:
    with engine.decided(way_for(design, block.scenario)):
        return _samples(design, block, device)


def _samples(design: Design, block: Block, device: Any) -> Samples:
    block = block._replace(scenario=design.cases[block.scenario].scenario)
    scenario = design.scenarios[block.scenario]
    if not design.censoring or design.censoring.kind not in TIMED:
        return _drawn(design, block, device, scenario.family, scenario.truth)
    in_order = replace(design, censoring=Censoring.type2(block.n))
    ordered = np.exp(_drawn(in_order, block, device, exponential, (1.0,)).z)
    return stopping.stopped(design.censoring, scenario.family, np.array(scenario.truth), ordered)


def _drawn(design: Design, block: Block, device: Any, family: Family, truth: Any) -> Samples:
    """From the block's keys, for any law."""
    lanes = lanes_for(device)
    most = max(_DRAWN, power_of_two(block.reps) if is_wide(lanes) else 0)
    shape = shape_for(block.n, most, lanes)
    width, capacity, parts = min(shape.width, most), shape.capacity, []
    shape = shape._replace(width=width)
    for first in range(0, block.reps, width):
        few = block._replace(first=block.first + first, reps=min(width, block.reps - first))
        request = request_for(design, few, capacity)._replace(truth=np.array(truth))
        columns = jax.device_get(kernel.drawn(family, shape, request, device))
        parts.append({name: column[: few.reps, : block.n] for name, column in columns.items()})
    rows = {name: np.vstack([part[name] for part in parts]) for name in parts[0]}
    return Samples(rows["z"], rows["exact"] > 0 if "exact" in rows else None)


def request_for(design: Design, block: Block, capacity: int) -> kernel.Request:
    scenario = design.scenarios[block.scenario]
    return kernel.Request(
        scenario.key(design.seed, block.n),
        np.array(scenario.truth),
        np.int64(block.n),
        np.int64(block.first),
        np.int64(block.reps),
        design.censoring._plan(block.n, capacity) if design.censoring else None,
    )
