"""How much work a study is, judged from its design alone, and so whether it repays compiling."""

import numpy as np

from ..data.lifetimes import Kinds
from ..estimation.evaluation import row_derivatives
from ..estimation.objectives import Objective
from ..runtime import engine
from .beliefs import BAYES
from .design import Design

# Passes over a replicate's rows, roughly.
_FIT, _MULTI, _SEARCH, _PROFILE, _POSTERIOR = 8, 100, 1000, 60, 5000
_QUANTITY = 20_000  # rows that take as long as a moment and its gradient


def way_for(design: Design, case: int) -> str:
    """One way for every block of a case, so that workers and resumed runs give the same digits."""
    family, censored = design.cases[case].family, design.censoring is not None
    passes = _SEARCH if design.searches(case) else _MULTI if design.start == "multi" else _FIT
    passes += _FIT * design.resamples + _POSTERIOR * (BAYES in design.methods)
    if design.interval == "profile":
        passes += _PROFILE * (len(family.parameters) + len(design.quantities))
    integrals = len(design.quantities) + ("cox_snell" in design.methods)
    rows = sum(design.sizes) // len(design.sizes)
    passes += integrals * _QUANTITY * (1 + design.resamples) // rows
    columns = ("weight", "z", "exact") if censored else ("weight", "z")
    like = [np.ones((1, 1))] * len(family.parameters), dict.fromkeys(columns, np.ones((1, 2)))
    # Cases of one family share its compiled programs.
    sharing = sum(other.family is family for other in design.cases)
    jobs = sharing * len(design.sizes) * len(design.methods) * design.reps
    objective = Objective(family, kinds=Kinds(right=censored))
    work = engine.Work(row_derivatives, (objective,), like, rows, {jobs: passes})
    return "compile" if engine.repays_compiling(work) else "interpret"
