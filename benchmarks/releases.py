"""Against earlier releases, taken from the git history; and one device against another."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from .timing import Figure, cold_environment, figure

FIRST, LATEST = "d499e7e", "6796848"
_ROOT = Path(__file__).parent.parent
_AGREEMENT = 1e-4
_WAITS = {
    "compare": ("a first compare", "3"),
    "censored bepl": ("a first censored bepl fit", "2"),
    "properties": ("a law's first properties", "5"),
    "own_fit": ("an own law's censored fit, with predictions", "5"),
    "own_regression": ("its regression, with predictions", "5"),
    "hazard": ("a censored fit from a hazard with no closed integral", "10"),
    "intervals": ("three fit.interval calls", ""),
    "methods": ("a seven-method study of 2 x 200", ""),
}
_WARM = {
    "again fit weibull": "a repeated weibull fit",
    "again fit obupl": "a repeated obupl fit",
    "again properties": "a law's properties, repeated",
    "again compare": "a repeated compare",
    "again study 1000": "a repeated study of 3 x 1000",
    "again study 20000": "a repeated study of 3 x 20,000",
    "again long_fit": "a repeated censored weibull fit of 200,000 rows",
    "loop": "obupl fits of 60 new samples in turn",
}


@contextmanager
def released(commit: str) -> Iterator[Path | None]:
    """A temporary copy of the release's package; None without git or its history."""
    command = ["git", "archive", commit, "lindley_jax"]
    try:
        packed = subprocess.run(command, cwd=_ROOT, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        yield None
        return
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(packed)) as tar:
        tar.extractall(folder, filter="data")
        yield Path(folder)


def run_task(task: str, root: Path = _ROOT, **settings: str) -> Any:
    command = [sys.executable, "-P", str(_ROOT / "benchmarks/tasks.py"), *task.split()]
    environment = cold_environment(PYTHONPATH=str(root), **settings)
    return json.loads(subprocess.check_output(command, env=environment))


def _ratio(task: str, work: str, target: str, old: Path | None) -> Figure:
    if old is None:
        return figure(work, None, "times faster", target)
    now, then = run_task(task), run_task(task, old)
    return figure(work, then / now, "times faster", target, f"{now:.2f} s and {then:.2f} s")


def waits() -> Iterator[Figure]:
    with released(LATEST) as old:
        for task, (work, target) in _WAITS.items():
            yield _ratio(task, f"{work}, against {LATEST}", target, old)


def warm() -> Iterator[Figure]:
    with released(LATEST) as old:
        for task, work in _WARM.items():
            yield _ratio(task, f"{work}, against {LATEST}", "0.9", old)


def search() -> Iterator[Figure]:
    with released(FIRST) as old:
        yield _ratio("search", f"five obupl searches at n = 500, against {FIRST}", "3", old)


def _gap(work: str, ours: Any, theirs: Any) -> Figure:
    unit, target = "standard errors", f"at most {_AGREEMENT:g}"
    if theirs is None:
        return figure(work, None, unit, target)
    status = np.array([ours["status"], theirs["status"]])
    both, differ = (status == "converged").all(axis=0), status[0] != status[1]
    gaps = abs(np.subtract(ours["values"], theirs["values"])) / theirs["errors"]
    gap = gaps[both].max() if differ.mean() < 0.01 else np.inf
    return figure(work, gap, unit, target, f"{differ.sum()} of {len(both)} differ in status")


def agreement() -> Iterator[Figure]:
    """Without a GPU, a CPU in its layout takes its place. A disagreement ends the run."""
    on_cpu = run_task("estimates", JAX_PLATFORMS="cpu", LINDLEY_JAX_LANES="8")
    if os.environ.get("JAX_PLATFORMS", "cpu") == "cpu":
        name, wide = "the GPU layout on the CPU", run_task("estimates", LINDLEY_JAX_LANES="1024")
    else:
        name, wide = "the GPU", run_task("estimates")
    yield (found := _gap(f"estimates of {name} against the CPU's own", wide, on_cpu))
    if not found["value"] <= _AGREEMENT:
        raise SystemExit(f"{name} disagrees with the CPU, so nothing is timed")
    with released(FIRST) as old:
        then = old and run_task("estimates", old, JAX_PLATFORMS="cpu", LINDLEY_JAX_LANES="8")
    yield _gap(f"estimates against {FIRST}'s", on_cpu, then)
