"""Whether a posterior's draws can be believed, and what to try if they cannot."""

import numpy as np

from ..custom import fault, misread
from ..data.lifetimes import Lifetimes
from ..estimation import recomputed
from ..inference.own_law import extreme_laws, first_fault
from ..inference.wording import listed
from ..search.labels import relabelled_values
from .cloud import Cloud
from .sampler import MISSED, Sample
from .target import Target
from .weights import HEAVY, effective, resampled

_SLIGHT = 1e-3  # of the posterior
_RECOMPUTED = 3  # draws at which the likelihood is computed again
_EXAMINED = 100  # draws among which a user's formula must be a law
VOID = 0.05  # of the posterior: if it is no law in more, not even a 95% interval stands


def trouble(target: Target, sample: Sample, cloud: Cloud) -> str:
    """Empty if there is none."""
    peak = cloud.values[:, sample.logs.argmax()].tolist()
    if wrong := misread(target.family, peak, np.exp(target.problem.rows["z"])):
        return wrong
    if wrong := fault(target.family, peak):
        return f"Your formula is no law where the posterior lies, so that is void. {wrong}"
    if (lost := target.lost(sample.points, sample.weights)) > _SLIGHT:
        return (
            f"About {lost:.1%} of the posterior, or more, has {listed(_outside(target, sample))}"
            " too near an end of its range for float64, where the likelihood is still changing. It"
            " may have a ridge or a spike there. Use priors that say more, or fix a parameter."
        )
    if cloud.escapes():
        return (
            "The posterior's density rises again, or never falls, far from the draws: it has a mode"
            " or a spike that they miss. Use priors that say more, or fix a parameter."
        )
    if sample.missed > MISSED:
        return (
            f"The draws do not cover the posterior: {min(sample.missed, 1):.1%} of it, or more,"
            " lies along a ridge that they could not follow to its end. Use priors that say more,"
            " or a model with fewer parameters."
        )
    if not sample.sound:
        return (
            f"The draws do not cover the posterior: they are worth {effective(sample.weights):,.0f}"
            f" independent ones, and the Pareto k of their weights is {sample.pareto_k:.2f}, where"
            f" {HEAVY} is the most that can be trusted. Long thin ridges cause this. Try more"
            " draws, priors that say more, or a model with fewer parameters."
        )
    return ""


def discrepancy(target: Target, sample: Sample, data: Lifetimes) -> str:
    """Empty if the weights rest on the plain likelihood, at the peak and at some draws."""
    places = resampled(sample.weights, _RECOMPUTED, np.random.default_rng(0))
    places = np.append(sample.logs.argmax(), places)
    points = sample.points[:, places]
    inside = (points == points.clip(*target.reach)).all(axis=0)
    used = sample.logs[places] - target.log_prior(points)
    for values, was in zip(target.values(points).T[inside], used[inside], strict=True):
        if not recomputed.agree(was, now := recomputed.log_likelihood(target.family, values, data)):
            where = ", ".join(map("{}={:.6g}".format, target.family.parameters, values))
            return (
                f"The draws could not be confirmed: at {where} they rest on the log-likelihood"
                f" {was:.10g}, but it is {now:.10g}. The law probably loses its digits there. Use"
                " priors that say more, or a smaller model."
            )
    return ""


def unlawful(target: Target, sample: Sample) -> tuple[float, str]:
    """Roughly what share of the posterior lies where a user's formula is no law; and in words."""
    places = resampled(sample.weights, _EXAMINED, np.random.default_rng(0))
    family, laws = target.family, target.values(sample.points[:, places]).T
    if not (wrong := first_fault(family, extreme_laws(family, laws))):
        return 0.0, ""
    share = np.mean([bool(fault(family, values)) for values in laws.tolist()])
    return float(share), (
        f"Your formula is no law in about {share:.0%} of the posterior, where its likelihood is"
        f" void. Use priors that exclude those values. {wrong}"
    )


def remarks(target: Target, sample: Sample) -> list[str]:
    """What a user would not expect of a posterior that is sound."""
    found = [
        f"The prior of {name} has a mass of {prior.mass:.4g} where {name} can be"
        f" ({target.family.constraints[name]}), so it was cut to that range and scaled to 1."
        for name, prior in target.priors.items()
        if prior.mass != 1
    ]
    far = (sample.points != sample.points.clip(*target.reach)).any(axis=0)
    if (share := sample.weights[far].sum()) > _SLIGHT:
        found.append(
            f"About {share:.1%} of the posterior has {listed(_outside(target, sample))} too near an"
            " end of its range for float64. Those draws show the nearest value that can be used."
        )
    return found


def _outside(target: Target, sample: Sample) -> list[str]:
    shares = (sample.points != sample.points.clip(*target.reach)) @ sample.weights
    return [name for name, s in zip(target.priors, shares, strict=True) if s >= shares.max() / 10]


def labelled(target: Target, cloud: Cloud, like: tuple[float, ...] | None = None) -> Cloud:
    """With like components in the order that they have in `like`, or the shorter-lived first.

    Labels stay if a swap would change a fixed value or, without `like`, the priors' density.
    """
    ordered, free = _ordered(target, cloud, like), target.problem.free
    if ordered is None or not np.allclose(ordered[~free], cloud.values[~free], 1e-12, 0, True):
        return cloud
    with np.errstate(all="ignore"):
        rows = zip(target.priors.values(), ordered[free], cloud.values[free], strict=True)
        gains = np.sum([prior.logpdf(new) - prior.logpdf(old) for prior, new, old in rows], axis=0)
        changed = abs(gains[: len(cloud.weights)]) > 0.01
    return cloud._replace(values=ordered) if like or cloud.weights @ changed < _SLIGHT else cloud


def blended(target: Target, cloud: Cloud) -> list[str]:
    """A remark, if the draws hold like components in more than one order."""
    if (ordered := _ordered(target, cloud, None)) is None:
        return []
    turned = cloud.weights @ (ordered != cloud.values).any(axis=0)[: len(cloud.weights)]
    return [
        "The like components differ in their priors or fixed values, so they keep their labels, but"
        f" the longer-lived is first in {turned:.0%} of the posterior. Each parameter's estimates"
        " blend the two; predictions do not suffer. With the same priors, they are put in order."
    ] * bool(0.02 < turned < 0.98)


def _ordered(target: Target, cloud: Cloud, like: tuple[float, ...] | None) -> np.ndarray | None:
    """None if the family has no like components."""
    family, values = target.family, cloud.values.T
    with np.errstate(all="ignore"):
        ordered = relabelled_values(family, values, values, like or (np.nan,) * values.shape[1])[0]
    return None if ordered is values else ordered.T
