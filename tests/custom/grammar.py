"""Random formulas, made of what papers print. Each is text that runs in JAX, NumPy and mpmath."""

import math
import random
import re
from typing import NamedTuple

import lindley_jax as lj

PARAMETERS = {"a": lj.positive, "b": lj.positive, "c": lj.real, "p": lj.interval(0, 1)}

# A capital letter stands for one of its own line's choices. The first few of each end a branch.
RULES = {
    # A positive constant.
    "K": (7, "a; b; a; b; p; 2; 0.5; (a + 1); (1 / b); (a * b); (a / b); (1 - p); exp(c); 1000"),
    # Anything at all.
    "E": (
        7,
        "x; x; (K * x); (x - K); (x / K); K; c; (E + E); (E - E); (E * E); (E * E); (E / E); (-E);"
        " (1 - E); (1 + E); exp(E); exp(-E); exp(-H); expm1(E); log(E); log(H); log1p(E); sqrt(E);"
        " (E ** K); (abs(E) ** K); (K ** E); (E ** 2); (E ** 3); (H ** c); abs(E); H; G; G;"
        " where(E < E, E, E); where(x < K, E, E); maximum(E, E); minimum(E, K); (sign(E) * E);"
        " sin(E); cos(E); arctan(E); tanh(E); sinh(E); cosh(E); arcsinh(E); erf(E); erfc(E);"
        " ndtr(E); gammaln(H); nan_to_num(E ** K); cbrt(E); log2(H); logaddexp(E, E); expit(E); X",
    ),
    # A special function that is dear to evaluate.
    "X": (
        0,
        "erfcx(E); erfcx(H); i0(H); i0e(E); i1(H); exp1(H); expi(E); expn(2, H); gamma(H);"
        " digamma(H); erfinv(G); log_ndtr(E); hyp1f1(a, b, E); hyp2f1(a, p, b, -H);"
        " hyp2f1(1, b, b + 1, G)",
    ),
    # A cumulative hazard.
    "H": (
        4,
        "x; (K * x); ((x / K) ** K); (K * x ** K); (K * H); (H ** K); (H + H); (H * H);"
        " (exp(H) - 1); (exp(H) - 1); ((exp(c * H) - 1) / c); log(1 + H); ((1 + H) ** K - 1);"
        " (H * exp(K * x)); (-log(1 - G)); (G / (1 - G)); sinh(H); arcsinh(H); maximum(H - K, 0);"
        " (minimum(x, a) + K * maximum(x - a, 0)); ((x - a) * abs(x - a) ** b + a ** (b + 1));"
        " (K * x + c * x ** 2 / 2); exp(K * x - K / x)",
    ),
    # A cdf. Within one choice, every G is the same, and so is every H.
    "G": (
        5,
        "(1 - exp(-H)); (1 - exp(-H)); (H / (1 + H)); exp(-1 / H); (1 - (1 + H) ** -K);"
        " (1 - (1 + a * H / (a + 1)) * exp(-a * H)); (G ** K); (1 - (1 - G) ** K);"
        " (1 - (1 - G ** K) ** K); (G / (1 - (1 - b) * (1 - G))); ((a ** G - 1) / (a - 1));"
        " ((exp(c * G) - 1) / (exp(c) - 1)); (G ** a / (G ** a + (1 - G) ** a));"
        " ((1 + p) * G - p * G ** 2); (p * G); (p * G + (1 - p) * (1 - exp(-H))); sin(pi / 2 * G);"
        " (log(1 - p * G) / log(1 - p)); (2 / pi * arctan(H)); tanh(H); erf(H); ndtr(log(H) / K);"
        " (G * (1 - log(G))); where(H < 1, H / 2, 1 - 1 / H / 2); minimum(H, 1); tan(pi / 4 * G);"
        " (1 - nan_to_num((1 - H) ** K)); ((ndtr(H - c) - ndtr(-c)) / ndtr(c)); gammainc(K, H);"
        " (1 - maximum(1 - c * H, 0) ** (1 / c)); betainc(a, b, G); ((1 - exp(-K * b)) * G)",
    ),
}
ROLES = {
    "cdf": "G; G; G; G; E",
    "sf": "1 - G; exp(-H); exp(-E); G",
    "cumhazard": "H; E",
    "logcdf": "log(G); -1 / H",
    "pdf": "E; E; E * exp(-H); K * H ** (K - 1) * exp(H) * exp(-K * (exp(H) - 1)); G * (1 - G) * E",
    "logpdf": "E; E - H",
}
SUPPORTS = [(0.0, math.inf)] * 8 + [(0.0, 1.0), ("a", math.inf)]
_LONGEST = 260  # characters


class Formula(NamedTuple):
    role: str
    text: str
    support: tuple

    def function(self, names):
        return eval(f"lambda x, {', '.join(PARAMETERS)}: {self.text}", dict(names))


def _expanded(pattern, depth, rng):
    same = {}

    def choice(match):
        letter = match[0]
        if letter not in same or letter in "EK":
            simple, choices = RULES[letter][0], RULES[letter][1].split("; ")
            chosen = rng.choice(choices if depth > 0 or not simple else choices[:simple])
            same[letter] = _expanded(chosen, depth - rng.choice([1, 1, 2]), rng)
        return same[letter]

    return re.sub("[A-Z]", choice, pattern)


def formula(seed):
    rng = random.Random(seed)
    while True:
        role = rng.choice([*ROLES, "cdf", "pdf"])
        text = _expanded(rng.choice(ROLES[role].split("; ")), rng.choice([2, 3, 3, 4]), rng)
        if re.search(r"\bx\b", text) and len(text) <= _LONGEST:
            return Formula(role, text, rng.choice(SUPPORTS))
