"""From a model and its sample to the solver's problem."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..core.family import Family
from ..core.law import log_zero
from ..data.lifetimes import kinds_of
from ..estimation.likelihood import likelihood_rows
from ..estimation.objectives import Objective
from .design import Block
from .effects import EFFECT, column_of
from .model import Model
from .origins import centred, trial_absorbers
from .problem import Linear, coordinates_of
from .sample import Sample

if TYPE_CHECKING:
    from .result import Regression


def build(
    family: Family, model: Model, sample: Sample, held: np.ndarray, centre: bool | None = None
) -> tuple[Linear, float, np.ndarray]:
    """The problem, the offset at its origin, and where each of its rows is in the sample.

    `centre` says whether the effect's origin is at the covariates' means; None finds out by trial.
    """
    rows, predictors = likelihood_rows(sample.data, log_zero(family)), model.predictors
    objective = Objective(family, "mle", kinds_of(sample.data), coordinates_of(predictors))
    order = np.flatnonzero(rows["weight"] > 0)
    if sorts := objective.costly and "exact" in rows:  # so that most tiles need only the density
        order = order[np.argsort(rows["exact"][order], kind="stable")]
    taken = order if sorts or len(order) < len(sample.data) else slice(None)
    rows = {name: column[taken] for name, column in rows.items()}
    problem = Linear(objective, rows, held)
    if not len(order):
        return problem, 0.0, order
    blocks = tuple(
        Block.of(model.matrix(name, sample.frame)[taken], rows["weight"], model.columns(name))
        for name in predictors.names
    )
    absorbing = trial_absorbers(problem, problem.free) if centre is None else centre
    problem = replace(problem, absorbing=absorbing)
    moved, offset = [name in centred(problem) for name in predictors.names], 0.0
    if model.offset is not None:
        values = model.offsets(sample.frame)[taken]
        offset = float(np.average(values, weights=rows["weight"])) * moved[0]
        rows = rows | {column_of(EFFECT): values - offset}
    origin = np.concatenate([[], *(b.mean * c for b, c in zip(blocks, moved, strict=True))])
    problem = replace(problem, rows=rows, blocks=blocks, origin=origin)
    return problem.keeping(np.arange(len(origin))), offset, order


def problem_of(reg: "Regression") -> Linear:
    held = np.where(
        [name in reg.fixed for name in reg.params], reg.estimate.point[: len(reg.params)], np.nan
    )
    return build(reg.family, reg.model, reg.sample, held, EFFECT in reg.estimate.centred)[0]
