"""Requests that would give a meaningless model, each refused with its reason."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..core.constraints import Role
from ..core.family import Family, checked, declared_roles, is_custom
from ..estimation.walls import named_ends
from ..generators.composed import uncured
from ..inference.wording import listed
from ..search.verdict import search
from .design import shared_term
from .effects import EFFECT, EFFECTS
from .model import Model
from .origins import absorbers_at, trial_absorbers
from .problem import Linear
from .sample import Sample
from .search import guess

MAX_COLUMNS = 200
_SPELLS = 5  # distinct ages at which rows follow on from others: too many for chance


def check_size(model: Model) -> None:
    if (count := len(model.names)) > MAX_COLUMNS:
        raise ValueError(
            f"the formulas have {count} columns in all, and the limit is {MAX_COLUMNS}"
        )


def check_parameters(family: Family, names: Iterable[str]) -> None:
    checked(family, {name: 0.5 for name in names if name not in family.parameters})


def check_family(family: Family, model: Model) -> None:
    effect, on = model.predictors.effect, model.predictors.on
    check_parameters(family, on)
    if twice := [name for name in model.names if name in family.parameters]:
        raise ValueError(
            f"{twice[0]} is both a covariate and a parameter of {family.name}, and results list"
            f" them by name: write I({twice[0]}) in the formula, or rename the column"
        )
    if ends := [name for name, _ in named_ends(family) if name in on]:
        raise ValueError(
            f"{ends[0]} is an end of the support. With covariates on it the likelihood has a corner"
            " at every row, and no standard errors: put them on another parameter"
        )
    numbers = [end for end in family.support if not isinstance(end, str) and 0 < end < math.inf]
    if effect == "aft" and numbers:
        raise ValueError(
            f"the support of {family.name} ends at {numbers[0]:g}, and an accelerated time would"
            " move that end with the covariates: use the effect ph or po, or covariates on a"
            " parameter"
        )
    if effect in ("ph", "po") and Role.CURE in declared_roles(uncured(family) or family):
        raise ValueError(
            f"in {family.name}, {EFFECTS[effect].title} would change the cured share too, and not"
            " only those who are not cured: make cured the outermost generator"
        )


def check_confounding(problem: Linear, model: Model) -> None:
    """A term cannot act both through the effect and through parameters that do the same."""
    names, parameters = problem.predictors.names, np.array(problem.family.parameters)
    absorbing = trial_absorbers(problem, np.isin(parameters, names))
    alike = parameters[absorbing].tolist()
    shared = [shared_term(problem.blocks[0], problem.blocks[names.index(name)]) for name in alike]
    if not shared or None in shared:
        return
    if is_custom(problem.family):  # it must also be so for a law that suits the data
        point = guess(problem)
        point[: problem.k] = search(problem.given(point)).best.point
        if not absorbers_at(problem, point, absorbing).any():
            return
    raise ValueError(
        f"the term {model.columns(EFFECT)[shared[0] or 0]} is in the formula and also on"
        f" {listed(alike)}. In {problem.family.name}, {EFFECTS[model.effect].title} is itself a"
        f" change of {listed(alike)}, so the two cannot be told apart: keep one"
    )


def check_spells(family: Family, model: Model, sample: Sample) -> None:
    """Only a hazard can follow a covariate that changes during a life."""
    has_cure = Role.CURE in declared_roles(family)
    late = sample.data.entry > 0
    if not late.any():
        return
    for predictor in model.predictors.names:
        if predictor == EFFECT and model.effect == "ph" and not has_cure:
            continue
        columns = np.column_stack(
            [model.matrix(predictor, sample.frame), model.offsets(sample.frame) * (not predictor)]
        )
        if sample.subject is None:
            if not _seem_split(sample, columns):
                continue
            cause = (
                "each row that enters late begins where a censored row with other covariates ends,"
                " so these seem to be (start, stop] rows (if not, give each row its own id)"
            )
        elif (changing := _changing(sample.subject, late, columns)).any():
            name = [*model.columns(predictor), model.offset][changing.argmax()]
            cause = f"{name} changes during a subject's follow-up"
        else:
            continue
        what = f"a model of {predictor}" if predictor else EFFECTS[model.effect].title
        raise ValueError(
            f"{cause}. That has no meaning under {'a cure model' if has_cure else what}, where"
            " survival to an age depends on the whole history: use the effect ph, in a family"
            " with no cured share"
        )


def _changing(subject: Any, late: np.ndarray, columns: np.ndarray) -> np.ndarray:
    _, first, group = np.unique(subject, return_index=True, return_inverse=True)
    followed = np.bincount(group, late)[group] > 0  # the rest are lifetimes of their own
    return (columns != columns[first[group]])[followed].any(axis=0)


def _seem_split(sample: Sample, columns: np.ndarray) -> bool:
    data = sample.data
    late, censored = data.entry > 0, np.isinf(data.upper)

    def follow_on(marks: np.ndarray) -> bool:
        begun, ended = (
            Counter(zip(ages[rows].tolist(), marks[rows].tolist(), strict=True))
            for ages, rows in ((data.entry, late), (data.lower, censored))
        )
        return begun <= ended

    if len(np.unique(data.entry[late])) < _SPELLS or not follow_on(np.zeros(len(data))):
        return False
    return not follow_on(np.unique(columns, axis=0, return_inverse=True)[1].ravel())
