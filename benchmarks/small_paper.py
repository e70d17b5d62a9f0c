"""The computing behind one small paper: `small_paper.py WAY LAW`, to be timed as a whole process.

WAY is `scipy`, `lindley`, or `density` for lindley_jax without the cdf. All print the same.
The work is a table of properties, a comparison with three rivals, tests of fit, three predictions
with errors, a censored fit, and a study of 4 x 1000 samples. `small_paper.R` does the same in R.
"""

import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

Formula = Callable[..., Any]

DATA = Path(__file__).parent.parent / "lindley_jax/data/sets/glass_fibres.csv"
GRID, TRUTH, START = [(0.8, 1), (1.5, 1), (3, 2)], (1.5, 1), (2, 0.5)
SIZES, REPS, STOP = [25, 50, 100, 200], 1000, 1.7


def power_akash(m: Any) -> tuple[Formula, Formula]:
    def pdf(x: Any, a: Any, b: Any) -> Any:
        return a * b**3 / (b**2 + 2) * (1 + x ** (2 * a)) * x ** (a - 1) * m.exp(-b * x**a)

    def cdf(x: Any, a: Any, b: Any) -> Any:
        return 1 - (1 + b * x**a * (b * x**a + 2) / (b**2 + 2)) * m.exp(-b * x**a)

    return pdf, cdf


def generalised_lindley(m: Any) -> tuple[Formula, Formula]:
    def lindley(x: Any, b: Any) -> Any:
        return 1 - (1 + b + b * x) / (1 + b) * m.exp(-b * x)

    def pdf(x: Any, a: Any, b: Any) -> Any:
        return a * b**2 / (1 + b) * (1 + x) * m.exp(-b * x) * lindley(x, b) ** (a - 1)

    return pdf, lambda x, a, b: lindley(x, b) ** a


LAWS = {law.__name__: law for law in (power_akash, generalised_lindley)}


def with_lindley(formulas: Formula, x: np.ndarray, with_cdf: bool) -> list[float]:
    import jax.numpy as jnp

    import lindley_jax as lj

    pdf, cdf = formulas(jnp)
    ranges = {"a": lj.positive, "b": lj.positive}
    law = lj.define("new", ranges, pdf=pdf, cdf=cdf if with_cdf else None)
    names = ("mean", "var", "skewness", "kurtosis", "entropy", "median")
    table = [[float(getattr(dist, name)()) for name in names] for dist in (law(*p) for p in GRID)]
    fit = lj.compare(x, [law, "weibull", "gamma", "power_lindley"]).fits["new"]
    fit.gof()
    errors = fit.predict("ppf(0.1)", "mean", "sf(1)").se
    censored = lj.fit(law, lj.Lifetimes(x.clip(0, STOP), x < STOP))
    lj.simulate(law(*TRUTH), SIZES, REPS).summary()
    return [table[1][3], fit.loglik, errors.iloc[1], censored.loglik]


def with_scipy(formulas: Formula, x: np.ndarray) -> list[float]:
    from scipy import integrate, optimize, stats
    from scipy.optimize.elementwise import find_root

    pdf, cdf = formulas(np)

    def mean_of(g: Formula, p: Any) -> float:
        return integrate.quad(lambda t: g(t) * pdf(t, *p), 0, np.inf)[0]

    def quantile(u: Any, p: Any) -> Any:
        return find_root(lambda t, u: cdf(t, *p) - u, (0.0, 200.0), args=(u,)).x

    def loglik(density: Formula, sample: np.ndarray) -> Formula:
        return lambda p: np.log(density(sample, *p) + 1e-300).sum()

    def fitted(f: Formula, start: Any) -> tuple[np.ndarray, float, np.ndarray]:
        best = optimize.minimize(lambda u: -f(np.exp(u)), np.log(start), method="L-BFGS-B")
        p = np.exp(best.x)
        steps = np.diag(1e-4 * p)
        bends = [
            [f(p + u + v) - f(p + u - v) - f(p - u + v) + f(p - u - v) for u in steps]
            for v in steps
        ]
        return p, -best.fun, np.linalg.inv(-np.array(bends) / np.outer(2e-4 * p, 2e-4 * p))

    def properties(p: Any) -> list[float]:
        mean = mean_of(lambda t: t, p)
        m2, m3, m4 = (mean_of(lambda t, r=r: (t - mean) ** r, p) for r in (2, 3, 4))
        entropy = mean_of(lambda t: -np.log(pdf(t, *p) + 1e-300), p)
        return [mean, m2, m3 / m2**1.5, m4 / m2**2, entropy, quantile(0.5, p)]

    table = [properties(p) for p in GRID]
    for rival in (
        lambda t, a, b: a * b * (b * t) ** (a - 1) * np.exp(-((b * t) ** a)),
        lambda t, a, b: stats.gamma.pdf(t, a, scale=1 / b),
        lambda t, a, b: a * b**2 / (b + 1) * (1 + t**a) * t ** (a - 1) * np.exp(-b * t**a),
    ):
        fitted(loglik(rival, x), START)
    p, best, cov = fitted(loglik(pdf, x), START)
    stats.kstest(x, cdf, tuple(p)), stats.cramervonmises(x, cdf, tuple(p))
    asked = lambda p: quantile(0.1, p), lambda p: mean_of(lambda t: t, p), lambda p: 1 - cdf(1, *p)
    slopes = [optimize.approx_fprime(p, quantity, 1e-6) for quantity in asked]
    failures, running = loglik(pdf, x[x < STOP]), (x >= STOP).sum()
    censored = fitted(lambda p: failures(p) + running * np.log(1 - cdf(STOP, *p) + 1e-300), p)[1]
    rng = np.random.default_rng(0)
    for n in SIZES:
        for sample in quantile(rng.random((REPS, n)), TRUTH):
            fitted(loglik(pdf, sample), TRUTH)
    return [table[1][3], best, np.sqrt(slopes[1] @ cov @ slopes[1]), censored]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    way, law, fibres = sys.argv[1], LAWS[sys.argv[2]], np.loadtxt(DATA, skiprows=1)
    print(
        *with_scipy(law, fibres) if way == "scipy" else with_lindley(law, fibres, way != "density")
    )
