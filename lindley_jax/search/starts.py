"""Starting points, from nothing but the data's scale and the parameters' ranges and roles."""

import itertools
from dataclasses import replace

import numpy as np

from ..core.constraints import Role
from ..core.family import pair_of
from ..estimation.coordinates import BOX
from ..estimation.newton import Status
from ..estimation.walls import extremes
from ..special.sequences import halton
from .portions import paired_starts
from .problem import Problem
from .roles import roles_of

DESIGN_SIZES = (0, 4, 28, 120, 248, 496)  # space-filling starts, by the number of free parameters
_RATE_GRID = np.array([0.0, -6, 6, -16, 16, -30, 30])
_WIDTHS = (2.0, 4.0, 7.0, 12.0)
_GAPS = np.array([0.3, 0.03, 1.0, 0.1, 0.003, 3.0, 10.0])  # to an end, in spreads of the log times


def starts_and_box(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """Starts, and the box in which to search."""
    if "cut" in problem.rows:
        # Under right truncation a law far beyond the data fits fairly well, and on a plateau.
        # Starts that ignore the cutoffs stay near the data, where there is a slope to follow.
        problem = replace(problem, rows=problem.rows | {"cut": 0 * problem.rows["cut"]})
    if not (pair := pair_of(problem.family)):
        return _for_one_law(problem)
    starts = paired_starts(problem, pair, starts_and_box)
    rest = np.arange(len(problem.free)) >= pair.size + pair.weighted
    if (ends := _ends(problem) & rest).any():
        starts = np.where(ends, _near_the_data(problem, _GAPS[-1:]), starts)
    if (problem.free & rest).any():  # a generator may move both away from their portions
        starts = np.concatenate([starts, _for_one_law(problem)[0][::3]])
    # The same for both components, which may change places.
    unit = max(0, 2 * abs(problem.centre_and_spread()[0]) - 14)
    width = max(BOX + unit, np.median(abs(starts), axis=0).max() + 20)
    return starts, np.clip([[-width], [width]], *problem.reach)


def _for_one_law(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """From nested sub-models and a space-filling design."""
    k, free, ends = len(problem.free), problem.free, _ends(problem)
    centre, spread = problem.centre_and_spread()
    rate = problem.rate

    nested, hold = _sub_models(problem, rate)
    design = _design(problem, rate, centre, spread)
    if ends.any():
        nested = np.where(ends, _near_the_data(problem, _GAPS[:1]), nested)
        design = np.where(ends, _near_the_data(problem, np.resize(_GAPS, len(design))), design)
        hold |= ends
    points = np.concatenate([nested, design])
    # With no rate known, each free parameter has its turn at being one.
    turn = np.flatnonzero(free)[np.arange(len(points)) % free.sum()]
    placed = np.eye(k, dtype=bool)[turn if rate is None else np.full(len(points), rate)] & ~ends

    # Rates carry the data's unit, so the box has to hold them in any unit.
    box = np.outer([-1, 1], np.full(k, BOX + max(0, 2 * abs(centre) - 14)))
    nested = _best_rates(problem, nested, placed[: len(nested)], centre, problem.reach)
    fitted = problem.solve(nested, hold=hold, steps=40)
    simple = (fitted.status == Status.CONVERGED) & ((free & ~hold).sum(axis=1) <= 2)
    if rate is not None and simple.any():
        middle = fitted.point[simple][np.argmin(fitted.value[simple]), rate]
        box[:, rate] = min(box[0, rate], middle - 20), max(box[1, rate], middle + 20)
    box = np.clip(box, *problem.reach)
    design = _best_rates(problem, design, placed[len(nested) :], centre, box)
    return np.concatenate([fitted.point, design]), box


def _ends(problem: Problem) -> np.ndarray:
    return np.array([role == Role.END for role in roles_of(problem.family)])


def _near_the_data(problem: Problem, gaps: np.ndarray) -> np.ndarray:
    """For each gap, where each parameter would be as an end that far outside the data."""
    family, (first, last) = problem.family, extremes(problem.rows)
    gaps = gaps * (problem.centre_and_spread()[1] or 1.0)
    columns = []
    for name, within in family.constraints.items():
        with np.errstate(all="ignore"):
            x = np.exp(last + gaps if name == family.support[1] else first - gaps)
            beyond = np.where(x > within.low, 8.0, -8.0)
            columns.append(np.where(within.contains(x), within.unconstrain(x), beyond))
    return np.stack(columns, axis=1)


def _sub_models(problem: Problem, rate: int | None) -> tuple[np.ndarray, np.ndarray]:
    """Every way to hold some parameters at unconstrained 0, where a shape of 1 has no effect."""
    k = len(problem.free)
    others = [i for i in np.flatnonzero(problem.free) if i != rate]
    subsets = (s for size in range(len(others) + 1) for s in itertools.combinations(others, size))
    hold = [
        [i in others and i not in kept for i in range(k)] for kept in itertools.islice(subsets, 64)
    ]
    return np.zeros((len(hold), k)), np.array(hold)


def _design(problem: Problem, rate: int | None, centre: float, spread: float) -> np.ndarray:
    """A Halton sequence at several widths."""
    roles = roles_of(problem.family)
    count = DESIGN_SIZES[min(len(DESIGN_SIZES) - 1, problem.free.sum())]
    count //= 2 if problem.objective.costly else 1
    cube = halton(count, len(roles))
    rng = np.random.default_rng(0)
    points = (2 * cube - 1) * rng.choice(_WIDTHS, (count, 1))
    for i, role in enumerate(roles):
        if role == Role.POWER:  # the spread of log x pins it down
            points[:, i] = points[:, i] / 2 - np.log(max(spread, 1e-9)) * rng.integers(
                2, size=count
            )
        elif role == Role.RATE and i != rate and (rate is None or roles[rate] == role):
            points[:, i] -= centre
        elif role is None or rate is None:  # it may be a rate, or a scale
            points[:, i] += centre * rng.choice([0, 0, -1, -2, 1], count)
    return points


def _best_rates(
    problem: Problem, points: np.ndarray, placed: np.ndarray, centre: float, box: np.ndarray
) -> np.ndarray:
    """Give each start its best rate: most would otherwise put the law nowhere near the data."""
    grid = np.concatenate(
        [_RATE_GRID, [-centre], [centre, -3 * centre, 3 * centre] * int(abs(centre) > 7)]
    )
    trials = np.clip(np.where(placed[:, None], grid[:, None], points[:, None]), *box)
    values = problem.values(trials.reshape(-1, points.shape[1])).reshape(len(points), -1)
    best = trials[np.arange(len(points)), values.argmin(axis=1)]
    return problem.solve(best, box, hold=~placed, steps=10).point
