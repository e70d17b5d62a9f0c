"""Families made of whole laws: one wrapped by a generator, or two side by side."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import jax.numpy as jnp

from .chain import Chain
from .constraints import Constraint
from .distribution import Distribution
from .family import Family, Generator, Pair, is_bounded, known_by
from .pickling import made_by

Ends = tuple[Any, Any]


@dataclass(frozen=True, eq=False, repr=False)
class Wrapper(Generator):
    """A generator that is given the inner law, not its chain, and says how the support moves."""

    # From the inner support, and the name of the new parameter.
    declares: Callable[[Ends, str], Ends] = lambda support, name: support
    # From the inner ends, and its value.
    moves: Callable[[Ends, Any], Ends] = lambda ends, value: ends

    def _over(self, inner: Family, options: dict[str, int]) -> Family:
        plain = super()._over(inner, options)
        support = self.declares(inner.support, plain.parameters[-1])

        def ends(*values: Any) -> Ends:
            return self.moves(inner.ends(*values[:-1]), values[-1])

        family = replace(
            plain,
            _build=lambda *values: self._build(Distribution(inner, values[:-1]), values[-1]),
            _ends=ends if support != (0, math.inf) or is_bounded(inner) else None,
            support=support,
        )
        return made_by(known_by(family, self, inner), self, inner)


def paired(
    make: Callable[[Family, Family], Family],
    first: Family,
    second: Family,
    build: Callable[..., Chain],
    formula: str,
    **own: Constraint,
) -> Family:
    """The family that `make` stands for. `build` takes the two laws, then the `own` parameters."""
    constraints = dict(first.constraints)
    # One suffix serves all of the second's parameters, so that they read as a set.
    for group, suffixes in (second.constraints, ["2"]), (own, [""]):
        suffix = next(
            str(suffix)
            for suffix in itertools.chain(suffixes, itertools.count(2))
            if not any(f"{name}{suffix}" in constraints for name in group)
        )
        constraints |= {f"{name}{suffix}": within for name, within in group.items()}
    pair = Pair(first, second, weighted=bool(own))

    def laws(values: tuple[Any, ...]) -> list[Distribution]:
        return [Distribution(part, values[place]) for part, place in pair.components]

    # The earlier of two failures comes by the earlier of their upper ends.
    last = max if own else min

    def ends(*values: Any) -> Ends:
        lows, highs = zip(*(p.ends(*values[place]) for p, place in pair.components), strict=True)
        return _extreme(min, lows), _extreme(last, highs)

    lows, highs = zip(*map(outer_bounds, (first, second)), strict=True)
    family = Family(
        f"{make.__name__}({first.name}, {second.name})",
        constraints,
        f"{formula}, where S1 belongs to {first.name} and S2 to {second.name}",
        lambda *values: build(*laws(values), *values[pair.size :]),
        first._custom or second._custom,
        ends if is_bounded(first) or is_bounded(second) else None,
        (min(lows), last(highs)),
        _pair=pair,
    )
    return made_by(known_by(family, make.__name__, first, second), make, first, second)


def outer_bounds(family: Family) -> tuple[float, float]:
    """The lifetimes that some member of the family makes possible lie between these."""
    low, high = family.support
    return (
        family.constraints[low].low if isinstance(low, str) else low,
        family.constraints[high].high if isinstance(high, str) else high,
    )


def _extreme(which: Callable[..., Any], ends: tuple[Any, ...]) -> Any:
    """An end that no parameter moves stays a plain number."""
    numbers = [end for end in ends if isinstance(end, int | float)]
    if len(numbers) == len(ends) or which(0, math.inf) in numbers:
        return which(numbers)
    return reduce(jnp.minimum if which is min else jnp.maximum, ends)
