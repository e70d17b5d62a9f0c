"""`regress`: read the request, and fit one family or rank several."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.family import Family, is_custom
from ..files.tables.messages import ReadWarning
from ..inference.comparison import check_criterion, chosen_families, ranked
from ..inference.doubts import warn
from ..inference.fitting import hopeless, prepared
from ..inference.origin import check_origin
from ..runtime import engine
from ..search.problem import Problem
from .building import build
from .checks import (
    MAX_COLUMNS,
    check_confounding,
    check_family,
    check_parameters,
    check_size,
    check_spells,
)
from .effects import EFFECTS
from .formulas import Terms, categorical, variables
from .model import Model, formulas_of
from .origins import absorbers_at
from .outcome import clusters, outcome
from .problem import Linear
from .ranking import Ranking
from .result import Regression
from .sample import SAMPLING, Sample, read_sample
from .search import best
from .verification import discrepancy
from .wording import COUNTED, SAMPLED, unconfirmed


def regress(
    family: str | Family | Iterable[str | Family],
    formula: str | None,
    data: Any,
    effect: str = "aft",
    on: Mapping[str, str | None] | None = None,
    fixed: Mapping[str, float] | None = None,
    *,
    offset: str | None = None,
    cluster: str | None = None,
    robust: bool = False,
    criterion: str = "aic",
    weight_type: str | None = None,
    **columns: Any,
) -> Any:
    """Fit a family with covariates to a DataFrame or a file, with no need of starting values.

    The terms of `formula` act through the `effect`: "aft" multiplies the times, "ph" the hazard,
    and "po" the odds of failure. `on` gives a parameter a formula of its own, as in
    {"cure": "sex"}. The column `offset` is added to the effect. Errors are the sandwich's if
    `robust`, or with a `cluster` column. The other arguments, such as `time`, are `lj.read`'s.

    `weight_type` says what the `weights` are: "counts" of identical units, or "sampling" weights,
    under which each row is one unit and errors are always robust. By default whole numbers count.

    One family gives a `Regression`: always read its `status`. A list gives them ranked by
    `criterion`, as `lj.compare` does.
    """
    families = chosen_families(family or [])
    check_criterion(criterion)
    if not isinstance(effect, str) or effect not in EFFECTS:
        raise ValueError(f"unknown effect {effect!r}: choose from {', '.join(EFFECTS)}")
    formulas = formulas_of(formula, on)
    offset = None if offset is None else str(offset)
    needed = [name for text in formulas.values() for name in variables(text)]
    factors = [name for text in formulas.values() for name in categorical(text)]
    needed = list(dict.fromkeys(needed if offset is None else [*needed, offset]))
    sample = read_sample(
        data,
        needed,
        offset=offset,
        cluster=cluster,
        factors=factors,
        weight_type=weight_type,
        **columns,
    )
    for note in sample.notes:
        warn(note, ReadWarning)
    terms = {
        name: Terms.learn(text, sample.by_line(), most=MAX_COLUMNS, counts=sample.counts)
        for name, text in formulas.items()
    }
    model = Model(effect, terms, offset)
    check_size(model)
    robust = bool(robust) or cluster is not None or weight_type == SAMPLING
    if isinstance(family, str | Family) and family != "all":
        check_parameters(families[0], on or ())  # even those whose formula is empty
        result = fitted(families[0], model, sample, fixed, robust)
        for text in [result.message] * (result.status != "converged") + list(result.warnings):
            warn(f"{result.family.name}: {text}")
        return result
    fits = [_attempt(one, model, sample, fixed, robust) for one in families]
    if all(isinstance(fit, Exception) for fit in fits):
        raise fits[0]
    for i, fit in enumerate(fits):
        if isinstance(fit, Exception):
            blank = Regression.blank(families[i], model, sample, {}, robust)
            fits[i] = replace(blank, message=f"{fit}.")
    if weight_type == SAMPLING:
        warn(SAMPLED)
    elif any(COUNTED in fit.warnings for fit in fits):
        warn(COUNTED)
    return Ranking(ranked(fits, criterion), criterion)


def fitted(family: Family, model: Model, sample: Sample, fixed: Any, robust: bool) -> Regression:
    check_family(family, model)
    with sample.locating():
        fixed, held = prepared(family, sample.data, "mle", fixed, varying=model.predictors.on)
    check_spells(family, model, sample)
    blank = Regression.blank(family, model, sample, fixed, robust)
    check_origin(blank)
    problem, offset, order = build(family, model, sample, held)
    if reason := hopeless(Problem(problem.objective, problem.rows, held), sample.data):
        return replace(blank, message=reason)
    with engine.decided(engine.for_sample(len(problem))):
        check_confounding(problem, model)
        return _checked(blank, problem, offset, order)


def _checked(blank: Regression, problem: Linear, offset: float, order: np.ndarray) -> Regression:
    """The best fit, made again without centring if the centred one cannot be carried to zero."""
    groups, verdict = clusters(blank, order), best(problem)
    if np.any(problem.absorbing):
        if confirmed := _confirmed(problem, verdict.best.point):
            result = outcome(blank, confirmed, verdict, offset, groups)
            if not discrepancy(result, problem, order):
                return result
        held = problem.held[: problem.k]
        problem, offset, _ = build(blank.family, blank.model, blank.sample, held, centre=False)
        verdict = best(problem)
    result = outcome(blank, problem, verdict, offset, groups)
    if wrong := discrepancy(result, problem, order):
        return replace(blank, message=unconfirmed(wrong))
    return result


def _confirmed(problem: Linear, point: np.ndarray) -> Linear | None:
    """The problem with the parameters that absorb a constant at its estimate, if any do."""
    if not is_custom(problem.family):  # a built-in formula is the same at all ages and parameters
        return problem
    for among in (problem.absorbing, problem.free[: problem.k]):
        if (absorbing := absorbers_at(problem, point, among)).any():
            return replace(problem, absorbing=absorbing)
    return None


def _attempt(*request: Any) -> Any:
    try:
        return fitted(*request)
    except Exception as error:  # a user's own function may raise anything
        return error
