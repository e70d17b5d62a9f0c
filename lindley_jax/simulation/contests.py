"""Models against each other on the same samples: which is chosen, and which is rejected."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import catalogue
from ..core.family import Family
from ..estimation.newton import Status
from ..inference.comparison import CRITERIA
from ..inference.doubts import warn
from ..inference.likelihood_ratio import nesting
from .design import Design
from .measures import share
from .results import Columns, counts

if TYPE_CHECKING:
    import pandas as pd


def selection(design: Design, results: Sequence[np.ndarray], criterion: str) -> pd.DataFrame:
    import pandas as pd

    check_selection(design.models, design.methods, criterion)
    rows, k = [], np.array([len(model.parameters) for model in design.models])
    for scenario, n, status, loglik in _cells(design, results):
        scores = np.nan_to_num(
            _penalty(criterion, k, n)[:, None] - 2 * loglik, nan=np.inf, posinf=np.inf
        )
        best = scores.min(axis=0)
        tied = np.isfinite(scores) & (scores <= best + 1e-6)  # as two forms of one family are
        wins = tied / np.maximum(tied.sum(axis=0), 1)
        rows += [
            {"scenario": scenario, "n": n, "model": model.name, **share("share", won)}
            | counts(own)
            | {"undecided": np.sum(best == np.inf)}
            for model, won, own in zip(design.models, wins, status, strict=True)
        ]
    return pd.DataFrame(rows)


def power(
    design: Design, results: Sequence[np.ndarray], null: Any, full: Any, alpha: float
) -> pd.DataFrame:
    import pandas as pd
    from scipy.special import chdtri

    pair = nested_pair(design.models, design.methods, null, full)
    if not (isinstance(alpha, numbers.Real) and 0 < alpha < 1):
        raise ValueError(f"alpha must be between 0 and 1, such as 0.05, not {alpha!r}")
    small, large = (design.models[i] for i in pair)
    df = len(large.parameters) - len(small.parameters)
    notes = []
    with suppress(ValueError):  # a loaded family of the user's may have no code
        at = np.array(design.cases[pair[0]].closest)
        for note in nesting(small, at, large):
            notes.append(f"{note}; these are still the rates at which that test rejects")
            warn(notes[-1])
    rows = []
    for scenario, n, status, loglik in _cells(design, results):
        statistic = 2 * (loglik[pair[1]] - loglik[pair[0]])
        tested = np.isfinite(statistic)
        at_edge = tested & (status[pair] == Status.BOUNDARY).any(axis=0)
        rows.append(
            {"scenario": scenario, "n": n, **share("rate", statistic[tested] > chdtri(df, alpha))}
            | {"tested": tested.sum(), "boundary": at_edge.sum(), "failed": np.sum(~tested)}
        )
    table = pd.DataFrame(rows)
    table.attrs["warnings"] = notes
    return table


def _cells(design: Design, results: Sequence[np.ndarray]) -> list[tuple[Any, ...]]:
    """Statuses and log-likelihoods, a row for each model. A spike has no value, as in `compare`."""
    count, m, cells = len(design.models), design.methods.index("mle"), []
    for scenario in range(len(design.scenarios)):
        for i, n in enumerate(design.sizes):
            fits = [Columns.of(design, t[i, m]) for t in results[scenario * count :][:count]]
            loglik = [np.where(fit.spike[:, 0] > 0, np.nan, fit.loglik) for fit in fits]
            cells.append((scenario, n, np.array([fit.status for fit in fits]), np.array(loglik)))
    return cells


def _penalty(criterion: str, k: np.ndarray, n: int) -> np.ndarray:
    with np.errstate(divide="ignore"):
        each = {"aic": 2, "aicc": 2 * n / np.maximum(n - k - 1, 0), "bic": math.log(n)}
    return k * each.get(criterion, 2 * math.log(math.log(n)) if n > 1 else math.nan)


def check_selection(models: Sequence[Family], methods: Sequence[str], criterion: str) -> None:
    _check_rivals("selection", models, methods)
    if criterion not in CRITERIA:
        raise ValueError(f"unknown criterion {criterion!r}: choose from {', '.join(CRITERIA)}")


def nested_pair(models: Sequence[Family], methods: Sequence[str], *pair: Any) -> list[int]:
    """The places of the null and the full model."""
    _check_rivals("power", models, methods)
    sizes = {family.name: len(family.parameters) for family in models}
    null, full = (one if one in sizes else catalogue.family(one).name for one in pair)
    if absent := {null, full} - sizes.keys():
        raise ValueError(f"the study's models are {', '.join(sizes)}, not {min(absent)}")
    if sizes[null] >= sizes[full]:
        raise ValueError(
            f"the null comes first, and must have fewer parameters: {null} has {sizes[null]} and"
            f" {full} {sizes[full]}"
        )
    return [list(sizes).index(name) for name in (null, full)]


def _check_rivals(name: str, models: Sequence[Family], methods: Sequence[str]) -> None:
    if len(models) < 2 or "mle" not in methods:
        raise ValueError(f"{name} needs a study with two or more models, and the method mle")
