"""Higher functions as expressions: each is a sign times the exponential of a kernel.

So they keep their digits where they overflow or underflow, and their slopes are found on paper.
"""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ...special import hypergeometric, log_betainc, log_gammainc
from ...special.elementary import tails
from ...special.gamma import log_rising
from ...special.normal import normal_log_odds
from .functions import Kernel, exp, log, select
from .nodes import ONE, Node
from .simplify import together


def _signed(name: str, run: Callable[..., Any], slope: Callable[..., Node]) -> Callable[..., Node]:
    """For a function that gives a `Logged`. `slope` is that of its log, in the last argument."""

    def value(*args: Node, is_positive: bool = False) -> Node:
        size = exp(log_size(*args))
        return size if is_positive else select("positive", sign(*args), ONE, -ONE) * size

    sign = Kernel(f"sign of {name}", lambda *args: run(*args).sign)
    log_size = Kernel(
        f"log {name}",
        lambda *args: run(*args).log_size,
        slope=slope,
        rounding=lambda *args: run(*args).error,
    )
    return value


def _all_positive(*nodes: Node) -> bool:
    return all(node.sign > 0 for node in nodes)


def hyp1f1(a: Node, b: Node, u: Node) -> Node:
    is_positive = _all_positive(a, b, u) or _all_positive(b - a, b, -u) or _all_positive(a, b - a)
    return _kummer(a, b, u, is_positive=is_positive)


def hyp2f1(a: Node, b: Node, c: Node, u: Node) -> Node:
    return _gauss_at(a, b, c, log(together(1 - u)))


def _gauss_at(a: Node, b: Node, c: Node, log_gap: Node) -> Node:
    by_integral = _all_positive(a, c - a) or _all_positive(b, c - b)
    return _gauss(a, b, c, log_gap, is_positive=by_integral or _all_positive(a, b, c, -log_gap))


_kummer = _signed(
    "hyp1f1",
    hypergeometric.hyp1f1,
    lambda a, b, u: a / b * hyp1f1(a + 1, b + 1, u) / hyp1f1(a, b, u),
)
_gauss = _signed(
    "hyp2f1",
    hypergeometric.hyp2f1,
    lambda a, b, c, z: (
        -exp(z) * a * b / c * _gauss_at(a + 1, b + 1, c + 1, z) / _gauss_at(a, b, c, z)
    ),
)
_ei: Callable[..., Node] = _signed("expi", hypergeometric.expi, lambda z: exp(exp(z)) / _ei(z))


@cache
def _log_expn(n: int) -> Kernel:
    def slope(z: Node) -> Node:
        return -exp(z) * _expn_at(n - 1, z) / _expn_at(n, z)

    def rounding(z: Array) -> Array:
        return 1e-13 + 1e-15 * abs(hypergeometric.log_expn(n, z))

    run = partial(hypergeometric.log_expn, n)
    return Kernel(f"log expn {n}", run, slope=slope, rounding=rounding)


def _expn_at(n: int, z: Node) -> Node:
    return exp(_log_expn(n)(z)) if n else exp(-exp(z)) / exp(z)


def _order(n: Any) -> int:
    orders = np.unique(n) if isinstance(n, float | np.ndarray) else np.zeros(0)
    if len(orders) != 1 or orders[0] < 0 or orders[0] % 1:
        raise ValueError(
            "the order of expn must be a fixed whole number. For any other order n, write"
            " x**(n - 1) * gammaincc(1 - n, x) * gamma(1 - n), which holds for n < 1"
        )
    return int(orders[0])


def expn(n: Node, u: Node) -> Node:
    order = _order(n.data if n.op == "const" else None)
    if order < 2:
        return _expn_at(order, log(u))
    # By its recurrence, what it lacks of its value at 0 keeps its digits.
    near = (exp(-u) - u * _expn_at(order - 1, log(u))) / (order - 1)
    return select("positive", 0.4321 - u, near, _expn_at(order, log(u)))


def expi(u: Node) -> Node:
    return select("positive", u, _ei(log(u)), -_expn_at(1, log(u)))


def _log_erfcx(u: Array) -> Array:
    far, small = u > 4.321, abs(u) < 0.4321
    near = jnp.where(far, 0, u)
    erf = lax.erf(jnp.where(small, u, 0))
    direct = near * near + jnp.where(small, jnp.log1p(-erf), jnp.log(lax.erfc(near)))
    # Laplace's continued fraction, which has converged in 24 steps from u = 4.
    fraction = start = jnp.where(far, u, 5)
    for k in range(24, 0, -1):
        fraction = start + k / 2 / fraction
    return jnp.where(far, -jnp.log(fraction) - math.log(math.pi) / 2, direct)


log_erfcx = Kernel("log erfcx", _log_erfcx)


def _value(found: hypergeometric.Logged) -> Array:
    return jnp.where(found.error < 1e-9, found.sign * jnp.exp(found.log_size), jnp.nan)


def _betaln(a: Array, b: Array) -> Array:
    small, large = jnp.where(a < b, a, b), jnp.where(a < b, b, a)
    by_gamma = lax.lgamma(a) + lax.lgamma(b) - lax.lgamma(a + b)
    return jnp.where(large > 1e3, lax.lgamma(small) - log_rising(abs(large), small), by_gamma)


def _expi(u: Array) -> Array:
    z = jnp.log(abs(u))
    return jnp.where(u > 0, _value(hypergeometric.expi(z)), -jnp.exp(hypergeometric.log_expn(1, z)))


REPLACEMENTS: dict[str, Callable[..., Any]] = {
    "igamma": lambda a, u: jnp.exp(log_gammainc(a, u)[0]),
    "igammac": lambda a, u: jnp.exp(log_gammainc(a, u)[1]),
    "regularized_incomplete_beta": lambda a, b, u: jnp.exp(log_betainc(a, b, u)[0]),
    "betaln": _betaln,
    "log_ndtr": lambda u: tails(normal_log_odds(u)[0])[0],
    "erfcx": lambda u: jnp.exp(_log_erfcx(u)),
    "expn": lambda n, u: jnp.exp(hypergeometric.log_expn(_order(n), jnp.log(u))),
    "expi": _expi,
    "hyp1f1": lambda a, b, u: _value(hypergeometric.hyp1f1(a, b, u)),
    "hyp2f1": lambda a, b, c, u: _value(hypergeometric.hyp2f1(a, b, c, jnp.log1p(-u))),
}
"""For functions that are run as written. JAX's own lack derivatives, or are wrong in places."""
