"""How much work a search is, judged before it starts, and so whether it repays compiling."""

import numpy as np

from ..estimation.evaluation import by_kind, row_derivatives
from ..runtime import engine
from .problem import Problem
from .starts import DESIGN_SIZES

# By the number of free parameters, roughly: the steps that each start takes, and the steps of the
# few runs that are then followed along a ridge or towards an edge.
_STEPS = ((1, 0), (25, 0), (30, 0), (45, 100), (60, 300), (110, 1500))
_FEW_ROWS = 256  # past which a sample's nodes or a sketch of it stand in for most steps


def way_for(problem: Problem) -> str:
    """For `engine.decided`. All of a search goes one way, from its first trial run on."""
    if (way := engine.for_sample(len(problem))) != "auto":
        return way
    free = min(int(problem.free.sum()), len(DESIGN_SIZES) - 1)
    starts, (steps, later) = max(DESIGN_SIZES[free], 1), _STEPS[free]
    passes, request = {1: later, starts: steps}, []
    for objective, places in by_kind(problem.objective, problem.rows):
        rows = {name: column[None, places] for name, column in problem.rows.items()}
        like = [np.ones((1, 1))] * len(problem.family.parameters), rows
        count = min(rows["z"].size, _FEW_ROWS)
        request.append(engine.Work(row_derivatives, (objective.shared(),), like, count, passes))
    repays = engine.repays_compiling(*request, with_earlier_work=True)
    return "compile loops" if repays else "interpret"
