"""Each row's law, and its quantities with intervals by the delta method."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.distribution import Distribution
from ..core.family import is_custom
from ..core.precision import as_float
from ..estimation.coordinates import constrain
from ..files.tables.messages import ReadWarning
from ..inference.doubts import warn
from ..inference.estimands import Estimand, of_quantity
from ..inference.estimate import require_fit
from ..inference.intervals import check_given, wanted_quantities
from ..inference.own_law import extreme_laws, first_fault
from ..inference.supports import certain_ends
from ..runtime.arguments import normal_multiplier
from .effects import EFFECT, link_slopes
from .sample import as_source, read_covariates

if TYPE_CHECKING:
    import pandas as pd

    from .result import Regression


def laws(reg: Regression, at: Any) -> Distribution:
    family = reg.model.predictors.widened(reg.family)
    points = _points(reg, _columns(reg, frame_of(reg, at)))
    with np.errstate(over="ignore"):
        values = constrain(family, points)
    exact = {name: reg.params[name] for name in _shared_ends(reg)}  # which rounding must not move
    pairs = zip(family.parameters, values.T, strict=True)
    return Distribution(family, tuple(as_float(exact.get(name, v) + 0 * v) for name, v in pairs))


def table(reg: Regression, asked: Sequence[Any], at: Any, level: float, given: Any) -> pd.DataFrame:
    import pandas as pd

    z, given = normal_multiplier(level), check_given(given)
    require_fit(reg)
    family = reg.model.predictors.widened(reg.family)
    ends = certain_ends(family, reg.fixed)
    wanted = wanted_quantities(asked, given, ends)
    frame = frame_of(reg, {} if at is None and not reg.model.predictors.names else at)
    columns, same = np.unique(_columns(reg, frame), axis=0, return_inverse=True)
    points = _points(reg, columns)
    _check_laws(reg, points)
    free = np.array([name not in reg.fixed or name in reg.on for name in family.parameters])
    estimands = [
        e for one in wanted for e in of_quantity(family, one, given, points[0], free, ends)
    ]
    found = np.stack([_estimated(reg, e, columns, points, z) for e in estimands], axis=1)
    numbers = found[same.ravel()].reshape(-1, 4)
    if reg.status != "converged" and np.isnan(numbers[:, 1]).any():
        warn("the fit is on the boundary, and what moves along its path has no interval")
    result = pd.DataFrame(numbers, columns=["estimate", "se", "lower", "upper"])
    result.insert(0, "quantity", [estimand.label for estimand in estimands] * len(frame))
    result.insert(0, "row", frame.index.to_flat_index().repeat(len(estimands)))
    return result


def _check_laws(reg: Regression, points: np.ndarray) -> None:
    """Beyond the data, covariates may take a user's parameters to where the formula is no law."""
    if reg.on and is_custom(reg.family):
        family = reg.model.predictors.widened(reg.family)
        with np.errstate(over="ignore"):
            laws = extreme_laws(family, constrain(family, points))
        if wrong := first_fault(family, laws):
            raise ValueError(f"at some of these covariates your formula is no law. {wrong}")


def _estimated(
    reg: Regression, estimand: Estimand, columns: np.ndarray, points: np.ndarray, z: float
) -> np.ndarray:
    """The estimate, its standard error and its bounds, for each row."""
    centres, gradients = estimand.at(points)
    with np.errstate(all="ignore"):
        errors = reg.estimate.errors(_pulled_back(reg, columns, points, gradients))
        if (odd := ~np.isfinite(centres)).any():
            # On its scale a quantity that is certain, such as sf(0), or that diverges, is infinite.
            axes = np.eye(points.shape[1])
            spreads = [
                reg.estimate.errors(
                    _pulled_back(reg, columns[odd], points[odd], 0 * points[odd] + a)
                )
                for a in axes
            ]
            steps = 3 * np.nan_to_num(spreads, nan=1.0)[..., None] * axes[:, None]
            around = points[odd] + np.concatenate([steps, -steps])
            seen = estimand.at(around.reshape(-1, len(axes)))[0].reshape(len(around), -1)
            errors[odd] = np.where((seen == centres[odd]).all(axis=0), 0, np.nan)
            if np.isnan(errors[odd]).any():
                value = estimand.natural(centres[odd & np.isnan(errors)][0])
                warn(f"{estimand.label} is {value:g} for some rows' laws, and so has no interval")
        natural = np.where(errors == 0, 0, errors * estimand.scale.slope(centres))
        ends = estimand.natural(centres + np.outer([-z, z], errors))
        return np.column_stack([estimand.natural(centres), natural, *ends])


def frame_of(reg: Regression, at: Any) -> pd.DataFrame:
    """Rows to predict at, read as the data were."""
    import pandas as pd

    require_fit(reg)
    if at is None:
        return reg.sample.frame
    if isinstance(at, Mapping | pd.Series):
        single = not any(map(np.ndim, dict(at).values()))
        at = pd.DataFrame(dict(at), index=[0] if single else None)
    elif isinstance(at, list) and all(isinstance(row, Mapping) for row in at):
        at = pd.DataFrame(at, index=range(len(at)))
    at, needed = as_source(at), list(reg.sample.frame.columns)
    if isinstance(at, pd.DataFrame):
        if not len(at):
            raise ValueError("there are no rows to predict for")
        if not needed:
            return at
        if {*needed} <= {*at.columns}:  # the other columns need not be read
            at = at[needed]
    elif not isinstance(at, str | os.PathLike):
        raise TypeError(
            "give the covariates as a DataFrame, a file, or a dict such as {'age': [50, 60]}, not"
            f" {type(at).__name__}"
        )
    at, notes = read_covariates(at, needed, levels=known_levels(reg))
    for note in notes:
        warn(note, ReadWarning)
    return at


def known_levels(reg: Regression) -> dict[str, list[Any]]:
    """The values that were fitted in each factor, column of text, and column of 0 and 1."""
    known = reg.model.levels
    for name, column in reg.sample.frame.items():
        if name not in known and (column.dtype.kind not in "iuf" or column.isin([0, 1]).all()):
            known[name] = column.unique().tolist()
    return known


def _columns(reg: Regression, frame: pd.DataFrame) -> np.ndarray:
    """The design and then the offset, each from its origin."""
    model, estimate = reg.model, reg.estimate
    matrices = [model.matrix(name, frame) for name in model.predictors.names]
    return np.column_stack([*matrices, model.offsets(frame)]) - [*estimate.origin, estimate.offset]


def _points(reg: Regression, columns: np.ndarray) -> np.ndarray:
    """The unconstrained parameters of each row's law."""
    k, predictors, point = len(reg.params), reg.model.predictors, reg.estimate.point
    linear = [
        columns[:, :-1] @ (point[k:] * (reg.model.owners == j)) + columns[:, -1] * (name == EFFECT)
        for j, name in enumerate(predictors.names)
    ]
    moved = predictors.moved(reg.family, [*np.tile(point[:k], (len(columns), 1)).T, *linear])
    return np.column_stack(moved)


def _pulled_back(
    reg: Regression, columns: np.ndarray, points: np.ndarray, gradients: np.ndarray
) -> np.ndarray:
    """Gradients in the estimate, from those in each row's parameters. Links add up linearly."""
    family, predictors, k = reg.family, reg.model.predictors, len(reg.params)
    held = [
        name in reg.fixed and name not in reg.on for name in predictors.widened(family).parameters
    ]
    in_links = np.where(held, 0, gradients) / link_slopes(predictors.widened(family), points)
    pulled = in_links @ np.array(
        predictors.moved(family, list(np.eye(k + len(predictors.names))), None)
    )
    baseline = pulled[:, :k] * link_slopes(family, reg.estimate.point[:k])
    return np.hstack([baseline, pulled[:, k + reg.model.owners] * columns[:, :-1]])


def _shared_ends(reg: Regression) -> list[str]:
    ends = [end for end in reg.family.support if isinstance(end, str)]
    return [] if reg.model.predictors.effect == "aft" else ends
