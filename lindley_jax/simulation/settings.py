"""Checks of the arguments of `simulate`, one at a time."""

import itertools
import math
import numbers
from collections.abc import Iterable, Sequence
from typing import Any, cast

import numpy as np

from .. import catalogue
from ..core.distribution import Distribution
from ..core.family import Family
from ..core.members import members
from ..core.properties.cure import cured_share
from ..custom import fault
from ..estimation.objectives import METHODS
from ..estimation.walls import named_ends
from ..inference.intervals.bootstrap import METHODS as BOOTSTRAPS
from ..inference.resampling import MAX_REPS
from ..runtime.arguments import whole
from .beliefs import BAYES
from .censoring import Censoring
from .scenarios import Scenario

MAX_SIZE = 4_000_000
MAX_SIZES = 10_000
MAX_FITS = 50_000_000  # their estimates are all kept: 4 GB for four parameters
_BY_CLOCK = ("type1", "hybrid1")  # the others may wait for a failure
_RESAMPLES = 399
_COLUMNS = ("scenario", "n", "method", "rep", "status", "loglik")


def scenarios_of(dist: Any) -> list[Scenario]:
    laws = members(dist, MAX_FITS)
    for law in laws:
        if wrong := fault(law.family, list(law.params.values())):
            raise ValueError(f"the truth of this study is no law. {wrong}")
    return [Scenario(law.family, tuple(law.params.values())) for law in laws]


def sizes(given: Any) -> tuple[int, ...]:
    if isinstance(given, numbers.Real) or getattr(given, "ndim", 1) == 0:
        given = [given]
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise TypeError(f"sizes must be whole numbers, such as [20, 50, 100], not {given!r}")
    listed = [np.asarray(n).item() for n in itertools.islice(given, MAX_SIZES + 1)]
    if len(listed) > MAX_SIZES:
        raise ValueError(f"a study takes at most {MAX_SIZES:,} sample sizes")
    return tuple(sorted({whole("each sample size", n, 1, MAX_SIZE) for n in listed}))


def check_method(method: str) -> None:
    known = (*METHODS, BAYES)
    if not isinstance(method, str) or method not in known:
        raise ValueError(f"unknown method {method!r}: choose from {', '.join(known)}")


def choice(name: str, value: str, choices: tuple[str, ...]) -> str:
    if value not in choices:
        raise ValueError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}")
    return value


def models(given: Any) -> tuple[Family, ...]:
    if given is None:
        return ()
    one = isinstance(given, str) or not isinstance(given, Iterable)
    found = tuple(dict.fromkeys(map(catalogue.family, [given] if one else given)))
    if len({family.name for family in found}) < len(found):
        raise ValueError("two of the models have the same name: rename one")
    return found


def resamples(given: int | None, interval: str, level: float) -> int:
    if interval not in BOOTSTRAPS:
        if given is not None:
            raise ValueError(f"resamples are for bootstrap intervals, and these are {interval}")
        return 0
    fewest = math.ceil(2 / (1 - level) - 1 - 1e-9)  # or an end would lie beyond them all
    name = f"resamples, for a level of {level:g},"
    return whole(name, max(_RESAMPLES, fewest) if given is None else given, fewest, MAX_REPS)


def numbered(labels: Sequence[str]) -> tuple[str, ...]:
    """Functions may share a name, or have none."""
    counts = (labels[: i + 1].count(label) for i, label in enumerate(labels))
    return tuple(f"{a} {n}" if n > 1 else a for a, n in zip(labels, counts, strict=True))


def check_columns(names: tuple[str, ...], with_models: bool, with_ends: bool) -> None:
    own = [*_COLUMNS, *["model", "spike"] * with_models]
    own += [
        name + ending
        for name in names
        for ending in ("_se", "_lower", "_upper")[: 3 if with_ends else 1]
    ]
    if taken := [name for name in names if name in own or names.count(name) > 1]:
        raise ValueError(f"a study's tables have their own column {min(taken)}: rename yours")


def check_cure(scenario: Scenario, censoring: Censoring | None) -> None:
    """A test of units that never fail has to stop by the clock."""
    law = Distribution(scenario.family, cast(Any, scenario.truth))
    share = cured_share(law)
    by_rate = censoring and censoring.kind == "type1" and (censoring.rate or 0) > share
    if share and not (by_rate or (censoring and censoring.time and censoring.kind in _BY_CLOCK)):
        raise ValueError(
            f"under {scenario}, a share of {share:.3g} never fails, so a study needs censoring that"
            " stops the test by a set time: use lj.Censoring.type1(time=...), or type1 with a rate"
            " above that share"
        )


def check_ends(family: Family, start: str, interval: str) -> None:
    for name, _ in named_ends(family):
        cause = f"the support of {family.name} depends on {name}, so its likelihood is not regular"
        if start == "multi":
            raise ValueError(f"{cause}, and no starts suit every sample: use start='search'")
        if interval not in ("wald", "log"):
            raise ValueError(f"{cause}, and a study cannot give its {interval} intervals")
