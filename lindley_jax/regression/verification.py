"""The check of a finished regression: its own numbers must give its log-likelihood."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..data.lifetimes import COLUMNS, Lifetimes, kinds_of
from ..estimation import recomputed
from ..estimation.coordinates import constrain
from ..files import parts
from ..inference.own_law import check_stored
from .effects import EFFECT, unlinked

if TYPE_CHECKING:
    from .problem import Linear
    from .result import Regression

_LARGEST_LOG = 250.0  # past this, a rate where every term is 0 may overflow on its way to a row
_SAME = 1e-6  # the solver keeps an end of the support a little inside the data
_LONG, _SOME = 2048, 500  # in a longer sample, so many rows are checked
_CHUNK = 2**16  # rows of the design at a time


def discrepancy(reg: Regression, problem: Linear, order: np.ndarray) -> str | None:
    """In words, how the estimates miss the log-likelihood; None if they give it.

    `order` is where each of the problem's rows is in the sample. A failure has no numbers to check,
    and those of a spike are no estimates.
    """
    checked = reg
    if len(problem) > _LONG and problem.blocks and reg.status != "failed":
        checked = _on_some_rows(reg, problem, order)
    wrong = _missed(checked, from_zero=True)
    return wrong if wrong or not reg.interior else discrepancy(reg.interior, problem, order)


def _on_some_rows(reg: Regression, problem: Linear, order: np.ndarray) -> Regression:
    """With rows from all over a long sample, and the share of the solver's sum that is theirs."""
    z, point = problem.rows["z"], problem.point_at(reg.estimate.point)
    taken = np.unique([*np.linspace(0, len(z) - 1, _SOME).astype(int), z.argmin(), z.argmax()])
    loglik, rows = -problem.at_rows(taken).evaluate(point[None]).value[0], order[taken]
    columns = tuple(getattr(reg.data, name)[rows] for name in COLUMNS)
    data = Lifetimes.tree_unflatten(kinds_of(reg.data), columns)
    sample = reg.sample._replace(data=data, frame=reg.sample.frame.iloc[rows])
    return replace(reg, sample=sample, loglik=float(loglik))


def check_saved(reg: Regression) -> None:
    """Refuse numbers from a file that no longer agree with each other."""
    if reg.status == "failed":
        return
    parts.check_ranges(reg.family, reg.params.values())
    parts.check_errors([*reg.stderr.values(), *reg.coef_stderr.values()], reg.cov)
    with np.errstate(over="ignore"):
        at_zero = constrain(reg.family, unlinked(reg.family, reg.estimate.links[0]))
    stated = [*reg.params.values(), *reg.coef.values()]
    if not np.allclose(stated, [*at_zero, *reg.estimate.point[len(at_zero) :]], _SAME, 1e-300):
        raise ValueError("its estimates are not those from which it predicts")
    if not isinstance(reg.family, parts.Absent):
        check_stored(reg, _missed(reg, from_zero=True) or _missed(reg, from_zero=False))


def _missed(reg: Regression, from_zero: bool) -> str | None:
    if reg.status == "failed" or reg.spike:
        return None
    family = reg.model.predictors.widened(reg.family)
    return recomputed.discrepancy(family, _rows_parameters(reg, from_zero), reg.data, reg.loglik)


def _rows_parameters(reg: Regression, from_zero: bool) -> list[Any]:
    """Of each row's law: from the baseline where every term is 0, or else from the fit's origin."""
    model, estimate, k = reg.model, reg.estimate, len(reg.params)
    predictors, links = model.predictors, estimate.links[0]
    coef, frame = np.array(list(reg.coef.values())), reg.sample.frame
    chunks = [frame.iloc[first : first + _CHUNK] for first in range(0, len(frame), _CHUNK)]
    linear, at_origin = [], []
    for j, name in enumerate(predictors.names):
        own = model.owners == j
        linear.append(np.concatenate([model.matrix(name, rows) @ coef[own] for rows in chunks]))
        at_origin.append(estimate.origin[own] @ coef[own])
        if name == EFFECT:
            linear[j], at_origin[j] = (
                linear[j] + model.offsets(frame),
                at_origin[j] + estimate.offset,
            )
    baseline = unlinked(reg.family, links)
    if not from_zero or abs(np.append(baseline, at_origin)).max() > _LARGEST_LOG:
        baseline = estimate.point[:k]
        linear = [values - there for values, there in zip(linear, at_origin, strict=True)]
    ranges = predictors.widened(reg.family).constraints.values()
    with np.errstate(over="ignore"):
        points = predictors.moved(reg.family, [*baseline, *linear])
        return [within.constrain(point) for within, point in zip(ranges, points, strict=True)]
