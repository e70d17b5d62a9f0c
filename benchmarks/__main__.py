"""Run each group of benchmarks in a process of its own, pinned to its number of cores."""

import argparse
import importlib
import json
import os
import platform
import subprocess
import sys
from collections.abc import Iterator
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from .timing import Figure, figure

GROUPS = {  # the function, and its cores
    "agreement": ("releases.agreement", 2),
    "scipy": ("replicates.against_scipy", 1),
    "others": ("replicates.against_others", 1),
    "printed": ("printed.twins", 1),
    "search": ("fits.multi_start", 1),
    "search500": ("releases.search", 1),
    "million": ("fits.long_sample", 1),
    "scaling": ("replicates.scaling", 1),
    "cores": ("replicates.throughput", 2),
    "widths": ("replicates.widths", 1),
    "multi": ("studies.several_starts", 1),
    "profiles": ("studies.profile_coverage", 1),
    "regression": ("regression.against_peers", 1),
    "rows": ("regression.growth", 1),
    "coverage": ("coverage.coefficients", 1),
    "bayes": ("bayes.against_metropolis", 1),
    "calibration": ("bayes.calibration", 1),
    "samplers": ("bayes.methods", 1),
    "study": ("waiting.whole_study", 2),
    "paper": ("paper.against_peers", 2),
    "warm": ("releases.warm", 2),
    "waits": ("releases.waits", 2),
    "commands": ("waiting.commands", 2),
}
# These time a warm sample of a job that would be large, so they ask for the compiler.
_COMPILED = ("replicates.", "printed.", "fits.multi_start", "releases.search", "studies.", "bayes.")
_USUAL = {
    "cpu": [group for group in GROUPS if group != "widths"],
    "gpu": ["scipy", "search", "million", "scaling", "widths", "study"],
}
_PACKAGES = ("lindley_jax", "jax", "numpy", "scipy", "optimistix", "jaxopt", "lifelines")


def _in_process(function: str, cores: int, device: str) -> Iterator[Figure]:
    command = [sys.executable, "-m", "benchmarks", "--worker", function, str(cores)]
    environment = os.environ | {"JAX_PLATFORMS": "cuda" if device == "gpu" else device}
    if function.startswith(_COMPILED):
        environment.setdefault("LINDLEY_JAX_ENGINE", "compile")
    # By default each process claims most of a GPU's memory, and a group starts others of its own.
    environment.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as worker:
        yield from (json.loads(line) for line in worker.stdout or () if line.startswith("{"))
    if worker.returncode:
        raise SystemExit(f"{function} failed")


def _work(function: str, cores: int) -> None:
    if hasattr(os, "sched_setaffinity"):  # before JAX starts its threads
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])
    module, name = function.split(".")
    for result in getattr(importlib.import_module(f".{module}", "benchmarks"), name)():
        print(json.dumps(result), flush=True)


def _figures(group: str, device: str) -> Iterator[Figure]:
    function, cores = GROUPS[group]
    if group != "cores":
        yield from _in_process(function, cores, device)
        return
    (one,), (two,) = (_in_process(function, count, device) for count in (1, cores))
    note = f"{one['work']}: {two['value']:.2f} s and {one['value']:.2f} s"
    yield figure("two cores against one", one["value"] / two["value"], "times faster", "1.7", note)


def _setting(device: str) -> dict[str, Any]:
    processor, versions = platform.processor(), {"python": platform.python_version()}
    with suppress(OSError, StopIteration), open("/proc/cpuinfo") as lines:
        processor = next(line for line in lines if "model name" in line).split(":")[1].strip()
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    with suppress(OSError):
        versions["R"] = subprocess.check_output(["R", "--version"], text=True).split()[2]
    hardware = {"processor": processor, "cores": os.cpu_count(), "device": device}
    with suppress(OSError):
        if device == "gpu":
            hardware["gpu"] = subprocess.check_output(["nvidia-smi", "-L"], text=True).strip()
    return hardware | {"pinned": hasattr(os, "sched_setaffinity"), "versions": versions}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=GROUPS)
    parser.add_argument("--device", choices=("cpu", "gpu"), default="cpu")
    parser.add_argument("--output", type=Path, default=Path(__file__).with_name("results.json"))
    parser.add_argument("--worker", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.worker:
        return _work(options.worker[0], int(options.worker[1]))
    setting, figures = _setting(options.device), []
    print(json.dumps(setting))
    first = ["agreement"] * (options.device == "gpu")  # a wrong answer is not worth timing
    for group in dict.fromkeys(first + (options.only or _USUAL[options.device])):
        for row in _figures(group, options.device):
            value = "skipped" if row["value"] is None else f"{row['value']:.3g} {row['unit']}"
            target = f" (target {row['target']})" * bool(row["target"])
            print(
                f"{row['work']}: {value}{target}",
                *[row["note"]] * bool(row["note"]),
                sep="\n    ",
                flush=True,
            )
            figures.append(row)
            options.output.write_text(json.dumps(setting | {"figures": figures}, indent=1) + "\n")


if __name__ == "__main__":
    main()
