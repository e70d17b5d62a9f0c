"""The density and the tails that follow, on paper, from the functions that a user gave."""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..core.constraints import Constraint
from ..runtime.tuning import jit_unless_hot
from ..special.sequences import halton
from .formula.ends import End, settled
from .formula.evaluation import AS_GOOD_AS_INFINITE, error, evaluate
from .formula.functions import exp, log, select
from .formula.lowering import Lowering
from .formula.nodes import HUGE, ONE, ZERO, Node, add, const
from .formula.primitives import never_negative
from .formula.simplify import breaks, by_cases, derivative, summands, together
from .formula.tracing import Traced
from .support import Params, Place, Support

LOWER, UPPER = ("logcdf", "cdf"), ("logsf", "cumhazard", "sf")
DENSITIES = ("logpdf", "pdf")
_OUTPUTS = ("density", "odds", "slope", "no density", "no odds", "sign", "cdf", "sf", "undefined")
_LOG_CANCELLED, _LOG_FLAT = -33.0, -14.0  # of a difference and of its slope, relative to its terms

tolerance = jax.make_user_context(5e-7)
"""The most that rounding may have changed a log density or log-odds which is not given as NaN."""


def symbol(name: str, constraint: Constraint) -> Node:
    return Node("parameter", (), name, (constraint.low, constraint.high))


def trial_values(parameters: Mapping[str, Constraint], support: Support) -> dict[str, np.ndarray]:
    """Sixteen sets of parameters, spread so that a positive one runs from about 0.1 to 10."""
    cube = halton(16, max(len(parameters), 1))
    cube = (cube.argsort(0).argsort(0) + 0.43) / len(cube)
    found = {
        name: constraint.constrain((2 * column - 1) * (1.4 if constraint.low == -math.inf else 2.4))
        for (name, constraint), column in zip(parameters.items(), cube.T, strict=False)
    }
    low, high = support.ends(found)
    wrong = np.greater_equal(low, high)
    if isinstance(support.high, str):
        moved = Constraint(0, parameters[support.high].high).high
        found[support.high] = np.where(wrong, np.minimum(low + high, (low + moved) / 2), high)
        high = found[support.high]
    if isinstance(support.low, str):
        least = parameters[support.low].low
        moved = least + (high - least) * cube[:, 0] if support.high != math.inf else low
        found[support.low] = np.where(low >= high, moved, low)
    return found


class Domain:
    """A formula's variable, x, on its support, with the parameters."""

    def __init__(self, parameters: Mapping[str, Constraint], support: Support) -> None:
        self.support = support
        self.symbols = {name: symbol(name, c) for name, c in parameters.items()}
        low, high = self.ends(support)
        self.x = Node("variable", (), "x", (low.low, math.inf if high.high >= HUGE else high.high))
        trials: dict[str, Any] = trial_values(parameters, support)
        start, stop = support.ends(trials)
        width = np.minimum(stop - start, 1e12) + np.zeros(16)
        near = {"above": 1e-6 * np.minimum(width, 1), "below": width}
        far = {"above": np.minimum(width * (1 - 1e-6), 1e6), "below": width * 1e-6}
        above, below = (Node("variable", (), name, (0, math.inf)) for name in near)
        self.start = End(low, above, trials | near | {"x": start + near["above"]})
        finish = End(high, -below, trials | far | {"x": start + far["above"]})
        self.start.opposite, finish.opposite = finish, self.start
        self.lowering = cache(lambda *signs: Lowering((self.start, finish), signs))
        """For the expressions that are known not to be negative."""

    def ends(self, support: Support) -> list[Node]:
        return [self.symbols[end] if isinstance(end, str) else const(end) for end in support]


def _is_undecided(selection: Node, domain: Domain) -> Node:
    """1 where the two sides of a comparison have cancelled, as 2x and sinh(2x) do for small x.

    Where they merely cross, their slopes still differ, and either branch will do. So it will
    for a maximum or a minimum.
    """
    test, yes, no = selection.args
    has_two_sides = sum(part.moves for part in summands(together(test))) > 1
    if yes - no in (test, -test) or not has_two_sides or breaks([test]):
        return ZERO
    lowering = domain.lowering()
    mantissa, scale = lowering.split(test)
    slope = lowering.size(derivative(test) * domain.x) - scale
    is_flat = select("positive", _LOG_FLAT - slope, ONE, ZERO)
    return select("positive", _LOG_CANCELLED - log(mantissa), is_flat, ZERO)


class Curve:
    """A rising function and its slope, at a `Place`. Both are NaN where they cannot be trusted.

    The first role of each kind is used. A density or a hazard alone gives only `log_density`.
    """

    def __init__(self, domain: Domain, given: Mapping[str, Traced]) -> None:
        self.domain, self._roles = domain, tuple(given)
        roots, riders = zip(*given.values(), strict=True)
        found = by_cases(roots, riders, self._smooth, domain.lowering().sign)
        self.outputs = dict(zip(_OUTPUTS, found, strict=True))
        tests = dict.fromkeys(node.args[0] for node in breaks(roots))
        self.breaks = [domain.lowering().plain(test) for test in tests]
        undecided = add(*(_is_undecided(node, domain) for node in breaks(roots)))
        for name in ("no density", "no odds"):
            self.outputs[name] += undecided
        self._programs = cache(lambda *key: jit_unless_hot(lambda inputs: self._run(inputs, *key)))

    def _smooth(self, roots: Sequence[Node], riders: Sequence[Node]) -> list[Node]:
        lowering = self.domain.lowering(*never_negative(add(*riders)))
        size, sign = lowering.size, lowering.sign
        given = dict(zip(self._roles, roots, strict=True))

        def first(roles: Sequence[str]) -> Node | None:
            role = next((role for role in roles if role in given), None)
            if role == "cumhazard":
                return exp(-given[role])
            return role and (exp(given[role]) if role.startswith("log") else given[role])  # type: ignore[return-value]

        def negative(node: Node, beyond: float = -HUGE) -> Node:
            large = select("positive", size(node) - beyond, ONE, ZERO) if beyond > -HUGE else ONE
            return select("positive", -sign(node), large, ZERO)

        cdf, sf, density = first(LOWER), first(UPPER), first(DENSITIES)
        slopes = [derivative(tail) * way for tail, way in ((cdf, 1), (sf, -1)) if tail]
        if "gap" in given:  # of a quantile function, above a support's start and with no end
            cdf, sf, slopes = given["gap"], ONE, [derivative(given["gap"])]
        cdf, sf = cdf or together(1 - (sf or ONE)), sf or together(1 - (cdf or ZERO))
        undefined = lowering.plain(settled(*riders))
        no_density = undefined
        if not density and "hazard" in given:
            density = given["hazard"] * sf
        if not density:
            # Where both tails are given, each may be accurate only while it is small.
            lower = settled(sf, -cdf)
            density = slopes[0] if len(slopes) == 1 else select("positive", lower, *slopes)
            no_density += negative(cdf, -20.0) + negative(sf, -20.0)
        return [
            size(density),
            size(cdf) - size(sf),
            add(size(density), -size(cdf), -size(sf)),
            no_density + negative(density),
            add(undefined, negative(cdf), negative(sf)),
            sign(density),
            lowering.plain(cdf),
            lowering.plain(sf),
            undefined,
        ]

    def log_density(self, place: Place, params: Params, strict: bool = True) -> Array:
        """In x. Unless `strict`, lost digits are not looked for."""
        return self._programs("density", strict)(place.inputs | dict(params))

    def log_odds(self, place: Place, params: Params, strict: bool = True) -> tuple[Array, Array]:
        """With their log slope in x. Unless `strict`, lost digits are not looked for."""
        return self._programs("odds", strict)(place.inputs | dict(params))

    def _run(self, inputs: Params, wanted: str, strict: bool) -> Any:
        names = ["density", "no density", *["odds", "slope", "no odds"] * (wanted == "odds")]
        values = evaluate([self.outputs[name] for name in names], inputs)
        shape = jnp.broadcast_shapes(*map(jnp.shape, inputs.values()))
        found = {name: jnp.broadcast_to(values[self.outputs[name]], shape) for name in names}

        def checked(name: str, broken: Array, allowance: Any = 0.0, offset: Any = 0.0) -> Array:
            size = abs(lax.stop_gradient(found[name]) + offset)
            vast = size > AS_GOOD_AS_INFINITE
            if strict and tolerance.value < math.inf:
                allowed = jnp.where(vast, 1e5, 1e-3) * tolerance.value * size
                allowed = jnp.maximum(allowed, tolerance.value)
                broken |= ~(error(self.outputs[name], values) <= allowed + allowance)
            elif strict:  # only faults that are not themselves rounding's doing
                broken &= error(self.outputs[name], values) < 1e-3
            value = jnp.where(vast, jnp.where(found[name] > 0, jnp.inf, -jnp.inf), found[name])
            # Added, so that a row that is masked later leaves no NaN in the derivatives.
            return value + jnp.where(broken, jnp.nan, 0)

        if wanted == "density":
            return checked("density", found["no density"] > 0)
        # Beside an undeclared end, the rounding of x itself moves the odds: that is no fault.
        z, steepness = lax.stop_gradient((inputs["log x"], found["slope"]))
        shift = 4e-15 * (1 + jnp.minimum(abs(z), 700)) * jnp.exp(jnp.minimum(steepness + z, 99))
        allowance = jnp.where(abs(found["odds"]) < 1e3, jnp.minimum(shift, 3), 0)
        odds = checked("odds", found["no odds"] > 0, allowance)
        slope = checked("slope", (found["no density"] > 0) | jnp.isnan(odds), allowance, z)
        return odds, jnp.where(jnp.isinf(odds), -jnp.inf, slope)

    def inspected(self, place: Place, params: Params) -> dict[str, Array]:
        """Its values with nothing hidden, each NaN only if rounding may have changed it."""
        names = ("density", "sign", "cdf", "sf", "undefined")
        values = evaluate([self.outputs[name] for name in names], place.inputs | dict(params))
        found = {name: values[self.outputs[name]] + jnp.zeros_like(place.w) for name in names}
        for name, bound in (("density", 1e-7), ("cdf", 1e-9), ("sf", 1e-9)):
            sound = error(self.outputs[name], values) <= bound * jnp.maximum(1, abs(found[name]))
            found[name] = jnp.where(sound, found[name], jnp.nan)
        return found
