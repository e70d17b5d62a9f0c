"""One task in a fresh process, through the public interface, so that any release can run it.

Prints JSON: the seconds that it took, or for `estimates` a study's results.
"""

import json
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import jax.numpy as jnp
import numpy as np
import pandas as pd

import lindley_jax as lj

OBUPL = (2, 2, 0.5, 0.5)
AB = {"a": lj.positive, "b": lj.positive}


def seconds(work: Callable[[], Any]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def compare() -> float:
    data = lj.datasets.load("bladder_cancer")
    return seconds(lambda: lj.compare(data, progress=False))


def _censored_sample(n: int = 100) -> lj.Lifetimes:
    life, limit = 3 * np.random.default_rng(0).weibull(1.5, (2, n)) * [[1], [1.76]]
    return lj.Lifetimes(np.minimum(life, limit), life < limit)  # about 30% are censored


def censored(model: str) -> float:
    return seconds(partial(lj.fit, model, _censored_sample()))


def _own_law() -> lj.Family:
    def cdf(x: Any, a: Any, b: Any) -> Any:
        return (1 - (1 + b * x / (1 + b)) * jnp.exp(-b * x)) ** a

    return lj.define("generalised_lindley", AB, cdf=cdf)


def own_fit() -> float:
    data = _censored_sample()
    return seconds(lambda: lj.fit(_own_law(), data).predict("mean", "ppf(0.1)", "sf(2)"))


def own_regression() -> float:
    data, dose = _censored_sample(), np.linspace(-1, 1, 100)
    frame = pd.DataFrame({"t": data.time * np.exp(dose), "failed": data.event, "dose": dose})

    def work() -> Any:
        found = lj.regress(_own_law(), "dose", frame, time="t", event="failed")
        return found.predict("median", "sf(2)", at={"dose": [0, 1]})

    return seconds(work)


def hazard() -> float:
    x = lj.datasets.load("bladder_cancer")
    law = partial(lj.define, "arctan", AB, hazard=lambda x, a, b: a * jnp.arctan(x / b))
    return seconds(lambda: lj.fit(law(), lj.Lifetimes(x.clip(0, 11), x < 11)))


def fit(model: str) -> float:
    return seconds(partial(lj.fit, model, lj.datasets.load("bladder_cancer")))


def long_fit() -> float:
    return seconds(partial(lj.fit, "weibull", _censored_sample(200_000)))


def study(reps: str) -> float:
    law = lj.family("obupl")(*OBUPL)
    return seconds(lambda: lj.simulate(law, [50, 200, 1000], int(reps), progress=False))


def loop() -> float:
    samples = np.asarray(lj.family("obupl")(*OBUPL).sample(0, (60, 100)))
    return seconds(lambda: [lj.fit("obupl", x) for x in samples])


def again(task: str, *args: str) -> float:
    """The better of a task's second and third runs."""
    return min([globals()[task](*args) for _ in range(3)][1:])


def intervals() -> float:
    fit = lj.fit("lep", lj.datasets.load("windshield_service"))
    asked = (lambda d: d.sf(2.0), lambda d: d.ppf(0.1), lambda d: d.mean())
    return seconds(lambda: [fit.interval(quantity) for quantity in asked])


def methods() -> float:
    law, names = lj.family("obupl")(*OBUPL), ("mle", "mps", "ls", "wls", "cvm", "ad", "rad")
    return seconds(lambda: lj.simulate(law, [50, 100], 200, methods=names, progress=False))


def properties() -> float:
    law = lj.family("obupl")(*OBUPL)
    names = ("mean", "var", "skewness", "median", "mode", "entropy", "hazard_shape")
    return seconds(lambda: [str(getattr(law, name)()) for name in names])


def search() -> float:
    """Warm, summed over five samples."""
    samples = [np.asarray(lj.family("obupl")(*OBUPL).sample(seed, 500)) for seed in range(5)]
    return min(seconds(lambda: [lj.fit("obupl", x) for x in samples]) for _ in range(3))


def searched(model: str, *truth: str) -> list[float]:
    """Warm, for one replicate under `start="search"` at n = 50 and at 200."""
    law = lj.family(model)(*map(float, truth))
    run = partial(lj.simulate, law, start="search", progress=False)
    run([50, 200], 1)
    return [seconds(partial(run, n, 16)) / 16 for n in (50, 200)]


def estimates() -> dict[str, Any]:
    law = lj.family("obupl")(*OBUPL)
    table = lj.simulate(law, [50, 200, 1000], 300, progress=False).estimates()
    names = list(law.params)
    return {
        "status": table.status.tolist(),
        "values": table[names].to_numpy().tolist(),
        "errors": table[[f"{name}_se" for name in names]].to_numpy().tolist(),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", lj.FitWarning)
    import scipy.stats  # noqa: F401 (no import is part of a wait)

    for name in lj.__all__:
        getattr(lj, name)
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
