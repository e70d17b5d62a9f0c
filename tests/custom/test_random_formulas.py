"""Each value of a random formula is mpmath's or NaN, and is not NaN where float64 is right.

For a longer run, give a range of seeds: `LINDLEY_FORMULAS=0:5000 pytest -k random_formula`.
The formulas need not be laws, so they are rewritten and run without the checks of `define`.
"""

import math
import os
from functools import cache, partial

import jax
import mpmath as mp
import numpy as np
import pytest

from lindley_jax.custom.definition import Definition
from lindley_jax.custom.support import Support
from tests.custom import arithmetic
from tests.custom.arithmetic import Checked, LostDigits, OutOfReach
from tests.custom.grammar import PARAMETERS, formula

EVERYDAY = range(20)
SEEDS = range(*map(int, os.environ.get("LINDLEY_FORMULAS", f"0:{len(EVERYDAY)}").split(":")))
POINTS = 24
UNDERFLOW = 700  # a log beyond this may be given as infinite, as float64 would give it


def points(seed, support):
    """Log times and parameters: mostly of ordinary size, and some far from it."""
    rng = np.random.default_rng(seed)
    z = rng.uniform(-1, 1, POINTS) * np.resize([2, 2, 2, 4, 4, 12, 60, 700], POINTS)
    a, b, c, p = rng.uniform(-1, 1, (4, POINTS)) * np.resize([1.5, 1.5, 2.5, 2.5, 7], POINTS)
    params = {"a": np.exp(a), "b": np.exp(b), "c": c * 1.5, "p": 1 / (1 + np.exp(p))}
    return -abs(z) if support[1] == 1 else a + abs(z) if support[0] == "a" else z, params


def log_density(role, function, x, step, names):
    """NaN where there is none. A tail is differenced."""
    if role.endswith("pdf"):
        return function(x) if role == "logpdf" else log(function(x), names)
    slope = (function(x + x * step) - function(x - x * step)) / (2 * x * step)
    if role in ("cdf", "sf"):
        return log(slope if role == "cdf" else -slope, names)
    return float(function(x) if role == "logcdf" else -function(x)) + log(slope, names)


def log_odds(role, function, x, _, names):
    value = function(x)
    if role in ("cdf", "sf"):
        own, other = log(value, names), log(1 - value, names)
    else:
        value = value if role == "logcdf" else -value
        own, other = float(value), log(-names["expm1"](value), names)
    return own - other if role.endswith("cdf") else other - own


def log(value, names):
    return -math.inf if getattr(value, "value", value) == 0 else float(names["log"](value))


def agree(first, second, tolerance):
    if not math.isfinite(first + second):
        return first == second or (math.isnan(first) and math.isnan(second))
    return abs(first - second) <= tolerance * max(1, 1e-3 * abs(first))


def exact(quantity, drawn, z, params):
    """None if 400 digits are too few."""
    for digits in (60, 400):
        with mp.workdps(digits):
            typed = drawn.function(arithmetic.CHECKED | {"pi": Checked(mp.pi)})
            function = partial(typed, **{name: Checked(v) for name, v in params.items()})
            x, step = Checked(mp.exp(z)), mp.mpf(10) ** -(15 + digits // 10)
            steps = (
                (step, 3 * step) if quantity is log_density and "pdf" not in drawn.role else (0,)
            )
            try:
                runs = [
                    float(quantity(drawn.role, function, x, h, arithmetic.CHECKED)) for h in steps
                ]
            except LostDigits:
                continue
            except OutOfReach:
                break
        if agree(runs[0], runs[-1], 1e-10):
            return runs[0]
    return None


def in_float64(quantity, drawn, z, params):
    """As the formula stands. NaN unless it is steady as x moves a little, so not right by luck."""
    function = partial(drawn.function(arithmetic.FLOAT64), **params)
    with np.errstate(all="ignore"):
        times = np.exp(z + np.array([0, 1e-11, -3e-11]))
        runs = [quantity(drawn.role, function, x, 1e-4, arithmetic.FLOAT64) for x in times]
        return runs[0] if np.ptp(runs) < 1e-8 else math.nan


def rewritten(drawn, z, params):
    """Operation by operation, so that nothing is compiled for one formula alone."""
    support = Support(*drawn.support)
    with jax.enable_x64(True):
        functions = {drawn.role: drawn.function(arithmetic.JAX)}
        curve = Definition("random", PARAMETERS, functions, support).curves[drawn.role]
        inputs = support.at_log(z, params, -math.inf)[0].inputs | params
        density = curve._run(inputs, "density", True)
        if drawn.role.endswith("pdf"):
            return {log_density: np.array(density)}
        return {
            log_density: np.array(density),
            log_odds: np.array(curve._run(inputs, "odds", True)[0]),
        }


def verdict(found, quantity, *place):
    """Right, wrong, NaN, needless NaN or unknown; and the true value if it was sought."""
    if math.isnan(found):
        plain = in_float64(quantity, *place)
        # Where a tail has left 0 to 1 there is no law, and so no density.
        is_void = "pdf" not in place[0].role and math.isnan(in_float64(log_odds, *place))
        truth = None if is_void or math.isnan(plain) else exact(quantity, *place)
        return "needless NaN" if truth is not None and abs(plain - truth) < 1e-9 else "NaN", truth
    if (truth := exact(quantity, *place)) is None:
        return "unknown", truth
    underflows = math.isinf(found) and truth * np.sign(found) > UNDERFLOW
    # Logs so large that a factor of e is lost in their rounding cannot tell +0 from -0.
    underflows |= quantity is log_density and math.isnan(truth) and -math.inf < found < -1e16
    if underflows or agree(truth, found, 1e-6):
        return "right", truth
    # The law is given log x, whose own rounding may matter.
    drawn, z, params = place
    beside = [exact(quantity, drawn, z + way * 4e-15 * (1 + abs(z)), params) for way in (-1, 1)]
    return "right" if None not in beside and min(beside) <= found <= max(beside) else "wrong", truth


@cache
def findings(seed):
    drawn, results = formula(seed), []
    z, params = points(seed, drawn.support)
    for quantity, values in rewritten(drawn, z, params).items():
        for i, found in enumerate(values):
            at = {name: column[i] for name, column in params.items()}
            kind, truth = verdict(found, quantity, drawn, z[i], at)
            place = ", ".join(f"{name} = {value}" for name, value in {"log x": z[i], **at}.items())
            results.append((kind, f"{quantity.__name__} is {found} for {truth} at {place}"))
    return results


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_formula(seed):
    found = findings(seed)
    assert not [text for kind, text in found if kind == "wrong"], formula(seed)
    needless = [text for kind, text in found if kind == "needless NaN"]
    if needless and seed not in EVERYDAY:  # the bound on rounding is sometimes too cautious
        pytest.xfail(f"{formula(seed)}: {needless[0]}")
    assert not needless, formula(seed)


def test_most_values_are_numbers_that_mpmath_confirms():
    kinds = [kind for seed in EVERYDAY[:8] for kind, _ in findings(seed)]
    assert kinds.count("right") > 0.6 * len(kinds)
