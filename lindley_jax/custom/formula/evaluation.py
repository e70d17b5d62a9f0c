"""Running expressions, and bounding what rounding does to them."""

import math
from collections.abc import Mapping, Sequence
from functools import reduce
from operator import add, mul, or_
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from scipy import special

from ...runtime import programs
from ...special import elementary
from .functions import LARGEST_LOG, Kernel, cos, lgamma, sin
from .kernels import LOG_ODDS, expm1
from .nodes import HUGE, Node, walk
from .written import rounding_of

ROUNDING = 2.0**-51  # four units in the last place, to cover exp and log as well as arithmetic
AS_GOOD_AS_INFINITE = 1e260
_EXACT = ("const", "parameter", "select")
_LONGEST_WAVE = 1e12  # rounding moves a larger angle by a thousandth or more
_CAP = math.exp(LARGEST_LOG) * (1 - 1e-9)  # an exponential that reaches this has been capped
_BEYOND_CAP = 1e100  # how many times too small a capped value is taken to be


def evaluate(roots: Sequence[Node], inputs: Mapping[str, Any]) -> dict[Node, Array]:
    """The value of every node on the way to some lowered ones."""
    values: dict[Node, Any] = {}
    for node in walk(*roots):
        args = [values[arg] for arg in node.args]
        is_input = node.op in ("parameter", "variable")
        values[node] = inputs[node.data] if is_input else _apply(node, args)
    return values


def _apply(node: Node, args: list[Any]) -> Any:
    match node.op:
        case "const":
            return np.float64(node.data)
        case "sum":  # backwards, so that constants and parameters meet first
            return reduce(add, reversed(_terms(node, args)))
        case "product":
            return reduce(mul, reversed(_factors(node, args)))
        case "exp":
            return jnp.exp(jnp.where(args[0] > LARGEST_LOG, LARGEST_LOG, args[0]))
        case "log" if node.args[0].low > 0 or (
            node.args[0].op == "parameter" and node.args[0].low == 0
        ):
            return elementary.log(args[0])
        case "log":
            zero = args[0] == 0
            return jnp.where(zero, -HUGE, elementary.log(jnp.where(zero, 1, abs(args[0]))))
        case "select":
            return jnp.where(_passes(node, args[0]), *args[1:])
    return node.data.run(*map(jnp.asarray, args))


def _passes(node: Node, d: Any) -> Any:
    return d > 0 if node.data == "positive" else d == 0


def _terms(node: Node, args: list[Any]) -> list[Any]:
    return [a if c == 1 else a * c for a, c in zip(args, node.data, strict=True)]


def _factors(node: Node, args: list[Any]) -> list[Any]:
    bases = [a if p > 0 else elementary.reciprocal(a) for a, p in zip(args, node.data, strict=True)]
    return [base if abs(p) == 1 else base ** abs(p) for base, p in zip(bases, node.data)]  # noqa: B905


def error(root: Node, values: Mapping[Node, Array]) -> Array:
    """A bound, to first order, on the root's absolute error.

    It is the sum over operations of what each may round away, times its effect on the root. One
    backward pass finds those effects, so errors that cancel later are not counted.

    An exponential that was capped to stay finite is far too small. That is an error, unless the
    root is as good as infinite and the true value would only take it further.
    """
    nodes = list(walk(root))
    known = lax.stop_gradient({node.key: values[node] for node in nodes if node.op != "const"})
    effects: dict[Node, Any] = {root: 1.0}
    total: Any = jnp.zeros(())
    in_branches = set(walk(*(arg for n in nodes if n.op == "select" for arg in n.args[1:])))
    for node in reversed(nodes):
        if node.op == "const" or node not in effects:
            continue
        effect, value = effects[node], known[node.key]
        args = [known.get(arg.key, values[arg]) for arg in node.args]
        if node.op not in _EXACT:
            size = _rounded(node, args, value)
            # An exact 0 under a log has an infinite effect, and no error.
            exact = size == 0
            if node in in_branches:  # in a branch that is not taken, an error may be NaN
                exact |= effect == 0
            total += jnp.where(exact, 0, abs(effect) * size)
        if _may_be_capped(node):
            pull, result = effect * value, known[root.key]
            harmless = jnp.where(pull > 0, result, -result) > AS_GOOD_AS_INFINITE
            harm = jnp.where(abs(pull) < 1e200, abs(pull) * _BEYOND_CAP, jnp.nan)
            total += jnp.where((value < _CAP) | harmless, 0, harm)
        for i, arg in enumerate(node.args):
            if arg.op not in ("const", "parameter") and _is_sensitive(node, i):
                slope = _slope(node, i, args, value)
                passed = effect * slope
                if node.op != "sum":
                    passed = jnp.where((slope == 0) | (effect == 0), 0, passed)
                effects[arg] = effects[arg] + passed if arg in effects else passed
    for wave in _waves_in_tests(nodes):
        total += jnp.where(abs(known[wave.args[0].key]) > _LONGEST_WAVE, jnp.nan, 0)
    return total


def _waves_in_tests(nodes: Sequence[Node]) -> list[Node]:
    """A selection's test has no slope, so its error is unseen. A sine's can be of any size."""
    tests = [node.args[0] for node in nodes if node.op == "select"]
    return [node for node in walk(*tests) if node.data in (sin, cos) and node.moves]


def _may_be_capped(node: Node) -> bool:
    if node.op == "variable":
        return not node.data.startswith("log") and node.high > _CAP
    return (node.op == "exp" and node.high > _CAP) or (
        node.data == expm1 and node.args[0].high > LARGEST_LOG
    )


def _rounded(node: Node, args: list[Any], value: Any) -> Any:
    """One addition rounds only its result: a - 1 is exact near a = 1."""
    if node.op == "call" and node.data.rounding:
        return node.data.rounding(*map(jnp.asarray, args)) + abs(value) * ROUNDING
    if node.op == "call" and node.data.opaque:
        # Its slope may overflow to 0 at a capped argument, and so hide the cap.
        capped = reduce(or_, (abs(arg) > AS_GOOD_AS_INFINITE for arg in args))
        error = jnp.where(
            capped, jnp.nan, rounding_of(node.data.run, *args) + abs(value) * ROUNDING
        )
        if all(arg.op in ("parameter", "variable") for arg in node.args):
            return error
        return jnp.where(jnp.isinf(value), jnp.nan, error)  # it may have been rounded to a pole
    if (node.op == "log" or node.data == lgamma) and node.args[0].op != "parameter":
        # It is infinite only because its argument has left the range of float64.
        return jnp.where(jnp.isinf(value), jnp.nan, abs(value) * ROUNDING)
    if node.op != "sum" or (len(args) == 2 and all(abs(c) == 1 for c in node.data)):
        return abs(value) * ROUNDING
    return reduce(add, map(abs, reversed(_terms(node, args)))) * ROUNDING


def _is_sensitive(node: Node, i: int) -> bool:
    """Not a selection to its test. A shape's rounding moves a tail no more than its variable's."""
    if node.op == "call" and node.data.rounding:
        return node.args[i].moves or i == len(node.args) - 1
    return i > 0 if node.op == "select" else i == 0 or node.data not in LOG_ODDS.values()


def _slope(node: Node, i: int, args: list[Any], value: Any) -> Any:
    if _may_be_capped(node):
        # Past the cap, an error in the exponent matters only if it could bring that back.
        excess = jnp.maximum(args[0] - LARGEST_LOG, 0)
        return (value if node.op == "exp" else value + 1) * elementary.reciprocal(1 + excess)
    match node.op:
        case "sum":
            return node.data[i]
        case "product":
            others, p = _factors(node, args), node.data[i]
            # A sum that has cancelled to 0 must not hide its error behind a square.
            base = jnp.where(args[i] == 0, ROUNDING, args[i]) if p > 1 else args[i]
            others[i] = 1.0 if p == 1 else p * base ** (p - 1)
            return reduce(mul, reversed(others))
        case "exp":
            return value
        case "log":
            return elementary.reciprocal(args[0])
        case "select":
            return jnp.where(_passes(node, args[0]) == (i == 1), 1.0, 0.0)
    if node.data.rounding:  # a long series, whose derivative would cost several times more
        step = 1e-6 * (1 + abs(args[i]))
        moved = node.data.run(*map(jnp.asarray, [*args[:i], args[i] + step, *args[i + 1 :]]))
        return (moved - value) / step
    return node.data.partial(i).run(*map(jnp.asarray, args))


def on_host(root: Node, inputs: Mapping[str, Any], known: dict[Node, Any]) -> np.ndarray:
    """An expression as it stands, in NumPy. `known` keeps the values found."""
    with np.errstate(all="ignore"):
        for node in walk(root) if root not in known else ():
            if node not in known:
                is_input = node.op in ("parameter", "variable")
                args = [known[arg] for arg in node.args]
                known[node] = np.asarray(inputs[node.data] if is_input else _on_host(node, args))
    return known[root]


def _on_host(node: Node, args: list[Any]) -> Any:
    match node.op:
        case "product":
            return reduce(mul, (a ** float(p) for a, p in zip(args, node.data, strict=True)))
        case "exp":
            return np.exp(args[0])
        case "log" | "log1p":
            return np.log(abs(args[-1]))
        case "expm1":
            return np.expm1(args[0])
        case "settled" | "bracket":
            return args[0]
        case "select":
            return np.where(_passes(node, args[0]), *args[1:])
        case "call" if node.data.host:
            return node.data.host(*args)
        case "call":
            columns = np.stack(np.broadcast_arrays(*args), axis=-1)
            return programs.broadcast(
                _call, node.data, (), columns[..., 1:], columns[..., 0], False
            )
        case "share":
            return _TAILS[node.data](*args[1:], args[0])
    return _apply(node, args)


def _call(kernel: Kernel, others: Sequence[Array], first: Array) -> Array:
    return kernel.run(first, *others)


_TAILS = {
    ("normal", False): special.ndtr,
    ("normal", True): lambda u: special.ndtr(-u),
    ("gamma", False): special.gammainc,
    ("gamma", True): special.gammaincc,
    ("beta", False): special.betainc,
    ("beta", True): special.betaincc,
}
