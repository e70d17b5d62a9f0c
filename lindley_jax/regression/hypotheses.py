"""Tests of a regression's terms, and of one regression against a larger one."""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from ..estimation.newton import Status
from ..inference.doubts import warn
from ..inference.estimate import require_fit
from .building import problem_of
from .model import labelled
from .search import best
from .syntax import parse

if TYPE_CHECKING:
    import pandas as pd

    from .result import Regression

ROBUST = (
    "a likelihood ratio takes no account of robust errors: use anova(), which then tests by Wald"
)


def anova(reg: Regression, test: str | None) -> pd.DataFrame:
    import pandas as pd
    from scipy.special import chdtrc

    require_fit(reg)
    test = test or ("wald" if reg.robust else "lr")
    if test not in ("lr", "wald"):
        raise ValueError(f"unknown test {test!r}: choose from lr, wald")
    if reg.spike or (test == "lr" and reg.robust):
        raise ValueError(f"there is nothing to test. {reg.message}" if reg.spike else ROBUST)
    terms = _terms(reg)
    cost = cache((_by_refitting if test == "lr" else _by_wald)(reg))
    rows = []
    for own, factors in terms.values():
        wider = frozenset().union(*(columns for columns, more in terms.values() if more > factors))
        statistic = cost(wider | own) - cost(wider)
        rows.append((len(own), max(statistic, 0) if statistic > -1e-5 else np.nan))
    table = pd.DataFrame(rows, pd.Index(list(terms), name="term"), ["df", "statistic"])
    if table.statistic.isna().any():
        few = ", or too few clusters for their columns" * reg.robust
        cause = f"have no standard errors{few}" if test == "wald" else "leave no maximum to compare"
        warn(f"NaN is given for terms that {cause}")
    elif reg.status != "converged":
        warn("the fit is on the boundary, so the chi-square p-values are only a rough guide")
    return table.assign(pvalue=chdtrc(*table.to_numpy(float).T), test=test)


def _terms(reg: Regression) -> dict[str, tuple[frozenset[int], set[Any]]]:
    """Each term's columns, among all the columns, and its factors."""
    found, first = {}, 0
    for name, terms in reg.model.terms.items():
        pairs = zip(terms.groups.items(), parse(reg.model.formulas[name]).terms, strict=True)
        for (term, columns), factors in pairs:
            own = frozenset(first + j for j in columns)
            found[labelled(name, term)] = own, {(name, factor) for factor in factors}
        first += len(terms.names)
    return {term: pair for term, pair in found.items() if pair[0]}


def _by_refitting(reg: Regression) -> Any:
    whole = problem_of(reg)

    def cost(dropped: frozenset[int]) -> float:
        if not dropped:
            return 0.0
        problem = whole.keeping([j for j in whole.kept if j not in dropped])
        verdict = best(problem, problem.point_at(reg.estimate.point))
        lost = verdict.spike or verdict.best.status == Status.FAILED
        return np.nan if lost else 2 * (reg.loglik + verdict.best.value)

    return cost


def _by_wald(reg: Regression) -> Any:
    errors, estimate = np.array(list(reg.coef_stderr.values())), reg.estimate

    def cost(dropped: frozenset[int]) -> float:
        if not (own := sorted(dropped)):
            return 0.0
        if not (errors[own] > 0).all():
            return np.nan
        root, coef = (part[len(reg.params) :][own] for part in (estimate.root, estimate.point))
        white, _, rank, _ = np.linalg.lstsq(root / errors[own, None], coef / errors[own], 1e-12)
        return float(white @ white) if rank == len(own) else np.nan

    return cost
