"""A user's functions as one step of a chain."""

import math
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from functools import cached_property, partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from ..core.chain import Chain, step
from ..core.constraints import Constraint
from ..core.registry import Function, check_traceable
from ..runtime.code_digest import code_digest, traced
from ..runtime.tuning import by_element, interpreting
from .curves import DENSITIES, LOWER, UPPER, Curve, Domain
from .formula.antiderivative import integral
from .formula.nodes import HUGE
from .formula.simplify import together
from .formula.tracing import Traced, as_written, trace
from .inversion import is_many_of_one, solved_in_bulk
from .routes import UNIT, Quadrature, Route, by_formula, by_quantile
from .support import Params, Support

# For the log-odds, x at an end is this close inside it, so that a generator finds its own limit.
_LOG_GAP_AT_END = -1e6

built: ContextVar[list[tuple["Definition", Params]] | None] = ContextVar("built", default=None)
"""If a list, it collects each definition from which a chain is built, with its parameters."""


class Definition:
    """What a user wrote, for a law or (with `of_probability`) for a generator."""

    def __init__(
        self,
        name: str,
        parameters: Mapping[str, Constraint],
        functions: Mapping[str, Function],
        support: Support,
        of_probability: bool = False,
        on_paper: bool = False,
        rewrite: bool = True,
    ) -> None:
        """With `on_paper`, a hazard alone is integrated by algebra if it can be.

        Without `rewrite`, each function is run as it was written.
        """
        self.name, self.parameters, self.support = name, dict(parameters), support
        self.variable = "G" if of_probability else "x"
        domain, unit = Domain(parameters, support), Domain(parameters, UNIT)
        codes = {role: self._code(role, function) for role, function in functions.items()}
        self.rewritten = codes if rewrite else {}
        """The code as written, of each function that is not run so."""
        self.given = {
            role: self._formula(role, code, unit if role == "ppf" else domain)
            for role, code in codes.items()
        }
        if on_paper and functions.keys() == {"hazard"}:
            hazard = self.given["hazard"]
            if total := integral(hazard.value, domain.x, domain.start):
                self.given["cumhazard"] = hazard._replace(value=total)
        self.code_digest = code_digest(
            self.variable,
            support,
            [(name, c.low, c.high) for name, c in parameters.items()],
            list(self.given),
            [(role, codes[role], [node.key for node in self.given[role]]) for role in codes],
        )
        in_x = {role: one for role, one in self.given.items() if role != "ppf"}
        self.curves = {role: Curve(domain, {role: one}) for role, one in in_x.items()}
        if "ppf" in functions:
            self.curves["ppf"] = _quantile_curve(self.given["ppf"], unit, support)
        self._density = next((role for role in DENSITIES if role in functions), None)
        self._integral: Quadrature | None = None
        self._tails: Curve | None = None
        if in_x.keys() & {*LOWER, *UPPER}:
            self._tails = Curve(domain, in_x) if len(in_x) > 1 else self.curves[next(iter(in_x))]
        elif "ppf" not in functions:
            role = "hazard" if "hazard" in functions else str(self._density)
            self._integral = Quadrature(self.curves[role], role == "hazard")

    def __program_key__(self) -> str | None:
        return self.code_digest

    def argument(self, role: str) -> str:
        if self.variable == "G" and role in UPPER:
            return "S"
        return "p" if role == "ppf" else self.variable

    def _code(self, role: str, function: Function) -> Any:
        names = tuple(self.parameters)
        check_traceable(self.name, role, function, (self.argument(role), *names))

        def by_position(x: Array, *values: Array) -> Array:
            return jnp.asarray(function(x, **dict(zip(names, values, strict=True))), jnp.float64)

        return traced(by_position, 1 + len(names))

    def _formula(self, role: str, code: Any, domain: Domain) -> Traced:
        argument = 1 - domain.x if self.argument(role) == "S" else domain.x
        read = trace if role in self.rewritten else as_written
        return read(role, code, argument, *domain.symbols.values())

    def _params(self, values: tuple[Any, ...]) -> Params:
        params = dict(zip(self.parameters, values, strict=True))
        if (collected := built.get()) is not None:
            collected.append((self, params))
        return params

    def _route(self, params: Params) -> Route:
        if not interpreting.value:
            return self._written_out(params)
        return Route(*(partial(by_element, part, params) for part in self._parts))

    @cached_property
    def _parts(self) -> list[Callable[..., Any]]:
        """A route's functions with the parameters as their first argument, each traced once."""

        def part(name: str, params: Params, *args: Any) -> Any:
            return getattr(self._written_out(params), name)(*args)

        return [jax.jit(partial(part, name)) for name in Route._fields]

    def _inverse(self, route: Route, params: Params, target: Array) -> Array:
        if "ppf" not in self.curves and is_many_of_one(params):
            if self._integral:  # quadrature's own roots are no more accurate
                return solved_in_bulk(route.inverse, target, accuracy=1e-12)
            return solved_in_bulk(route.inverse, target)
        return route.inverse(target, jnp.nan)

    def _written_out(self, params: Params) -> Route:
        if self._tails:
            route = by_formula(self._tails, params)
            if "ppf" not in self.curves:
                return route
            return route._replace(inverse=by_quantile(self.curves["ppf"], params).inverse)
        route = (
            self._integral(params) if self._integral else by_quantile(self.curves["ppf"], params)
        )
        if not self._density:
            return route
        return route._replace(
            log_density=partial(self.curves[self._density].log_density, params=params)
        )

    def law(self, *values: Any) -> Chain:
        """From log x to the log-odds."""
        params, support = self._params(values), self.support
        route = self._route(params)

        def unless_empty(value: Array) -> Array:
            low, high = support.ends(params)
            is_fixed = not any(isinstance(end, str) for end in support)
            return value if is_fixed else value + jnp.where(low < high, 0, jnp.nan)

        def forward(z: Array) -> tuple[Array, Array]:
            place, side = support.at_log(z, params, _LOG_GAP_AT_END)
            odds, log_slope = route.log_odds(place)
            odds = jnp.where(side == 0, odds, jnp.where(side < 0, -jnp.inf, jnp.inf))
            return unless_empty(odds), jnp.where(side == 0, log_slope + z, -jnp.inf)

        def log_density(z: Array) -> Array:
            is_direct = self._tails or self._density
            place, side = support.at_log(z, params, -HUGE if is_direct else _LOG_GAP_AT_END)
            return unless_empty(jnp.where(side == 0, route.log_density(place) + z, -jnp.inf))

        def inverse(target: Array) -> Array:
            finite = jnp.isfinite(target)
            w = self._inverse(route, params, jnp.where(finite, target, 0))
            z = support.at(jnp.where(finite, w, target), params).inputs["log x"]
            return unless_empty(z)

        # It pays to spare the tails only where the density is cheaper than they are.
        costly, tabulated = bool(self._density and not self._tails), bool(self._integral)
        return step(forward, inverse, log_density=log_density, costly=costly, tabulated=tabulated)

    def generator(self, inner: Chain, *values: Any) -> Chain:
        """From the log-odds of G to those of F."""
        params = self._params(values)
        route = self._route(params)

        def forward(w: Array) -> tuple[Array, Array]:
            infinite = jnp.isinf(w)
            place = UNIT.at(jnp.where(infinite, 0, w), params)
            odds, log_slope = route.log_odds(place)
            return jnp.where(infinite, w, odds), log_slope + place.log_stretch

        def log_density(w: Array) -> Array:
            place = UNIT.at(jnp.where(jnp.isinf(w), 0, w), params)
            return route.log_density(place) + place.log_stretch

        inverse = partial(self._inverse, route, params)
        return inner >> step(forward, inverse, log_density=log_density)


def _quantile_curve(quantile: Traced, unit: Domain, support: Support) -> Curve:
    """The share of the support below a quantile is a cdf in p, whose log-odds are w."""
    low, high = unit.ends(support)
    gap = together(quantile.value - low)
    if support.high == math.inf:
        return Curve(unit, {"gap": quantile._replace(value=gap)})
    return Curve(unit, {"cdf": quantile._replace(value=gap / (high - low))})
