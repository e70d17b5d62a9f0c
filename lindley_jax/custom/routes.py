"""The three routes from what a user gave to the log-odds, their inverse and the density."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from ..core.precision import as_numbers
from ..runtime.tuning import jit_unless_hot
from ..special.elementary import interpolated, log1mexp, log_expm1, tails
from ..special.roots import Increasing
from .curves import Curve, tolerance
from .formula.evaluation import evaluate
from .formula.nodes import HUGE
from .integration import Table, table, tail
from .inversion import solved
from .support import Params, Place, Support

UNIT = Support(0.0, 1.0)


class Route(NamedTuple):
    """A law at given parameters."""

    log_odds: Callable[[Place], tuple[Array, Array]]  # and their log slope in x
    log_density: Callable[[Place], Array]
    # From log-odds to the support's free variable, given a guess at it, or NaN for none.
    inverse: Callable[[Array, Any], Array]


def _in_free(curve: Curve, params: Params, strict: bool) -> Increasing:
    def rising(w: Array) -> tuple[Array, Array]:
        place = curve.domain.support.at(w, params)
        value, log_slope = curve.log_odds(place, params, strict)
        return value, log_slope + place.log_stretch

    return rising


def by_formula(curve: Curve, params: Params) -> Route:
    rough, strict = (_in_free(curve, params, strict) for strict in (False, True))

    def inverse(target: Array, guess: Any) -> Array:
        return solved(rough, strict, target, jnp.where(jnp.isnan(guess), 0, guess))

    return Route(
        lambda place: curve.log_odds(place, params),
        lambda place: curve.log_density(place, params),
        inverse,
    )


def by_quantile(curve: Curve, params: Params) -> Route:
    """`curve` leads from a probability's log-odds to the free variable."""
    rough, strict = (_in_free(curve, params, strict) for strict in (False, True))

    def log_odds(place: Place) -> tuple[Array, Array]:
        # Past the least or the greatest quantile there is no root, and no derivative.
        ends = [lax.stop_gradient(rough(jnp.full((), way * 1e250))[0]) for way in (-1, 1)]
        outside = (place.w < ends[0]) | (place.w > ends[1])
        middle = lax.stop_gradient(rough(jnp.zeros(()))[0])
        value = solved(rough, strict, jnp.where(outside, middle, place.w))
        log_slope = -strict(value)[1] - place.log_stretch
        beyond = jnp.where(place.w < middle, -jnp.inf, jnp.inf)
        return jnp.where(outside, beyond, value), jnp.where(outside, -jnp.inf, log_slope)

    def log_density(place: Place) -> Array:
        value, log_slope = log_odds(place)
        log_cdf, log_sf, *_ = tails(jnp.where(jnp.isinf(value), 0, value))
        return log_slope + log_cdf + log_sf

    return Route(log_odds, log_density, lambda target, _: strict(target)[0])


class Quadrature:
    """The tails of a density, or of a hazard."""

    def __init__(self, curve: Curve, is_hazard: bool) -> None:
        self._curve, self._is_hazard = curve, is_hazard
        self._support, self._names = curve.domain.support, tuple(curve.domain.symbols)
        scalars = ",".join(["()"] * len(self._names))
        shapes = "(n),(s,n),(s,n),(s,n)"
        self._tables = jax.jit(jnp.vectorize(self._table, signature=f"{scalars}->{shapes}"))
        each = jnp.vectorize(self._tail, signature=f"(),{shapes},{scalars}->(),(),()")
        self._tails = jit_unless_hot(each)
        self._logs = jax.jit(self._log_integrand, static_argnums=0)  # traced once for each shape

    def _log_integrand(self, strict: bool, params: Params, w: Array) -> Array:
        place = self._support.at(w, params)
        return self._curve.log_density(place, params, strict) + place.log_stretch

    def _table(self, *values: Array) -> tuple[Array, ...]:
        params = dict(zip(self._names, values, strict=True))

        def test(node: Any, w: Array) -> Array:
            return evaluate([node], self._support.at(w, params).inputs | params)[node] + 0 * w

        breaks = [partial(test, node) for node in self._curve.breaks]
        strict, rough = (partial(self._logs, strict, params) for strict in (True, False))
        return tuple(table(strict, rough, breaks, self._is_hazard))

    def _tail(self, w: Array, *args: Array) -> tuple[Array, ...]:
        params = dict(zip(self._names, args[4:], strict=True))
        return tail(partial(self._logs, True, params), Table(*args[:4]), w, self._is_hazard)

    def __call__(self, params: Params) -> Route:
        values = [as_numbers(params[name]) for name in self._names]

        def parts(known: Table, place: Place) -> tuple[Array, Array, Array, Array]:
            """The log-odds, their log slope and the log density; and whether to trust them."""
            given = self._curve.log_density(place, params)
            near, upper, error = self._tails(place.w, *known, *values)
            # As for a formula, the log of a tail that is far out need only keep its own digits.
            sound = error < 2 * tolerance.value * jnp.maximum(1, abs(near) * 1e-3)
            vanishes = near < -HUGE / 2
            near = jnp.where(vanishes, -1, near)
            if self._is_hazard:
                odds, log_gain = log_expm1(near)
                density = given - jnp.where(vanishes, 0, jnp.exp(near))
                slope = given + log_gain - near
            else:
                sound &= abs(known.sums[..., 0, -1]) < 4 * tolerance.value
                far = log1mexp(near)
                odds, density = jnp.where(upper, far - near, near - far), given
                slope = given - near - far + jnp.where(near > -2e15 * tolerance.value, 0, jnp.nan)
            odds = jnp.where(vanishes, jnp.where(upper, jnp.inf, -jnp.inf), odds)
            sound &= ~jnp.isnan(given)
            return odds, jnp.where(vanishes, -jnp.inf, slope), density, sound

        def checked(place: Place, known: Table | None = None) -> list[Array]:
            *found, sound = parts(known or Table(*self._tables(*values)), place)
            return [value + jnp.where(sound, 0, jnp.nan) for value in found]

        def inverse(target: Array, guess: Any) -> Array:
            known = Table(*self._tables(*values))

            def rising(find: Callable[[Place], Any], w: Array) -> tuple[Array, Array]:
                place = self._support.at(w, params)
                odds, slope, *_ = find(place)
                return odds, slope + place.log_stretch

            below, above = known.sums[..., 0, :], known.sums[..., 1, :]
            levels = log_expm1(below)[0] if self._is_hazard else below - above
            between = jnp.vectorize(interpolated, signature="(),(n),(n)->()")
            levels = jnp.arcsinh(jnp.clip(levels, -HUGE, HUGE))
            rough = partial(rising, partial(parts, known))
            strict = partial(rising, partial(checked, known=known))
            tabled = between(*lax.stop_gradient((jnp.arcsinh(target), levels, known.edges)))
            return solved(rough, strict, target, jnp.where(jnp.isnan(guess), tabled, guess))

        def log_density(place: Place) -> Array:
            return checked(place)[2] if self._is_hazard else self._curve.log_density(place, params)

        def log_odds(place: Place) -> tuple[Array, Array]:
            odds, slope, _ = checked(place)
            return odds, slope

        return Route(log_odds, log_density, inverse)
