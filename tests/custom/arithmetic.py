"""The names that a typed formula may use, in JAX, in float64 and in mpmath."""

import math
import operator
import random

import jax.numpy as jnp
import jax.scipy.special as jsp
import mpmath as mp
import numpy as np
from scipy import special

_ELEMENTARY = "exp expm1 log log1p log2 sqrt cbrt sin cos tan arctan sinh cosh tanh arcsinh arcsin"
_PIECEWISE = "abs sign maximum minimum where nan_to_num"
_SPECIAL = "erf erfc erfcx erfinv ndtr log_ndtr expit gamma gammaln digamma beta gammainc gammaincc"
_SPECIAL += " betainc i0 i1 i0e exp1 expi expn hyp1f1 hyp2f1"


def _names(numpy, scipy_special):
    found = {name: getattr(numpy, name) for name in f"{_ELEMENTARY} {_PIECEWISE} logaddexp".split()}
    return found | {name: getattr(scipy_special, name) for name in _SPECIAL.split()}


JAX = _names(jnp, jsp) | {"pi": math.pi}
FLOAT64 = _names(np, special) | {"pi": math.pi}
# SciPy's takes minutes at some large arguments.
FLOAT64["hyp1f1"] = lambda a, b, x: special.hyp1f1(a, b, x if abs(x) < 1e6 else math.nan)


class OutOfReach(Exception):
    """A number too large for mpmath to go on with in reasonable time."""


def _within(function, largest):
    def limited(*args):
        if any(abs(arg) > largest for arg in args):
            raise OutOfReach
        return function(*args)

    return limited


_exp = _within(mp.exp, 1e308)
_erfc = _within(mp.erfc, 1e150)


def _power(base, exponent):
    if base and abs(exponent * mp.mag(base)) > 1e308:
        raise OutOfReach
    return base**exponent


def _expn(n, x):
    if 0 < x < 1e-300:
        raise OutOfReach
    return mp.expint(n, x)


def _gammainc(a, x):
    return mp.gammainc(a, 0, x, regularized=True) if x < a + 1 else 1 - _gammaincc(a, x)


def _gammaincc(a, x):
    return mp.gammainc(a, x, mp.inf, regularized=True)


MPMATH = {
    name: getattr(mp, name) for name in ("log", "log1p", "sqrt", "sign", "erfinv", "beta")
} | {
    **{name: _within(getattr(mp, name), 1e30) for name in ("sin", "cos", "tan", "gamma")},
    **{name: _within(getattr(mp, name), 1e300) for name in ("expm1", "sinh", "cosh", "digamma")},
    **{name: _within(getattr(mp, name), 1e30) for name in ("hyp1f1", "hyp2f1")},
    "exp": _exp,
    "log2": lambda x: mp.log(x, 2),
    "cbrt": lambda x: mp.sign(x) * mp.cbrt(abs(x)),
    "tanh": _within(mp.tanh, 1e300),
    "arctan": mp.atan,
    "arcsin": mp.asin,
    "arcsinh": mp.asinh,
    "logaddexp": lambda a, b: mp.log(_exp(a) + _exp(b)),
    "erf": _within(mp.erf, 1e150),
    "erfc": _erfc,
    "erfcx": lambda x: _erfc(x) * mp.exp(mp.fmul(x, x, exact=True)),
    "ndtr": lambda x: _erfc(-x / mp.sqrt(2)) / 2,
    "log_ndtr": lambda x: (
        mp.log(_erfc(-x / mp.sqrt(2)) / 2) if x < 0 else mp.log1p(-_erfc(x / mp.sqrt(2)) / 2)
    ),
    "expit": lambda x: 1 / (1 + _exp(-x)),
    "gammaln": _within(lambda x: mp.re(mp.loggamma(x)), 1e300),
    "gammainc": _within(lambda a, x: _gammainc(a, x) if x >= 0 else mp.nan, 1e300),
    "gammaincc": _within(_gammaincc, 1e300),
    "betainc": lambda a, b, x: mp.betainc(a, b, 0, x, regularized=True) if 0 <= x <= 1 else mp.nan,
    "i0": _within(lambda x: mp.besseli(0, x), 1e300),
    "i1": _within(lambda x: mp.besseli(1, x), 1e300),
    "i0e": _within(lambda x: mp.besseli(0, x) * mp.exp(-abs(x)), 1e300),
    "exp1": _within(mp.e1, 1e300),
    "expi": _within(mp.ei, 1e300),
    "expn": _within(_expn, 1e300),
    "abs": abs,
    "maximum": max,
    "minimum": min,
    "where": lambda test, yes, no: yes if test else no,
    "nan_to_num": lambda x: mp.mpf(0) if mp.isnan(x) else x,
    "pi": mp.pi,
}
_jolts = random.Random(0)


class LostDigits(Exception):
    """The working precision is too low."""


class Checked:
    """A real number in mpmath, or NaN, beside a twin that is jolted at every inexact step.

    Where the two part, `LostDigits` is raised. So a value, a sign or a NaN that comes out is sure.
    """

    def __init__(self, value, twin=None):
        self.value = mp.mpf(value)
        self.twin = self.value if twin is None else twin

    def __lt__(self, other):
        return (self - other).value < 0

    def __gt__(self, other):
        return (self - other).value > 0

    def __neg__(self):
        return Checked(-self.value, -self.twin)

    def __float__(self):
        return float(self.value)


def _checked(number):
    return number if isinstance(number, Checked) else Checked(number)


def _lifted(name, function):
    def call(*numbers):
        args = list(map(_checked, numbers))
        values, twins = [arg.value for arg in args], [arg.twin for arg in args]
        if any(map(mp.isnan, values)) and name not in ("where", "nan_to_num"):
            return Checked(mp.nan)
        try:
            value, twin = function(*values), function(*twins)
        except (ZeroDivisionError, OverflowError, ValueError, mp.libmp.NoConvergence) as error:
            raise OutOfReach from error
        if not isinstance(value, mp.mpf) or mp.isnan(value):
            return Checked(mp.nan)
        if mp.isinf(value):
            raise OutOfReach
        if name not in _PIECEWISE.split() and all(twins) and (name, twins[0]) != ("pow", 1):
            twin += twin * mp.eps * _jolts.choice([-1, 1]) * _jolts.uniform(100, 1000)
        if not abs(twin - value) <= abs(value) * 1e-15:
            raise LostDigits
        return Checked(value, twin)

    return call


for _name in ("add", "sub", "mul", "truediv", "pow"):
    _operation = _lifted(_name, _power if _name == "pow" else getattr(operator, _name))
    setattr(Checked, f"__{_name}__", _operation)
    setattr(Checked, f"__r{_name}__", lambda self, other, run=_operation: run(other, self))

CHECKED = {name: _lifted(name, MPMATH[name]) for name in MPMATH if name != "pi"}
