"""The functions that expressions are made of, beyond sums and products."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from scipy import special

from .nodes import ANY, HUGE, ONE, ZERO, Node, Range, add, const, factors, from_factors, terms

LARGEST_LOG = 700.0
_LARGEST_FOLDED = 200.0  # so that a product of three such exponentials is still in range


@dataclass(frozen=True)
class Kernel:
    """An elementwise JAX function, known by its name."""

    name: str
    run: Callable[..., Any] = field(repr=False)
    host: Callable[..., Any] | None = field(default=None, repr=False)  # the same in NumPy
    bounds: Range = field(default=ANY, repr=False)
    cubic: float | None = field(default=None, repr=False)  # it is u + cubic u^3 near 0
    slope: Callable[..., Node] | None = field(default=None, repr=False)  # in its last argument
    rounding: Callable[..., Any] | None = field(default=None, repr=False)  # its absolute error
    opaque: bool = field(default=False, repr=False)  # nothing is known of it but how to run it

    def __call__(self, *args: Node) -> Node:
        if self.host and all(arg.op == "const" for arg in args):
            value = float(self.host(*(arg.data for arg in args)))
            # cos(pi / 2) means 0, though pi is rounded.
            return ZERO if abs(value) < 1e-15 * min(abs(args[0].data), 10) else const(value)
        return Node("call", args, self, self.bounds)

    def __program_key__(self) -> None:
        """Its name does not fix its code, so no program of its own is kept on disk."""

    def partial(self, i: int) -> "Kernel":
        def run(*args: Any) -> Any:
            def along(value: Any) -> Any:
                return self.run(*args[:i], value, *args[i + 1 :])

            return jax.jvp(along, (args[i],), (jnp.ones_like(args[i]),))[1]

        return Kernel(f"{self.name}'{i}", run, opaque=self.opaque)


_ERF_SLOPE = 2 / math.sqrt(math.pi)
sin: Kernel = Kernel("sin", jnp.sin, np.sin, (-1, 1), -1 / 6, lambda u: cos(u))
cos: Kernel = Kernel("cos", jnp.cos, np.cos, (-1, 1), slope=lambda u: -sin(u))
atan = Kernel(
    "atan", jnp.arctan, np.arctan, (-math.pi / 2, math.pi / 2), -1 / 3, lambda u: (u * u + 1) ** -1
)
lgamma = Kernel("lgamma", jax.lax.lgamma, special.gammaln)
gauss_area = Kernel(  # the integral of exp(-t^2) from 0
    "gauss_area",
    lambda u: jax.lax.erf(u) / _ERF_SLOPE,
    lambda u: special.erf(u) / _ERF_SLOPE,
    (-1 / _ERF_SLOPE, 1 / _ERF_SLOPE),
    -1 / 3,
    lambda u: exp(-u * u),
)


def _exp(value: float) -> float:
    return math.exp(value) if value < LARGEST_LOG else math.inf


def exp(u: Node) -> Node:
    # A constant such as 1 / gamma(1000) stays in the exponent, or it would be 0.
    if u.op == "const" and not _LARGEST_FOLDED < abs(u.data) < math.sqrt(HUGE):
        return const(_exp(u.data))
    if u.op == "log" and u.args[0].sign:
        return u.args[0] * u.args[0].sign
    return Node("exp", (u,), None, (min(_exp(u.low), HUGE), max(_exp(u.high), 1 / HUGE)))


def log(node: Node) -> Node:
    """The log of the absolute value."""
    constant, parts = factors(node)
    if not parts:
        return const(math.log(abs(constant)) if constant else -HUGE)
    # A ratio such as exp(u) / (1 + exp(u)) stays whole, since it may be near 1.
    is_ratio = any(part.op == "sum" and part.moves and p < 0 for part, p in parts.items())
    exponents = [part.args[0] * p for part, p in parts.items() if part.op == "exp"]
    if exponents and not is_ratio:
        rest = from_factors(constant, {part: p for part, p in parts.items() if part.op != "exp"})
        return add(*exponents, log(rest))
    node = from_factors(abs(constant), parts)
    sizes = sorted([abs(node.low), abs(node.high)])
    low, high = (math.log(size) if size else -math.inf for size in sizes)
    return Node("log", (node,), None, (low if node.sign else -math.inf, high))


def power(base: Node, exponent: Node) -> Node:
    if exponent.op == "const" and exponent.data.is_integer():
        odd = int(exponent.data) % 2  # which keeps the sign
        if abs(exponent.data) > 16:
            return base**odd * exp((exponent - odd) * log(base))
        return base ** int(exponent.data)
    return exp(exponent * log(base))


def share(law: str, upper: bool, u: Node, *shapes: Node) -> Node:
    """One tail at u of the standard "normal", "gamma" or "beta" law."""
    if u == ZERO and law != "normal":
        return const(upper)
    return Node("share", (u, *shapes), (law, upper), (0.0, 1.0))


SHARE_RANGES = {"normal": ANY, "gamma": (0.0, math.inf), "beta": (0.0, 1.0)}


def slope_of(node: Node, i: int, *args: Node) -> Node:
    """The derivative of a call or a share in its ith argument, at these arguments."""
    u, *shapes = args
    if node.op == "share":
        law, upper = node.data
        if law == "normal":
            density = exp(u * u * -0.5) / math.sqrt(2 * math.pi)
        elif law == "gamma":
            density = exp(shapes[0] * log(u)) * exp(-u) * exp(-lgamma(shapes[0])) / u
        else:
            a, b = shapes
            scale = exp(lgamma(a + b) - lgamma(a) - lgamma(b))
            density = exp(a * log(u)) * exp(b * log(1 - u)) * scale / (u * (1 - u))
        return -density if upper else density
    is_known = node.data.slope and i == len(args) - 1
    return (node.data.slope if is_known else node.data.partial(i))(*args)


def select(test: str, d: Node, yes: Node, no: Node) -> Node:
    """`yes` where d is "positive", or "zero", as `test` says."""
    if d == ZERO:
        return yes if test == "zero" else no
    if d.sign and (_never_zero(d) or (test == "positive" and d.sign < 0)):
        return yes if test == "positive" and d.sign > 0 else no
    if yes == no:
        return yes
    return Node("select", (d, yes, no), test, (min(yes.low, no.low), max(yes.high, no.high)))


def _never_zero(node: Node) -> bool:
    """For a node of known sign. The ranges of parameters are open."""
    if node.low > 0 or node.high < 0 or node.op in ("exp", "parameter", "variable"):
        return True
    if node.op == "sum":
        signed = [term for term in terms(node) if term != ONE]
        return all(term.sign and _never_zero(term) for term in signed)
    return node.op == "product" and all(arg.sign and _never_zero(arg) for arg in node.args)


def choose(truth: Node, yes: Node, no: Node) -> Node:
    """A truth is 1 or 0, or a selection between truths."""
    if truth.op != "select":
        return select("zero", truth, no, yes)
    d, first, second = truth.args
    return select(truth.data, d, choose(first, yes, no), choose(second, yes, no))


def larger(a: Node, b: Node) -> Node:
    """The maximum. Ties go the same way in max(a, b) and min(a, b), so their slopes fit."""
    if factors(a - b)[0] < 0:
        a, b = b, a
    return a if (a - b).sign > 0 else select("positive", a - b, a, b)
