"""Many families on one sample, ranked."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np

from .. import catalogue
from ..core.family import Family, is_custom
from ..data.lifetimes import Lifetimes, concrete_lifetimes
from ..files import envelope, parts
from ..runtime.devices import cores
from ..runtime.progress import Progress, tracking
from . import goodness
from .doubts import quietly
from .fitting import fit as fit_one
from .result import Fit, stored

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

Result = TypeVar("Result", bound=Any)
CRITERIA = ("aic", "aicc", "bic", "hqic")
DEFAULT_FAMILIES = (
    *("weibull", "gamma", "lognormal", "exp_weibull", "lindley", "power_lindley"),
    *("eplp", "eplg", "bepl", "tihlpl", "obupl", "lep"),
)


@dataclass(frozen=True, eq=False, repr=False)
class Ranked(Generic[Result]):
    """Results on one sample, by their families' names."""

    fits: dict[str, Result]
    criterion: str

    @property
    def data(self) -> Lifetimes:
        return next(iter(self.fits.values())).data

    @property
    def best(self) -> Result | None:
        """The top fit, or None if no family could be ranked."""
        first = next(iter(self.fits.values()))
        return first if math.isfinite(_score(first, self.criterion)) else None

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row a model. `delta` and `weight` (Akaike's) belong to the chosen criterion."""
        import pandas as pd

        scores = np.array([_score(fit, self.criterion) for fit in self.fits.values()])
        scores[np.isinf(scores)] = np.nan
        deltas = scores - scores[0]
        weights = np.exp(-deltas / 2) / (np.nansum(np.exp(-deltas / 2)) or 1)
        rows = [
            {name: getattr(fit, name) for name in ("status", "k", "loglik", *CRITERIA)}
            | {"delta": delta, "weight": weight}
            | self._more(fit)
            | {"spike": fit.spike, "message": fit.message}
            for fit, delta, weight in zip(self.fits.values(), deltas, weights, strict=True)
        ]
        return pd.DataFrame(rows, pd.Index(list(self.fits), name="model"))

    def _more(self, fit: Result) -> dict[str, float]:
        return {}

    def _brief(self) -> pd.DataFrame:
        shown = ["status", "k", "loglik", self.criterion, "delta", "weight", "ks"]
        table = self.table.filter(shown)
        return table.assign(status=table.status.mask(self.table.spike, "spike")).round(3)

    def __repr__(self) -> str:
        return self._brief().to_string(na_rep="-")

    def _repr_html_(self) -> str:
        return self._brief().to_html(na_rep="-")


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Ranked[Fit]):
    """Fits by name, best first. Spikes and failures come last, with no rank or weight."""

    def _more(self, fit: Fit) -> dict[str, float]:
        return _statistics(fit)

    def plot(self, kind: str | Sequence[str] | None = None, **options: Any) -> Figure:
        """The best fits against the data: an overview, or the panels that `kind` names."""
        from ..report import plot_comparison

        return plot_comparison(self, kind, **options)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write every fit and the data as JSON, which `lj.load` reads."""
        fits = [
            stored(fit) | ({"statistics": _statistics(fit)} if is_custom(fit.family) else {})
            for fit in self.fits.values()
        ]
        body = {"criterion": self.criterion, "fits": fits, "data": parts.from_data(self.data)}
        envelope.write(path, "comparison", body, version=parts.version_for(self.data))


def compare(
    data: Any,
    families: str | Family | Iterable[str | Family] | None = None,
    criterion: str = "aic",
    *,
    progress: Progress = None,
) -> Comparison:
    """Fit families by maximum likelihood and rank them: a dozen by default, or "all".

    A family that cannot be fitted is listed with its reason, and does not stop the others.
    """
    data = concrete_lifetimes(data)
    check_criterion(criterion)
    chosen = chosen_families(families)
    fits = {}
    pool = ThreadPoolExecutor(cores())
    try:
        with tracking(progress, "Fitting", len(chosen)) as advance:
            largest_first = sorted(chosen, key=lambda family: -len(family.parameters))
            for future in as_completed([pool.submit(_attempt, f, data) for f in largest_first]):
                fits[future.result().family] = future.result()
                advance(1)
    finally:
        pool.shutdown(cancel_futures=True)
    return Comparison(ranked([fits[family] for family in chosen], criterion), criterion)


def check_criterion(criterion: str) -> None:
    if criterion not in CRITERIA:
        raise ValueError(f"unknown criterion {criterion!r}: choose from {', '.join(CRITERIA)}")


def ranked(fits: Iterable[Result], criterion: str) -> dict[str, Result]:
    return {fit.family.name: fit for fit in sorted(fits, key=_order(criterion))}


def chosen_families(families: str | Family | Iterable[str | Family] | None) -> list[Family]:
    if families is None:
        families = DEFAULT_FAMILIES
    elif isinstance(families, str | Family):
        families = catalogue.families() if families == "all" else [families]
    chosen = list(dict.fromkeys(map(catalogue.family, families)))
    names = [family.name for family in chosen]
    if not chosen:
        raise ValueError("there are no families to compare")
    if twice := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"two different families are called {twice[0]}: rename one")
    return chosen


def _attempt(family: Family, data: Lifetimes) -> Fit:
    try:
        with quietly():
            fit = fit_one(family, data)
        goodness.statistics(fit)  # compiled here, beside the other families
    except Exception as error:  # a user's own function may raise anything
        return Fit._failed(family, data, f"{error}.")
    return fit


def _statistics(fit: Fit) -> dict[str, float]:
    """They need the law, so for a user's own they are saved."""
    if not isinstance(fit.family, parts.Absent) or fit.status == "failed":
        return goodness.statistics(fit)
    kept = fit.family.kept.get("statistics", {})
    return {name: kept.get(name, math.nan) for name in goodness.NAMES}


def _score(fit: Fit, criterion: str) -> float:
    value = getattr(fit, criterion)
    return math.inf if fit.spike or math.isnan(value) else value


def _order(criterion: str) -> Callable[[Any], tuple[float, bool, bool]]:
    return lambda fit: (_score(fit, criterion), fit.status == "failed", fit.spike)
