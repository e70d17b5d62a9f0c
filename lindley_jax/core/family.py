"""Families of laws, and the two ways to make one: a baseline, or a generator over a family."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from types import MappingProxyType
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .chain import Chain
from .constraints import Constraint, Role
from .distribution import Distribution
from .pickling import built_in, made_by
from .precision import as_float, is_traced

_Made = TypeVar("_Made", "Family", "Generator")


class Pair(NamedTuple):
    """Two components, whose parameters lead a family's. A weight follows them, if there is one."""

    first: Family
    second: Family
    weighted: bool

    @property
    def size(self) -> int:
        return len(self.first.parameters) + len(self.second.parameters)

    @property
    def components(self) -> tuple[tuple[Family, slice], tuple[Family, slice]]:
        count = len(self.first.parameters)
        return (self.first, slice(0, count)), (self.second, slice(count, self.size))


@dataclass(frozen=True, eq=False, repr=False)
class Family:
    """A parametric law. Call it with parameter values to get a `Distribution`."""

    name: str
    constraints: Mapping[str, Constraint]
    definition: str
    _build: Callable[..., Chain]  # takes the parameters in order
    _custom: bool = False  # holds a user's code, so its name alone cannot rebuild it
    # The support's ends, from the parameters in order, where `support` cannot name them.
    _ends: Callable[..., tuple[Any, Any]] | None = None
    # Each end is a number or a parameter's name. One that is neither is given by its outer bound.
    support: tuple[float | str, float | str] = (0.0, math.inf)
    _pair: Pair | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "constraints", MappingProxyType(dict(self.constraints)))

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(self.constraints)

    def ends(self, *values: Any) -> tuple[Any, Any]:
        """The ends of the support at these parameters, which may be traced."""
        if self._ends:
            return self._ends(*values)
        by_name = dict(zip(self.parameters, values, strict=True))
        low, high = (by_name[end] if isinstance(end, str) else end for end in self.support)
        return low, high

    def __call__(self, /, *values: Any, **by_name: Any) -> Distribution:
        given = dict(zip(self.parameters, values, strict=False))
        if len(values) > len(self.parameters) or given.keys() & by_name.keys():
            raise TypeError(f"{self.name} takes one value for each of {', '.join(self.parameters)}")
        params = checked(self, given | by_name)
        if missing := [name for name in self.parameters if name not in params]:
            raise ParameterError(
                f"{self.name} needs a value for {', '.join(missing)}"
                f" (its parameters are {', '.join(self.parameters)})"
            )
        try:
            np.broadcast_shapes(*(np.shape(value) for value in params.values()))
        except ValueError:
            shapes = ", ".join(f"{name} {np.shape(value)}" for name, value in params.items())
            raise ValueError(f"the parameters' shapes do not broadcast: {shapes}") from None
        return Distribution(self, tuple(as_float(params[name]) for name in self.parameters))

    def __program_key__(self) -> str | None:
        return _code_of(self)

    def __repr__(self) -> str:
        return f"<Family {self.name}: {', '.join(self.parameters)}>"

    def __reduce__(self) -> tuple[Any, ...]:
        parts = self.name, dict(self.constraints), self.definition, self._build, self._custom
        return vars(self).get("_recipe", (Family, (*parts, self._ends, self.support, self._pair)))

    def __deepcopy__(self, memo: Any) -> Family:
        return self


def chain_at(family: Family, values: Any) -> Chain:
    return family._build(*values)


def is_custom(family: Family) -> bool:
    return family._custom


def is_bounded(family: Family) -> bool:
    """Whether the support may be narrower than all positive times."""
    return family._ends is not None or family.support != (0, math.inf)


def pair_of(family: Family) -> Pair | None:
    return family._pair


def known_by(made: _Made, *parts: str | Family | Generator | None) -> _Made:
    """Say what fixes the code of something that holds a user's, which can change under one name.

    Without this, or with a part that is not known, its compiled programs are not kept on disk.
    A copy by `dataclasses.replace` does not inherit it.
    """
    codes = [_code_of(part) if isinstance(part, Family | Generator) else part for part in parts]
    vars(made)["_code"] = None if None in codes else repr(codes)
    return made


def _code_of(made: Family | Generator) -> str | None:
    return vars(made).get("_code") if made._custom else made.name


def declared_roles(family: Family) -> list[Role | None]:
    """A built-in parameter is a shape unless it says otherwise; a user's is unknown."""
    unsaid = None if family._custom else Role.SHAPE
    ranges = family.constraints.items()
    return [Role.END if name in family.support else c._role or unsaid for name, c in ranges]


def checked(family: Family, params: Mapping[str, Any]) -> dict[str, Any]:
    """Some or all of the parameters, refused if unknown or (when concrete) out of range."""
    found = {}
    for name, value in params.items():
        if name not in family.constraints:
            raise ParameterError(
                f"{family.name} has no parameter {name!r}"
                f" (its parameters are {', '.join(family.parameters)})"
            )
        if not is_traced(value):
            value = _in_range(family, name, value)
        found[name] = value
    return found


def _in_range(family: Family, name: str, value: Any) -> np.ndarray:
    constraint = family.constraints[name]
    try:
        if value is None or np.iscomplexobj(value):
            raise TypeError
        array = np.asarray(value, np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"{family.name}: {name} must be a number, not {value!r}") from None
    if (outside := ~constraint.contains(array)).any():
        bad = array[outside].flat[0]
        rule = constraint if np.isfinite(bad) else f"finite and {constraint}"
        raise ValueError(f"{family.name}: {name} must be {rule}, but is {bad:g}")
    return array


def named(family: Family, name: str, order: str = "", **renamed: str) -> Family:
    """A family under its own name, with parameters renamed (old="new") and reordered."""
    labels = [renamed.get(old, old) for old in family.parameters]
    constraints = dict(zip(labels, family.constraints.values(), strict=True))
    ordered = order.split() or labels
    result = replace(
        family,
        name=name,
        constraints={label: constraints[label] for label in ordered},
        definition=", ".join([family.name, *(f"{o} named {n}" for o, n in renamed.items())]),
        _build=lambda *values: family._build(*(values[ordered.index(label)] for label in labels)),
    )
    return made_by(result, built_in, "models", name)


class ParameterError(TypeError, ValueError):
    """A parameter's name is missing or unknown: a bad call, and bad input when it came as text."""


@dataclass(frozen=True, eq=False, repr=False)
class Generator:
    """Turns a family into a wider one. Its parameters follow the inner family's."""

    name: str
    constraints: Mapping[str, Constraint]
    definition: str
    _build: Callable[..., Chain]  # takes the inner chain, then the parameters in order
    _options: Mapping[str, int] = field(default_factory=dict)  # whole numbers, with defaults
    _custom: bool = False
    # For a change of the time scale: the new ends, from the inner ends and its own parameters.
    _moves: Callable[..., tuple[Any, Any]] | None = None
    # The same call gives the same family, so that it is compiled once.
    _made: dict[Any, Family] = field(default_factory=dict, init=False)

    def __call__(self, inner: Family, /, **options: int) -> Family:
        if not isinstance(inner, Family):
            raise TypeError(f"{self.name} takes a family, such as lj.family('weibull'): {inner!r}")
        for option, value in options.items():
            if option not in self._options:
                raise ParameterError(f"{self.name} has no option {option!r}")
            if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < 1:
                raise ValueError(f"{self.name}: {option} must be a whole number from 1: {value!r}")
        changed = {k: int(v) for k, v in options.items() if v != self._options[k]}
        key = (inner, *changed.items())
        return self._made.get(key) or self._made.setdefault(key, self._over(inner, changed))

    def _over(self, inner: Family, options: dict[str, int]) -> Family:
        constraints = dict(inner.constraints)
        for name, constraint in self.constraints.items():
            labels = (name, *(f"{name}{i}" for i in range(2, len(constraints) + 3)))
            constraints[next(label for label in labels if label not in constraints)] = constraint
        count, build, settings = len(inner.parameters), self._build, {**self._options, **options}
        arguments = ", ".join([inner.name, *(f"{k}={v}" for k, v in options.items())])
        family = Family(
            f"{self.name}({arguments})",
            constraints,
            f"{self.definition}, where G and S belong to {inner.name}",
            lambda *values: build(inner._build(*values[:count]), *values[count:], **settings),
            inner._custom or self._custom,
            *self._support_over(inner),
            inner._pair,
        )
        return made_by(known_by(family, self, inner, str(options)), partial(self, **options), inner)

    def _support_over(self, inner: Family) -> tuple[Any, tuple[float | str, float | str]]:
        count, moves = len(inner.parameters), self._moves
        if not inner._ends and (not moves or inner.support == (0, math.inf)):
            return None, inner.support

        def ends(*values: Any) -> tuple[Any, Any]:
            inside = inner.ends(*values[:count])
            return moves(*inside, *values[count:]) if moves else inside

        if not moves:
            return ends, inner.support
        # An end is still a number if it was one, and stays put as this generator's parameters vary.
        numbers = [np.float64(math.nan if isinstance(end, str) else end) for end in inner.support]
        with np.errstate(divide="ignore"):
            first, second = (moves(*numbers, *[v] * len(self.constraints)) for v in (0.7, 1.9))
        low, high = np.where(np.equal(first, second), first, (0, math.inf)).tolist()
        return ends, (low, high)

    def __reduce__(self) -> tuple[Any, ...]:
        return vars(self).get("_recipe", (built_in, ("generators", self.name)))

    def __deepcopy__(self, memo: Any) -> Generator:
        return self

    def __repr__(self) -> str:
        return f"<Generator {self.name}: {self.definition}>"


def options_of(entry: Family | Generator) -> Mapping[str, int]:
    return entry._options if isinstance(entry, Generator) else {}


def baseline(**constraints: Constraint) -> Callable[[Callable[..., Chain]], Family]:
    """Make a family from a function of its parameters that returns a chain."""

    def make(build: Callable[..., Chain]) -> Family:
        family = Family(build.__name__, constraints, _formula(build), build)
        return made_by(family, built_in, "models", family.name)

    return make


def generator(
    moves: Callable[..., tuple[Any, Any]] | None = None, /, **constraints: Constraint
) -> Callable[[Callable[..., Chain]], Generator]:
    """Make a generator from a function of the inner chain and its own parameters."""
    return lambda build: Generator(
        build.__name__,
        constraints,
        _formula(build),
        build,
        build.__kwdefaults__ or {},
        False,
        moves,
    )


def _formula(build: Callable[..., Chain]) -> str:
    return (inspect.getdoc(build) or "").partition("\n")[0]
