"""A file of every stored format, and what it means: `python tests/interface/stored.py FOLDER`.

It uses whichever lindley_jax is on the path, so run it with a release there.
"""

import json
import sys
import warnings
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import pandas as pd

import lindley_jax as lj

AB = {"a": lj.positive, "b": lj.positive}
TIMES = np.array([0.4, 0.7, 0.9, 1.1, 1.3, 1.6, 2.0, 2.7, 3.1, 4.4])
AT = {"age": [45, 70], "site": ["north", "west"]}
CENSORINGS = (None, "random:rate=0.3", "type1:time=1", "type2:failures=30")


def own_laws():
    """One for each way in which a user's law finds its tails and quantiles."""

    def pdf(x, a, b):
        return a * b**3 / (b**2 + 2) * (1 + x ** (2 * a)) * x ** (a - 1) * jnp.exp(-b * x**a)

    return [
        lj.define("stored_cdf", AB, cdf=lambda x, a, b: (1 - jnp.exp(-b * x)) ** a),
        lj.define("stored_pdf", AB, pdf=pdf),
        lj.define("stored_hazard", AB, hazard=lambda x, a, b: a * jnp.arctan(x / b)),
        lj.define("stored_ppf", AB, ppf=lambda p, a, b: (p / (1 - p)) ** (1 / a) / b),
    ]


def studies(own):
    """The arguments of `simulate`, by the version of the checkpoint."""
    plain = {"dist": own(1.5, 1), "sizes": 20, "reps": 4, "methods": ("mle", "mps")}
    return {2: plain, 3: plain | {"quantities": "sf(1)", "interval": "profile"}}


def results(own):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"age": rng.uniform(40, 80, 60), "site": ["west", "north", "east"] * 20})
    life = np.exp(frame.age / 50) * rng.weibull(2, 60)
    frame = frame.assign(time=life.clip(0, 4), event=life < 4)
    censored = lj.Lifetimes(TIMES, TIMES < 3)
    weighted = lj.Lifetimes(TIMES, TIMES < 3, weights=np.linspace(0.5, 2, 10))
    priors = {"a": "gamma(2, 1)", "b": "lognormal(0, 1)"}
    columns = {"time": "time", "event": "event"}
    return {
        "fit-1": lj.fit(own, censored),
        "fit-2": lj.fit("gamma", weighted),
        "comparison-1": lj.compare(TIMES, [own, "weibull"]),
        "comparison-2": lj.compare(weighted, ["lindley", "weibull"]),
        "regression-1": lj.regress(own, "bs(age, df=4) + site", frame, on={"a": "site"}, **columns),
        "regression-1-ranked": lj.regress(["weibull", "lognormal"], "age * site", frame, **columns),
        "posterior-1": lj.posterior(own, censored, priors),
        "study-1": lj.simulate(**studies(own)[2]),
        "study-2": lj.simulate(**studies(own)[3]),
    }


def meaning(result):
    """The numbers that a user would take from a result."""
    if isinstance(result, lj.Study):
        table = result.summary()
    elif isinstance(best := getattr(result, "best", result), lj.Regression):
        table = best.predict("median", "sf(2)", at=AT)
    else:
        table = best.predict("median", "sf(2)")
    return table.select_dtypes("float").to_numpy().ravel().tolist()


def streams(own):
    """Every thirteenth draw, which reaches into the second tile of a study's sample."""
    names = ("weibull", "obupl", "gamma", "bepl", "weighted_lindley", "mixture(weibull, gamma)")
    found = {}
    for family in [*map(lj.family, names), *own]:
        law = family(*np.linspace(1.5, 0.6, len(family.parameters)))
        found[f"{family.name} sample"] = np.asarray(law.sample(7, 40))[::13].tolist()
        for censoring in CENSORINGS if family.name in ("weibull", "stored_cdf") else [None]:
            data = lj.simulate(law, 40, 2, seed=3, censoring=censoring).replicate(40, 1)
            found[f"{family.name} {censoring}"] = getattr(data, "time", data)[::13].tolist()
    return found


if __name__ == "__main__":
    warnings.simplefilter("ignore", lj.FitWarning)
    folder, own, record = Path(sys.argv[1]), own_laws(), {}
    folder.mkdir()
    for name, result in results(own[0]).items():
        result.save(folder / f"{name}.json")
        record[name] = meaning(result)
    for version, arguments in studies(own[0]).items():
        lj.simulate(**arguments, checkpoint=folder / f"checkpoint-{version}")
    for name, numbers in {"meanings": record, "streams": streams(own)}.items():
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in numbers.items())
        (folder / f"{name}.txt").write_text("{\n" + ",\n".join(lines) + "\n}\n")
