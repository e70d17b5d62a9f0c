"""What a study is: checked once, then plain data that can be stored or sent to a worker."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core.constraints import Role
from ..core.family import Family
from ..estimation.bias import check_regular
from ..estimation.coordinates import box_around, reach, unconstrain
from ..estimation.objectives import CENSORED, METHODS
from ..files import envelope, parts
from ..inference.intervals.bootstrap import METHODS as BOOTSTRAPS
from ..inference.quantities import quantities
from ..runtime.arguments import normal_multiplier, whole
from ..search.roles import roles_of
from . import settings
from .beliefs import BAYES, KEYS, Beliefs
from .censoring import TIMED, Censoring
from .scenarios import Case, Scenario, check_functions, fitted_by, with_quantities
from .settings import MAX_FITS

_FIRST_SETTINGS = ("sizes", "reps", "seed", "methods", "level", "interval", "censoring", "start")


@dataclass(frozen=True)
class Design:
    scenarios: tuple[Scenario, ...]
    sizes: tuple[int, ...]
    reps: int
    seed: int
    methods: tuple[str, ...]
    level: float
    interval: str
    censoring: Censoring | None
    start: str
    models: tuple[Family, ...] = ()
    resamples: int = 0  # for each replicate's bootstrap
    cases: tuple[Case, ...] = ()  # each scenario under each model: blocks and results count these
    quantities: tuple[str, ...] = ()
    functions: tuple[str, ...] = ()  # a few values, by which a checkpoint knows the user's
    beliefs: Beliefs | None = None

    @classmethod
    def of(
        cls,
        scenarios: Iterable[Scenario],
        sizes: Any,
        reps: int,
        seed: int,
        methods: Any,
        level: float,
        interval: str,
        censoring: Any,
        start: str,
        models: Any = None,
        resamples: int | None = None,
        priors: Any = None,
        loss: str = "squared",
    ) -> Design:
        """Checked, with nothing yet computed: see `planned`."""
        normal_multiplier(level)
        methods = [methods] if isinstance(methods, str) else list(methods)
        for method in methods:
            settings.check_method(method)
        design = cls(
            tuple(scenarios),
            settings.sizes(sizes),
            whole("reps, the number of replicates,", reps, 1, MAX_FITS),
            whole("seed", seed, 0, 2**63),
            tuple(dict.fromkeys(methods)),
            float(level),
            settings.choice("interval", interval, ("wald", "log", "profile", *BOOTSTRAPS)),
            Censoring._of(censoring),
            settings.choice("start", start, ("truth", "multi", "search")),
            settings.models(models),
            settings.resamples(resamples, interval, level),
        )
        design._check()
        own = (Case(i, s.family, s.truth) for i, s in enumerate(design.scenarios))
        beliefs = Beliefs.of(design.methods, design._fitted, priors, loss)
        return replace(design, cases=tuple(own), beliefs=beliefs)

    def planned(self, asked: Any) -> Design:
        """With the true values of the quantities that are `asked`, and of each model."""
        for scenario in self.scenarios:  # not in `_check`: a saved study opens without its law
            settings.check_cure(scenario, self.censoring)
        wanted = tuple(dict.fromkeys(quantities(() if asked is None else asked)))
        design = self
        if wanted:
            check_functions(asking := [replace(case, asked=wanted) for case in self.cases])
            cases, labels, marks = zip(*map(with_quantities, asking), strict=True)
            labels, marks = settings.numbered(labels[0]), tuple(itertools.chain(*marks))
            design = replace(self, cases=cases, quantities=labels, functions=marks)
        for family in self._fitted:
            settings.check_columns(
                family.parameters + design.quantities, bool(self.models), design.keeps_ends
            )
        others = tuple(fitted_by(own, model) for own in design.cases for model in self.models)
        check_functions(design.cases[:1] + others if others else ())
        return replace(design, cases=others or design.cases)

    @property
    def _fitted(self) -> Iterable[Family]:
        return self.models or dict.fromkeys(scenario.family for scenario in self.scenarios)

    def _check(self) -> None:
        if not self.fits:
            raise ValueError("a study needs at least one distribution, one size and one method")
        if self.fits > MAX_FITS:
            raise ValueError(f"that is {self.fits:,} fits, past the limit of {MAX_FITS:,}")
        if self.censoring and (others := [m for m in self.methods if m not in (*CENSORED, BAYES)]):
            raise ValueError(f"{METHODS[others[0]]} ({others[0]}) cannot take censored data")
        if self.interval in ("profile", "bootstrap-t") and "mle" not in self.methods:
            raise ValueError(f"{self.interval} intervals need the method mle: add it, or use bca")
        for family in self._fitted if "cox_snell" in self.methods else ():
            check_regular(family)
        for family in self._fitted:
            settings.check_ends(family, self.start, self.interval)
        # A posterior needs no more failures than parameters, nor any.
        optimised = self._fitted if self.methods != (BAYES,) else ()
        for family, n in itertools.product(optimised, self.sizes):
            name, k = family.name, len(family.parameters)
            if n < k:
                raise ValueError(f"n = {n} is below the {k} parameters of {name}")
            if self.censoring and (failures := self.censoring._failures(n)) < k:
                raise ValueError(
                    f"{self.censoring} leaves {failures} failures of n = {n}, below the {k}"
                    f" parameters of {name}"
                )

    @property
    def fits(self) -> int:
        cases = len(self.scenarios) * (len(self.models) or 1)
        return cases * len(self.sizes) * len(self.methods) * self.reps

    @property
    def laws(self) -> list[Scenario]:
        """All whose formulas its results depend on."""
        others = [Scenario(case.family, case.closest) for case in self.cases if self.models]
        return [*self.scenarios, *others]

    @property
    def keeps_ends(self) -> bool:
        """Whether its intervals are more than follow from an estimate and a standard error."""
        return bool(self.quantities or self.beliefs) or self.interval not in ("wald", "log")

    @property
    def one_by_one(self) -> bool:
        """Whether each replicate is a long task of its own."""
        return self.start == "search" or self.resamples > 0

    def searches(self, case: int) -> bool:
        """Whether its fits are searched for: as asked, or for want of a law to start from."""
        return self.start == "search" or (self.start == "truth" and not self.cases[case].attained)

    def in_kernel(self, method: str) -> bool:
        """Whether one fit from the truth is all that a replicate needs."""
        if self.censoring and (method != "mle" or self.censoring.kind in TIMED):
            return False
        more = self.models or self.keeps_ends or method == "cox_snell"
        return self.start == "truth" and not more

    def version(self, kind: str) -> int:
        """The oldest format that holds it, so that earlier releases read all that they can."""
        plain = all(map(replace(self, start="truth").in_kernel, self.methods))
        plain &= self.start != "multi"
        return {"study": 1, "checkpoint": 2}[kind] + (not plain)

    def bounds(self, family: Family, values: tuple[float, ...]) -> np.ndarray:
        """The solver's start at some values, and the low and high ends of its box."""
        start = unconstrain(family, np.array(values))
        box = box_around(family, start)
        if self.censoring:  # few failures can put an interior maximum's rate anywhere
            rate = [role in (Role.RATE, Role.SCALE) for role in roles_of(family)]
            box = np.where(rate, reach(family), box)
        return np.stack([start, *box])

    def shape(self, case: int) -> tuple[int, ...]:
        """Of a case's results. `results.py` names the columns of the last axis."""
        estimates = len(self.cases[case].closest) + len(self.quantities)
        width = 2 + (4 if self.keeps_ends else 2) * estimates + bool(self.models)
        return len(self.sizes), len(self.methods), self.reps, width

    def stored(self, ordered: bool = False) -> dict[str, Any]:
        """Later settings appear only where they are used, so that old checkpoints still match."""
        scenarios = [
            {"family": parts.from_family(s.family, ordered), "truth": s.truth}
            for s in self.scenarios
        ]
        body = {"scenarios": scenarios} | {name: getattr(self, name) for name in _FIRST_SETTINGS}
        later = {
            "models": [parts.from_family(model, ordered) for model in self.models],
            "resamples": self.resamples,
            "quantities": self.quantities,
            "functions": self.functions,
        } | (self.beliefs.stored() if self.beliefs else {})
        body["censoring"] = self.censoring and str(self.censoring)
        return envelope.plain(body | {name: value for name, value in later.items() if value})

    def saved(self) -> dict[str, Any]:
        """`stored`, with the true values, which may have taken a user's code to compute."""
        names = ("closest", "attained", "quantities")
        cases = [{name: getattr(case, name) for name in names} for case in self.cases]
        return {"design": self.stored(ordered=True)} | (
            {"cases": cases} if self.version("study") > 1 else {}
        )

    @classmethod
    def restore(cls, saved: Mapping[str, Any], family: Family | None) -> Design:
        body = dict(saved["design"])
        body["scenarios"] = [
            Scenario(parts.to_family(s["family"], family), tuple(map(float, s["truth"])))
            for s in body["scenarios"]
        ]
        for scenario in body["scenarios"]:
            parts.check_ranges(scenario.family, scenario.truth)
        body["models"] = [parts.to_family(m, family) for m in body.get("models", ())] or None
        labels, marks = (tuple(body.pop(name, ())) for name in ("quantities", "functions"))
        if "priors" in body:
            labelled, *rest = map(body.pop, KEYS)
            fitted = body["models"] or [scenario.family for scenario in body["scenarios"]]
            names = (name for one in fitted for name in one.parameters)
            body["priors"] = Beliefs.restore({name: labelled[name] for name in names}, *rest)
        design = cls.of(**body)
        if "cases" not in saved:
            return design
        pairs = [(c.scenario, m) for c in design.cases for m in design.models or [c.family]]
        cases = (
            Case(*pair, tuple(c["closest"]), c["attained"], tuple(c["quantities"]))
            for pair, c in zip(pairs, saved["cases"], strict=True)
        )
        return replace(design, cases=tuple(cases), quantities=labels, functions=marks)
