"""`posterior`: check the request, sample, and put the verdict into a `Posterior`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import catalogue
from ..core.family import Family
from ..data.lifetimes import concrete_lifetimes
from ..inference.doubts import warn
from ..inference.fitting import prepared
from ..inference.own_law import with_remarks
from ..runtime.arguments import whole
from ..search.problem import Problem
from . import verdict
from .cloud import Cloud
from .priors import priors_for
from .result import Posterior
from .sampler import THOROUGH, Sample, sample
from .seeds import first_mixture
from .target import Target
from .weights import effective

_FEWEST = 1000  # weighted draws, or their tail could not be judged
_SLANTING = 48  # rays


def posterior(
    family: str | Family,
    data: Any,
    priors: Mapping[str, Any] | None = None,
    draws: int = 4000,
    seed: int = 0,
    fixed: Mapping[str, float] | None = None,
) -> Posterior:
    """The posterior of a family's parameters, given an array of lifetimes or `Lifetimes`.

    Each parameter that is not `fixed` needs a proper prior: one of our distributions, anything
    with `logpdf` or `log_prob`, or text such as "gamma(alpha=2, lam=1)" or "uniform(0, 1)".
    Estimates are about as accurate as from `draws` independent draws. Always read the `status`.
    """
    family, data = catalogue.family(family), concrete_lifetimes(data)
    draws, seed = whole("draws", draws, 1, 1_000_000), whole("seed", seed, 0, 2**63)
    fixed, held = prepared(family, data, "mle", fixed)
    chosen = priors_for(family, priors, fixed)
    problem = Problem.of(family, data, "mle", held)
    target = Target(problem, chosen)
    found = _sampled(target, draws, seed)
    if (unconfirmed := verdict.discrepancy(target, found, data)) and target.loglik.uses_nodes:
        target = Target(problem, chosen, shortcuts=False)
        found = _sampled(target, draws, seed)
        unconfirmed = verdict.discrepancy(target, found, data)
    cloud = Cloud.of(target, found, _SLANTING)
    trouble = verdict.trouble(target, found, cloud) or unconfirmed
    notes = verdict.remarks(target, found)
    share, no_law = (0.0, "") if trouble else verdict.unlawful(target, found)
    if share > verdict.VOID:
        trouble = no_law
    elif no_law:
        notes.append(no_law)
    ordered = verdict.labelled(target, cloud)
    notes += verdict.blended(target, ordered)
    labels = " In each, the shorter-lived component is put first." * (ordered is not cloud)
    for name, value in fixed.items():  # exactly as given
        ordered.values[family.parameters.index(name)] = value
    message = trouble or (
        f"The weighted draws are worth {effective(found.weights):,.0f} independent ones, and their"
        f" weights have no heavy tail.{labels}"
    )
    ends = (ordered.ranked(row).quantile(np.array([1e-4, 1 - 1e-4])) for row in ordered.values)
    spans = dict(zip(family.parameters, ends, strict=True))
    result = Posterior(
        family,
        data,
        fixed,
        seed,
        "failed" if trouble else "converged",
        message,
        tuple(notes),
        float(found.log_evidence),
        float(found.log_evidence_mcse),
        found.pareto_k,
        {name: prior.stored(*spans[name]) for name, prior in chosen.items()},
        ordered,
        draws,
    )
    if trouble:
        warn(f"{family.name}: {trouble}")
    else:
        result = with_remarks(result, cloud.values[:, found.logs.argmax()].tolist())
    for text in result.warnings:
        warn(f"{family.name}: {text}")
    return result


def _sampled(target: Target, draws: int, seed: int) -> Sample:
    rng = np.random.default_rng(seed)
    if not (found := sample(target, first_mixture(target), max(draws, _FEWEST), rng, THOROUGH)):
        raise ValueError(
            f"under {target.family.name}, the data are impossible wherever the priors allow, so"
            " there is no posterior: check the priors' supports, and the fixed values"
        )
    return found
