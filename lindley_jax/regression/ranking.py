"""Several families on one formula, ranked."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..core.family import Family
from ..inference.comparison import Ranked, check_criterion
from . import storage
from .result import Regression
from .verification import check_saved

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Ranking(Ranked[Regression]):
    """Regressions by name, best first. Spikes and failures come last, with no rank or weight."""

    def plot(self, kind: str | Sequence[str] | None = None, **options: Any) -> Figure:
        """The best against the data: an overview, or the panels that `kind` names."""
        from ..report import plot_regression

        return plot_regression(self, kind, **options)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write every regression and the data as JSON, which `lj.load` reads."""
        storage.save(path, list(self.fits.values()), self.criterion)


def restored(body: Mapping[str, Any], given: Family | None) -> Regression | Ranking:
    """What a saved file holds."""

    def made(fields: dict[str, Any]) -> Regression:
        fields["interior"] = fields["interior"] and made(fields["interior"])
        check_saved(reg := Regression(**fields))
        return reg

    first, *others = map(made, storage.fields_of(body, given))
    if body["criterion"] is None:
        return first
    check_criterion(body["criterion"])
    return Ranking({fit.family.name: fit for fit in (first, *others)}, body["criterion"])
