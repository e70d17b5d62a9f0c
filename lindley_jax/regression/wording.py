"""What a regression says about itself, in plain words."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..data.lifetimes import amount, described
from ..inference import wording as plain
from ..inference.doubts import quietly
from ..runtime.printable import printable
from ..search.verdict import Verdict
from .effects import EFFECT, EFFECTS
from .problem import Linear
from .sample import SAMPLING

if TYPE_CHECKING:
    from .result import Regression

ONLY = "An interior maximum, and this likelihood has no other."
WIDENED = (
    "Other laws of this family fit nearly as well, with other coefficients, so the best may be"
    " shaped to these very rows. The coefficients' errors are widened to span those fits, and are"
    " rough. Profile intervals make no such allowance. A family with fewer parameters is safer."
)
COUNTED = (
    "The weights are whole numbers, so the robust errors take each as a count of independent units."
    " If they are sampling weights, those errors are far too small: give weight_type='sampling'"
    " (--weight-type sampling). If they are counts, weight_type='counts' says so."
)
SAMPLED = (
    "With sampling weights the log-likelihood grows with their scale, so neither AIC and the other"
    " criteria nor likelihood ratios have their usual meaning. Test terms by Wald, as anova does."
)
MOVING_END = (
    "An accelerated time moves the end of the support with the covariates, and the best fit has it"
    " on an observation. The likelihood has corners there, so no maximum can be confirmed. For one"
    " end that all rows share, put the covariates on the rate with `on`, or use the effect ph or"
    " po."
)


def unconfirmed(discrepancy: str) -> str:
    return (
        f"The best point that was found could not be confirmed: {discrepancy}. The law probably"
        " loses its digits there. Centre the covariates, give the times in a unit in which they are"
        " nearer 1, or use a smaller model."
    )


def boundary(verdict: Verdict, limits: Mapping[str, float], terms: Sequence[str]) -> str:
    said = plain.boundary(verdict, limits)
    if verdict.spike:
        return said
    said = said.replace(
        "and have no standard errors", "and what moves along it has no standard error"
    )
    if running := [term for term in terms if math.isinf(limits[term])]:
        said += (
            f" The rows are separated by {plain.listed(running)}, as when a level has no failures:"
            " merge levels or leave terms out, or use profile intervals."
        )
    return said


def origins(reg: Regression, problem: Linear) -> tuple[str, ...]:
    """That a covariate's zero, and a factor's reference level, are part of the model."""
    notes = []
    for name in (n for n in problem.predictors.names if n not in reg.estimate.centred):
        if name == EFFECT:
            remedy = f" Under scaled({reg.family.name}) it does not." * (reg.effect == "aft")
            notes.append(
                f"The origin of the covariates matters: {reg.family.name} has no free parameter"
                " that absorbs a constant in the effect, so centring a covariate, or another"
                f" reference level, gives another model and another likelihood.{remedy}"
                + _far(reg, problem)
            )
        else:
            notes.append(
                f"The origin of the covariates on {name} matters, since {name} is fixed there."
            )
    return tuple(notes)


def beyond_float64(reg: Regression, problem: Linear) -> str:
    return (
        f"The origin of the covariates is part of this model, and the best {reg.family.name} law"
        f" there is beyond float64.{_far(reg, problem)}"
    )


def _far(reg: Regression, problem: Linear) -> str:
    means = np.concatenate([block.mean for block in problem.blocks]) - problem.origin
    levers = abs(means) / np.concatenate([np.linalg.norm(b.root, axis=0) for b in problem.blocks])
    if levers.max(initial=0) < 10:
        return ""
    name, mean = reg.model.names[levers.argmax()], means[levers.argmax()]
    return (
        f" Zero is far from the values of {name}: consider I({name} - {float(f'{mean:.4g}'):.12g})."
    )


def overflow(reg: Regression) -> tuple[str, ...]:
    ranges = reg.family.constraints
    lost = [name for name, value in reg.params.items() if not ranges[name].contains(value)]
    if not lost or reg.status != "converged":
        return ()
    return (
        f"Where every term is 0, {plain.listed(lost)} cannot be held in float64. Coefficients and"
        " predictions are not affected; centre the covariates to see it.",
    )


def few_clusters(count: int, k: int) -> str:
    return f"There are only {count} clusters for {k} parameters, so robust errors may be too small."


def heading(reg: Regression) -> str:
    model = reg.model
    parts = [f"{name} ~ {text}" for name, text in model.formulas.items() if name != EFFECT]
    if model.predictors.effect:
        terms = [model.formulas.get(EFFECT), model.offset and f"offset({model.offset})"]
        parts.insert(0, f"{EFFECTS[model.effect].title} in {' + '.join(filter(None, terms))}")
    return f"{reg.family.name}: {'; '.join(parts) or 'no covariates'}"


def sample(reg: Regression) -> str:
    sample = described(reg.data)
    if reg.n != reg.data.n:
        sample = f"{amount(reg.n)} subjects; their spells have {sample}"
    if reg.sample.dropped:
        sample += f"; rows dropped for missing values: {reg.sample.dropped}"
    if reg.sample.weight_type == SAMPLING:
        sample += f"; sampling weights on {np.count_nonzero(reg.data.weights):,} rows"
    if reg.robust:
        sample += "; robust errors" + ", by cluster" * (reg.sample.cluster is not None)
    return sample


def summary(reg: Regression) -> str:
    """The text that `print(reg)` shows."""
    blocks = [heading(reg), sample(reg), f"Status: {reg.status}. {reg.message}"]
    blocks = [plain.wrapped(printable(block)) for block in blocks]
    if reg.status != "failed":
        blocks += [f"\n{_estimates(reg)}\n", *plain.criteria(reg)]
    if reg.interior is not None:
        blocks.append(f"\nBest interior optimum: -2 log L {-2 * reg.interior.loglik:.4f}")
    remarks = [*(f"Note: {t}" for t in reg.notes), *(f"Warning: {t}" for t in reg.warnings)]
    return "\n".join([*blocks, *("\n" + plain.wrapped(printable(text)) for text in remarks)])


def _estimates(reg: Regression) -> str:
    with quietly():
        intervals, table = reg.confint(), reg.table
    ratio = EFFECTS[reg.effect].ratio if [*reg.model.terms] == [EFFECT] else "ratio"
    more = ["p-value", ratio] * bool(reg.coef)
    rows = [["", "estimate", "std. error", "lower 95%", "upper 95%", *more]]
    for name, value, error in [
        *((n, v, reg.coef_stderr[n]) for n, v in reg.coef.items()),
        *((n, v, reg.stderr[n]) for n, v in reg.params.items()),
    ]:
        is_term = len(rows) <= len(reg.coef)
        numbers = [error, *intervals[name]]
        numbers += [table.pvalue[name], table.ratio[name]] if is_term else []
        rest = ["" if math.isnan(v) else f"{v:.4g}" for v in numbers]
        if is_term and ratio == "ratio" and rest[-1]:
            rest.append(f"  of {table.ratio_of[name]}".ljust(13))
        if name in reg.fixed and not is_term:
            rest = ["fixed"]
        elif name in reg.limits:
            rest = ["undecided" if math.isnan(end := reg.limits[name]) else f"-> {end:g}"]
        rows.append([printable(name), f"{value:.6g}", *rest])
    width = max(len(row[0]) for row in rows)
    lines = (row[0].ljust(width) + "".join(f"{c:>13}" for c in row[1:]) for row in rows)
    return "\n".join(line.rstrip() for line in lines)
