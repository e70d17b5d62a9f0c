"""What JAX's elementwise operations mean, as expressions."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from jax import lax
from scipy import special

from .functions import (
    Kernel,
    atan,
    choose,
    cos,
    exp,
    gauss_area,
    larger,
    lgamma,
    log,
    power,
    select,
    share,
    sin,
)
from .higher import expi, expn, hyp1f1, hyp2f1, log_erfcx
from .nodes import HUGE, ONE, ZERO, Node, add, const, mul, terms
from .simplify import together

_HALF = const(0.5)
_i0e = Kernel("i0e", lax.bessel_i0e, special.i0e, (0.0, 1.0), opaque=True)
_i1e = Kernel("i1e", lax.bessel_i1e, special.i1e, opaque=True)


def total(a: Node, b: Node) -> Node:
    return together(add(a, b))


def _less(a: Node, b: Node) -> Node:
    if (a.low <= -HUGE and a.op == "const") or (b.op == "const" and b.low >= HUGE):
        return ONE
    if (a.op == "const" and a.low >= HUGE) or (b.op == "const" and b.low <= -HUGE):
        return ZERO
    return select("positive", b - a, ONE, ZERO)


def _equal(a: Node, b: Node) -> Node:
    infinite = any(side.op == "const" and abs(side.data) >= HUGE for side in (a, b))
    return ZERO if infinite and a != b else select("zero", a - b, ONE, ZERO)


def _not(truth: Node) -> Node:
    return choose(truth, ZERO, ONE)


def _smaller(a: Node, b: Node) -> Node:
    return -larger(-a, -b)


def _asin(u: Node) -> Node:
    return atan(u * power(total(ONE, -u) * total(ONE, u), -_HALF))


def _tanh(u: Node) -> Node:
    down, up = exp(u * -2), exp(u * 2)
    return select("positive", u, (1 - down) / (down + 1), (up - 1) / (up + 1))


def _asinh(u: Node) -> Node:
    root = power(u * u + 1, _HALF)
    return select("positive", u, log(total(root, u)), -log(total(root, -u)))


def _tail(law: str, upper: bool) -> Callable[..., Node | None]:
    """JAX puts the shapes first. A shape that depends on the variable has no rule here."""
    return lambda *args: (
        None if any(a.moves for a in args[:-1]) else share(law, upper, args[-1], *args[:-1])
    )


RULES: dict[str, Callable[..., Any]] = {
    "add": total,
    "add_any": total,
    "sub": lambda a, b: total(a, -b),
    "neg": lambda u: -u,
    "mul": mul,
    "div": lambda a, b: a / b,
    "square": lambda u: u**2,
    "one_minus_square": lambda u: total(ONE, -u) * total(ONE, u),
    "polynomial": lambda u, *weights: together(add(*(c * u**k for k, c in enumerate(weights)))),
    "pow": power,
    "sqrt": lambda u: power(u, _HALF),
    "rsqrt": lambda u: power(u, -_HALF),
    "cbrt": lambda u: u * power(u, const(-2 / 3)),
    "exp": exp,
    "exp2": lambda u: exp(u * math.log(2)),
    "expm1": lambda u: exp(u) - 1,
    "log": log,
    "log2": lambda u: log(u) / math.log(2),
    "log1p": lambda u: log(total(ONE, u)),
    "logistic": lambda u: (exp(-u) + 1) ** -1,
    "sin": sin,
    "cos": cos,
    "tan": lambda u: sin(u) / cos(u),
    "atan": atan,
    "asin": _asin,
    "acos": lambda u: atan(power(total(ONE, -u) / total(ONE, u), _HALF)) * 2,
    "sinh": lambda u: (exp(u * 2) - 1) * exp(-u) / 2,
    "cosh": lambda u: (exp(u) + exp(-u)) / 2,
    "tanh": _tanh,
    "asinh": _asinh,
    "acosh": lambda u: log(total(u, power(total(u, -ONE) * total(u, ONE), _HALF))),
    "bessel_i0e": _i0e,
    "bessel_i1e": _i1e,
    "atanh": lambda u: (log(u + 1) - log(1 - u)) / 2,
    "erf": lambda u: gauss_area(u) * (2 / math.sqrt(math.pi)),
    "erfc": lambda u: share("normal", True, u * math.sqrt(2)) * 2,
    "lgamma": lambda u: lgamma(u + 1) - log(u) if u.moves and u.sign > 0 else lgamma(u),
    "igamma": _tail("gamma", False),
    "igammac": _tail("gamma", True),
    "regularized_incomplete_beta": _tail("beta", False),
    "abs": lambda u: larger(u, -u),
    "sign": lambda u: select("positive", u, ONE, select("zero", u, ZERO, -ONE)),
    "max": larger,
    "min": _smaller,
    "clamp": lambda low, u, high: _smaller(larger(u, low), high),
    "lt": _less,
    "gt": lambda a, b: _less(b, a),
    "le": lambda a, b: _not(_less(b, a)),
    "ge": lambda a, b: _not(_less(a, b)),
    "eq": _equal,
    "ne": lambda a, b: _not(_equal(a, b)),
    "is_finite": lambda u: ZERO if u.op == "const" and abs(u.data) >= HUGE else ONE,
    "not": _not,
    "and": lambda a, b: choose(a, b, ZERO),
    "or": lambda a, b: choose(a, ONE, b),
    "select_n": lambda truth, no, yes: choose(truth, yes, no),
    "copy": lambda u: u,
    "stop_gradient": lambda u: u,  # the density is the true slope of a cdf, whatever JAX is told
}


def _gamma(u: Node) -> Node:
    sign = select("positive", u, ONE, select("positive", sin(u * math.pi), ONE, -ONE))
    return sign * exp(lgamma(u))


def _normal_tail(upper: bool, u: Node) -> Node:
    is_infinite = u.op == "const" and abs(u.data) >= HUGE
    return const((u.data > 0) != upper) if is_infinite else share("normal", upper, u)


def _by_smaller_tail(low: Node, of_tail: Callable[[Callable[[Node], Node]], Node]) -> Node:
    """`of_tail` is given Phi less a constant: Phi - 1 if that keeps more digits above `low`."""
    upper, lower = of_tail(lambda u: -_normal_tail(True, u)), of_tail(partial(_normal_tail, False))
    return select("positive", low, upper, lower)


def _truncnorm_logcdf(u: Node, low: Node, high: Node, centre: Node, scale: Node) -> Node:
    z = (u - centre) / scale
    inside = _by_smaller_tail(low, lambda f: log(total(f(z), -f(low)) / total(f(high), -f(low))))
    return choose(_less(z, high), choose(_less(low, z), inside, const(-HUGE)), ZERO)


def _truncnorm_logpdf(u: Node, low: Node, high: Node, centre: Node, scale: Node) -> Node:
    z = (u - centre) / scale
    mass = _by_smaller_tail(low, lambda f: log(total(f(high), -f(low))))
    inside = z * z * -0.5 - log(scale * math.sqrt(2 * math.pi)) - mass
    return choose(_less(z, low), const(-HUGE), choose(_less(high, z), const(-HUGE), inside))


LIBRARY: dict[str, Callable[..., Node]] = {
    "logaddexp": lambda a, b: log(exp(a) + exp(b)),
    "log_ndtr": lambda u: log(share("normal", False, u)),
    "ndtr": lambda u: share("normal", False, u),
    "logit": lambda u: log(u / total(ONE, -u)),
    "log1mexp": lambda u: log(1 - exp(-u)),
    "betaln": lambda a, b: lgamma(a) + lgamma(b) - lgamma(a + b),
    "gamma_real": _gamma,
    "gamma_real_impl": _gamma,
    "arccosh": lambda u: RULES["acosh"](u),
    "erfcx": lambda u: exp(log_erfcx(u)),
    "expi": expi,
    "expn": expn,
    "hyp1f1": hyp1f1,
    "hyp2f1": hyp2f1,
    "i0_impl": lambda u: exp(larger(u, -u)) * _i0e(u),
    "i1": lambda u: exp(larger(u, -u)) * _i1e(u),
    "truncnorm.logcdf": _truncnorm_logcdf,
    "truncnorm.logpdf": _truncnorm_logpdf,
    "relu": lambda u: larger(u, ZERO),
    "xlogy": lambda a, u: a * log(u),
    "xlog1py": lambda a, u: a * log(total(ONE, u)),
}
"""Functions of jax.numpy, jax.nn and jax.scipy that are traced as one call."""


def _negative(u: Node) -> Node:
    return _less(u, ZERO)


def _outside_unit(u: Node) -> Node:
    return _negative(u) + _negative(1 - u)


def _power_domain(base: Node, exponent: Node) -> Node:
    whole = exponent.op == "const" and exponent.data.is_integer()
    return ZERO if whole else _negative(base)


DOMAINS: dict[str, Callable[..., Node]] = {
    **dict.fromkeys(("log", "log2", "sqrt", "rsqrt", "log1mexp"), _negative),
    **dict.fromkeys(("asin", "acos", "atanh"), lambda u: _outside_unit((u + 1) / 2)),
    **dict.fromkeys(("igamma", "igammac"), lambda a, u: _negative(a) + _negative(u)),
    "regularized_incomplete_beta": lambda a, b, u: _negative(a) + _negative(b) + _outside_unit(u),
    **dict.fromkeys(("acosh", "arccosh"), lambda u: _negative(total(u, -ONE))),
    **dict.fromkeys(
        ("truncnorm.logcdf", "truncnorm.logpdf"),
        lambda u, low, high, centre, scale: _not(_less(low, high)) + _negative(scale),
    ),
    "expn": lambda n, u: _negative(u),
    "hyp2f1": lambda a, b, c, u: _negative(total(ONE, -u)),
    "pow": _power_domain,
    "log1p": lambda u: _negative(total(ONE, u)),
    "logit": _outside_unit,
    "xlogy": lambda a, u: _negative(u),
    "xlog1py": lambda a, u: _negative(total(ONE, u)),
}
"""Positive where an operation gives NaN."""

COMPARISONS = {"lt": ZERO, "gt": ZERO, "le": ZERO, "ge": ZERO, "eq": ZERO, "ne": ONE}
COMPARISONS |= {"is_finite": ZERO}
"""What each gives for a NaN, which is how a formula guards against one."""


def if_undefined(undefined: Node, yes: Node, no: Node) -> Node:
    """`undefined` is a sum of truths, or a selection between such sums."""
    for term in terms(undefined):
        if term.op != "select":
            return yes
        d, *branches = term.args
        no = select(term.data, d, *(if_undefined(branch, yes, no) for branch in branches))
    return no


def never_negative(undefined: Node) -> list[Node]:
    """What cannot be negative wherever the formula is defined, such as the base of a power."""
    tests = (term.args for term in terms(undefined) if term.data == "positive")
    return [-d for d, yes, _ in tests if yes.low > 0]
