"""A posterior, and all that can be asked of it."""

from __future__ import annotations

import html
import os
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.family import Family
from ..data.lifetimes import Lifetimes
from ..estimation import fingerprint
from ..files import envelope, parts
from ..inference.doubts import quietly, warn
from ..inference.intervals import check_given, wanted_quantities
from ..inference.own_law import recognised
from ..inference.supports import certain_ends
from ..runtime.arguments import normal_multiplier
from .cloud import Cloud, Doubt, Estimate
from .functions import Column, function_of
from .losses import Loss
from .weights import effective, resampled

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

INTERVALS = {"hpd": "highest-density", "equal": "equal-tailed"}
_NUMBERS = ("log_evidence", "log_evidence_mcse", "pareto_k")
_OUTLINE = ("quantiles", "values", "density")


@dataclass(frozen=True, eq=False, repr=False)
class Posterior:
    """`status` says whether to believe it, and `message` says why.

    An expectation that does not exist is NaN, with a `FitWarning` that says so.
    """

    family: Family
    data: Lifetimes
    fixed: dict[str, float]
    seed: int
    status: str  # "converged" or "failed"
    message: str
    warnings: tuple[str, ...]
    log_evidence: float
    log_evidence_mcse: float
    pareto_k: float
    _priors: dict[str, dict[str, Any]]
    _cloud: Cloud
    _count: int

    @property
    def n(self) -> float:
        return self.data.n

    @property
    def priors(self) -> dict[str, str]:
        """Each as text."""
        return {name: prior["label"] for name, prior in self._priors.items()}

    @property
    def ess(self) -> float:
        """How many independent draws the weighted ones behind every estimate are worth."""
        return effective(self._cloud.weights)

    @property
    def draws(self) -> pd.DataFrame:
        """Equally weighted, in no order: a column for each parameter. Some rows repeat."""
        import pandas as pd

        places = resampled(self._cloud.weights, self._count, np.random.default_rng(self.seed))
        return pd.DataFrame(self._cloud.values[:, places].T, columns=list(self.family.parameters))

    def to_dict(self) -> dict[str, np.ndarray]:
        """The free parameters' draws as one chain, of shape (1, draws), which ArviZ takes."""
        draws = self.draws
        return {name: draws[name].to_numpy()[None] for name in self._priors}

    def summary(self, *, level: float = 0.95, interval: str = "hpd") -> pd.DataFrame:
        """By parameter: mean, sd, median, bounds, and the Monte Carlo error of the mean.

        `interval` is "hpd", the shortest, or "equal", with equal tails.
        """
        found = self._table(self._parameters, Loss("squared"), level, interval)
        found = found.rename(columns={"quantity": "parameter", "estimate": "mean", "se": "sd"})
        return found.set_index("parameter")[["mean", "sd", "median", "lower", "upper", "mcse"]]

    def estimate(self, loss: str = "squared", *, c: float | None = None) -> dict[str, float]:
        """Under "squared" loss the mean, and under "absolute" loss the median.

        "linex" gives -log(E exp(-c x)) / c, and "entropy" gives (E x^-c)^(-1/c).
        """
        return {p.label: self._estimate(p, Loss.of(loss, c)).value for p in self._parameters}

    def mcse(self, loss: str = "squared", *, c: float | None = None) -> dict[str, float]:
        """The Monte Carlo standard errors of `estimate`."""
        return {p.label: self._estimate(p, Loss.of(loss, c)).mcse for p in self._parameters}

    def predict(
        self,
        *quantities: Any,
        level: float = 0.95,
        given: float | None = None,
        interval: str = "hpd",
        loss: str = "squared",
        c: float | None = None,
    ) -> pd.DataFrame:
        """Quantities such as "sf(4)", or functions of the law, as `Fit.predict` takes them.

        `estimate` is the posterior mean, or that of another `loss`, and `se` the posterior's sd.
        """
        chosen, age = Loss.of(loss, c), check_given(given)
        check_interval(level, interval)
        wanted = wanted_quantities(quantities, age, certain_ends(self.family, self.fixed))
        functions = (function_of(self.family, one, age, self.fixed) for one in wanted)
        found = (function(self._cloud.values) for function in functions)
        return self._table([one for some in found for one in some], chosen, level, interval)

    def plot(self, kind: str | Sequence[str] | None = None, **options: Any) -> Figure:
        """The "marginals" and "pairs" against the priors, and the "survival" curve's band."""
        from ..report import plot_posterior

        return plot_posterior(self, kind, **options)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the weighted draws and the data as JSON, which `lj.load` reads."""
        names = ("fixed", "seed", "status", "message", "warnings", *_NUMBERS)
        cloud = self._cloud
        law = fingerprint.to_store(self.family, cloud.values[:, cloud.weights.argmax()].tolist())
        body: dict[str, Any] = {"family": parts.from_family(self.family), "priors": self._priors}
        body |= {name: getattr(self, name) for name in names} | ({"law": law} if law else {})
        more = {"draws": self._count, "axes": cloud.axes, "data": parts.from_data(self.data)}
        envelope.write(path, "posterior", body | more, cloud[:3])

    @property
    def _parameters(self) -> list[Column]:
        return list(map(Column, self.family.parameters, self._cloud.values))

    def _estimate(self, column: Column, loss: Loss) -> Estimate:
        found = loss.estimate(self._cloud, column.at, column.logs)
        if found.doubt is not Doubt.NONE:
            warn(f"the {loss.title} of {column.label} {found.doubt.value}")
        return found

    def _table(self, columns: list[Column], loss: Loss, level: float, kind: str) -> pd.DataFrame:
        import pandas as pd

        check_interval(level, kind)
        rows = []
        for column in columns:
            value, mcse, _ = self._estimate(column, loss)
            ranked, sd = self._cloud.ranked(column.at), self._cloud.sd(column.at)
            ends = ranked.interval(level, kind)
            rows.append((column.label, value, sd, *ends, float(ranked.quantile(0.5)), mcse))
        names = ["quantity", "estimate", "se", "lower", "upper", "median", "mcse"]
        return pd.DataFrame(rows, columns=names)

    def __str__(self) -> str:
        with quietly():
            table = self.summary().to_string(float_format="{:.4g}".format, index_names=False)
        lines = [
            f"Status: {self.status}. {self.message}",
            *(f"Warning: {w}" for w in self.warnings),
        ]
        evidence = f"log evidence {self.log_evidence:.3f} ({self.log_evidence_mcse:.3f})"
        title = f"Posterior of {self.family.name}, n = {self.data.n:.10g}, {evidence}"
        return "\n".join([title, "", table, "", *(textwrap.fill(line, 80) for line in lines)])

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(str(self))}</pre>"


def check_interval(level: float, interval: str) -> None:
    normal_multiplier(level)
    if interval not in INTERVALS:
        raise ValueError(f"unknown interval {interval!r}: choose from {', '.join(INTERVALS)}")


def prior_outlines(posterior: Posterior) -> dict[str, list[np.ndarray]]:
    """Each prior's quantiles at equally spaced levels; and values, with its density at them."""
    return {n: [np.array(p[key], float) for key in _OUTLINE] for n, p in posterior._priors.items()}


def restored(body: Mapping[str, Any], given: Family | None) -> Posterior:
    family = recognised(parts.to_family(body["family"], given), body.get("law"), ())
    values, logs, weights = map(envelope.to_array, body["results"])
    cloud = Cloud(values.reshape(len(family.parameters), len(logs)), logs, weights, body["axes"])
    cloud.escapes()  # which a damaged one cannot tell
    parts.check_ranges(family, cloud.values[:, : len(weights)])
    if body["status"] not in ("converged", "failed") or not np.isclose(abs(weights).sum(), 1):
        raise ValueError("its status or its weights are not those of a posterior")
    fixed = parts.by_parameter(family, body["fixed"])
    priors = {name: body["priors"][name] for name in family.parameters if name not in fixed}
    log_evidence, mcse, k = (float(body[name]) for name in _NUMBERS)
    return Posterior(
        family,
        parts.to_data(body["data"]),
        fixed,
        int(body["seed"]),
        body["status"],
        body["message"],
        tuple(body["warnings"]),
        log_evidence,
        mcse,
        k,
        {name: {key: p[key] for key in ("label", *_OUTLINE)} for name, p in priors.items()},
        cloud,
        int(body["draws"]),
    )
