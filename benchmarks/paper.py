"""A small paper's computing, as whole processes with no cache, against SciPy and R."""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .small_paper import DATA, LAWS
from .timing import Figure, cold_environment, figure, megabytes

_SCRIPT = Path(__file__).with_name("small_paper.py")
_RUNS = 3


class _Run(NamedTuple):
    seconds: float
    megabytes: float
    numbers: list[float]


def _run(*command: str | Path) -> _Run:
    began = time.perf_counter()
    # Threads only slow SciPy's small matrices down.
    environment = cold_environment(OPENBLAS_NUM_THREADS="1")
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE) as process:
        _, process.returncode, usage = os.wait4(process.pid, 0)
        if process.returncode or not process.stdout:
            raise RuntimeError(f"{command} failed")
        numbers = [float(word) for word in process.stdout.read().split()]
    return _Run(time.perf_counter() - began, megabytes(usage), numbers)


def _against(work: str, ours: _Run, theirs: _Run | None, target: str) -> Figure:
    if theirs is None:
        return figure(work, None, "times the time", target)
    np.testing.assert_allclose(ours.numbers, theirs.numbers, rtol=2e-3, err_msg=work)
    note = f"{ours.seconds:.1f} s in {ours.megabytes:.0f} MB, and {theirs.seconds:.1f} s"
    return figure(work, ours.seconds / theirs.seconds, "times the time", target, note)


def against_peers() -> Iterator[Figure]:
    for law in LAWS:
        ways = ("scipy", "lindley", "density")
        rounds = [[_run(sys.executable, _SCRIPT, way, law) for way in ways] for _ in range(_RUNS)]
        scipy, ours, alone = map(min, zip(*rounds, strict=True))
        yield _against(f"a paper on {law}, against SciPy", ours, scipy, "at most 1")
        yield _against("the same from its density alone", alone, scipy, "at most 1.5")
        if law == "power_akash":
            r = (
                _run("Rscript", _SCRIPT.with_suffix(".R"), DATA)
                if shutil.which("Rscript")
                else None
            )
            yield _against(f"a paper on {law}, against R", ours, r, "")
