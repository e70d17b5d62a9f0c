"""The laws that a study draws from, and the families that it fits to them."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from ..core.family import Family
from ..core.properties.cure import cured_share
from ..estimation.coordinates import constrain, unconstrain
from ..estimation.newton import Status
from ..estimation.objectives import Objective
from ..inference.estimands import Estimand, of_quantity
from ..inference.quantities import Quantity
from ..inference.supports import certain_ends
from ..search import ideal
from ..search.problem import Problem


@dataclass(frozen=True)
class Scenario:
    family: Family
    truth: tuple[float, ...]

    def key(self, seed: int, n: int) -> np.ndarray:
        """The random key of a cell. It comes from what the scenario is, not from its place."""
        text = " ".join([str(seed), self.family.name, *(v.hex() for v in self.truth), str(n)])
        return np.frombuffer(hashlib.sha256(text.encode()).digest()[:8], "<u4")

    def __str__(self) -> str:
        pairs = zip(self.family.parameters, self.truth, strict=True)
        return f"{self.family.name}({', '.join(f'{name}={value:.10g}' for name, value in pairs)})"


@dataclass(frozen=True, eq=False)
class Case:
    """One family, fitted to one scenario's samples."""

    scenario: int
    family: Family
    closest: tuple[float, ...]  # its law of least Kullback-Leibler divergence from the scenario's
    attained: bool = True  # if not, `closest` is only a point on the way
    quantities: tuple[float, ...] = ()  # their values in the scenario
    asked: tuple[Quantity, ...] = ()  # not stored, since they may be code

    @property
    def point(self) -> np.ndarray:
        return unconstrain(self.family, np.array(self.closest))

    @property
    def truth(self) -> np.ndarray:
        """Of the parameters, and then of the quantities."""
        return np.append(np.where(self.attained, self.closest, np.nan), self.quantities)


@lru_cache(maxsize=64)
def estimands_of(case: Case) -> list[Estimand]:
    """Of its quantities. Once a study, since a user's function is compiled afresh each time."""
    free, ends = np.ones(len(case.closest), bool), certain_ends(case.family, {})
    return [
        e for one in case.asked for e in of_quantity(case.family, one, 0.0, case.point, free, ends)
    ]


def with_quantities(own: Case) -> tuple[Case, list[str], list[str]]:
    """A scenario's own case with their true values; their labels; and a mark of any functions."""
    estimands = estimands_of(own)
    found = [estimand.at(own.point[None]) for estimand in estimands]
    values = [e.natural(value).item() for e, (value, _) in zip(estimands, found, strict=True)]
    for estimand, value in zip(estimands, values, strict=True):
        if not np.isfinite(value):
            raise ValueError(
                f"{estimand.label} is {value:g} for {Scenario(own.family, own.closest)}, so its"
                " estimates have no bias or coverage: leave it out"
            )
    marks = [" ".join(f"{v:.6g}" for v in np.append(*pair).round(9) + 0) for pair in found]
    has_code = any(callable(one.method) for one in own.asked)
    case = replace(own, quantities=tuple(values))
    return case, [estimand.label for estimand in estimands], marks * has_code


def check_functions(cases: Iterable[Case]) -> None:
    """A function that was written for one family may not suit another."""
    counts = {}
    for case in cases:
        try:
            counts[case.family.name] = len(estimands_of(case))
        except (LookupError, AttributeError) as error:
            raise ValueError(
                f"a function among the quantities fails for {case.family.name} ({error!r}): use"
                " the methods of a distribution, or parameters that all the study's families have"
            ) from error
    if len(set(counts.values())) > 1:
        found = ", ".join(f"{count} for {name}" for name, count in counts.items())
        raise ValueError(f"the quantities must give as many numbers for each family, not {found}")


def fitted_by(own: Case, model: Family) -> Case:
    """The same scenario, under another family."""
    if model is own.family:
        return own

    def problem(depth: int) -> tuple[Problem, float]:
        rows, loglik = ideal.ideal_sample(own.family, np.array(own.closest), depth)
        return Problem(Objective(model), rows, np.full(len(model.parameters), np.nan)), loglik

    rough = ideal.closest(*problem(24))
    if rough.status == Status.FAILED:
        raise ValueError(
            f"{model.name} cannot be fitted to {Scenario(own.family, own.closest)}: some of those"
            " lifetimes are impossible under it, or beyond float64"
        )
    # If the far tails still move the optimum, the divergence is infinite.
    point, _, _, (status,), _ = problem(36)[0].solve(rough.point)
    attained = rough.status == status == Status.CONVERGED and abs(point - rough.point).max() < 0.01
    # Nor does the ideal sample hold the units that never fail.
    attained &= not cured_share(own.family(*own.closest))
    closest: Any = constrain(model, point[0] if attained else rough.point).tolist()
    return replace(own, family=model, closest=tuple(closest), attained=bool(attained))
