"""The check of a finished regression: its own numbers must give its log-likelihood."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..estimation import recomputed
from .effects import EFFECT, unlinked

if TYPE_CHECKING:
    from .result import Regression

_LARGEST_LOG = 250.0  # past this, a rate where every term is 0 may overflow on its way to a row
_CHUNK = 2**16  # rows of the design at a time


def discrepancy(reg: Regression) -> str | None:
    """In words, how the estimates miss the log-likelihood; None if they give it.

    A failure has no numbers to check, and those of a spike are no estimates.
    """
    if reg.status != "failed" and not reg.spike:
        family = reg.model.predictors.widened(reg.family)
        found = recomputed.log_likelihood(family, _rows_parameters(reg), reg.data)
        if not recomputed.agree(reg.loglik, found):
            return f"its estimates give the log-likelihood {found:.10g}, and not {reg.loglik:.10g}"
    return reg.interior and discrepancy(reg.interior)


def _rows_parameters(reg: Regression) -> list[Any]:
    """Of each row's law, as the manual defines it: from the baseline where every term is 0."""
    model, estimate, k = reg.model, reg.estimate, len(reg.params)
    predictors, links = model.predictors, estimate.links[0]
    coef, frame = np.array(list(reg.coef.values())), reg.sample.frame
    parts = [frame.iloc[first : first + _CHUNK] for first in range(0, len(frame), _CHUNK)]
    linear, at_origin = [], []
    for j, name in enumerate(predictors.names):
        own = model.owners == j
        linear.append(np.concatenate([model.matrix(name, part) @ coef[own] for part in parts]))
        at_origin.append(estimate.origin[own] @ coef[own])
        if name == EFFECT:
            linear[j], at_origin[j] = (
                linear[j] + model.offsets(frame),
                at_origin[j] + estimate.offset,
            )
    baseline = unlinked(reg.family, links)
    if abs(np.append(baseline, at_origin)).max() > _LARGEST_LOG:
        baseline = estimate.point[:k]
        linear = [values - there for values, there in zip(linear, at_origin, strict=True)]
    ranges = predictors.widened(reg.family).constraints.values()
    with np.errstate(over="ignore"):
        points = predictors.moved(reg.family, [*baseline, *linear])
        return [within.constrain(point) for within, point in zip(ranges, points, strict=True)]
