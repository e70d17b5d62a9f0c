"""What honest starts and profile intervals cost a study. Times are warm, and include the pilot."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import lindley_jax as lj

from .laws import TRUTHS
from .releases import FIRST, released, run_task
from .timing import Figure, best_time, figure

_REPS, _SEARCHED = 1000, 100


def several_starts() -> Iterator[Figure]:
    for model, truth in (TRUTHS | {"lep": (1.0, 0.4, 1.0)}).items():
        with released(FIRST) as old:
            then = old and run_task(f"searched {model} {' '.join(map(str, truth))}", old)
        run = partial(lj.simulate, lj.family(model)(*truth), progress=False)
        run([50, 200], 1, start="multi")
        for n, theirs in zip((50, 200), then or (None, None), strict=True):
            seconds, multi = best_time(partial(run, n, _REPS, start="multi"), runs=1)
            search = run(n, _SEARCHED, start="search")
            gaps = multi.estimates().loglik[:_SEARCHED] - search.estimates().loglik
            work, agree = f"{model}, n = {n}: multi", 100 * np.mean(abs(gaps) < 0.01)
            yield figure(f"{work} reaches the search", agree, "%", "95", f"of {_SEARCHED}")
            ours, work = seconds / _REPS, f"{work} against {FIRST}'s search"
            note = f"{1e3 * ours:.1f} ms a replicate"
            yield figure(work, theirs and theirs / ours, "times faster", "20", note)


def profile_coverage() -> Iterator[Figure]:
    for n in (20, 200):
        run = partial(lj.simulate, lj.family("weibull")(1.5, 2), n, 4 * _REPS, progress=False)
        wald, profile = (best_time(partial(run, interval=i))[0] for i in ("wald", "profile"))
        work, note = f"weibull, n = {n}: profile against Wald", f"{profile:.2f} s and {wald:.3f} s"
        yield figure(work, profile / wald, "times the time", "at most 10", note)
