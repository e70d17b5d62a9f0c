"""Compiling is most of the tests' time, so it is done cheaply, and once for the whole run."""

import gc
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import jax
import pytest
from jax.experimental.compilation_cache import compilation_cache

from lindley_jax.runtime import compiler, disk_cache, engine

# Tracing makes so many small objects that the default pace of collection is much of its cost.
gc.set_threshold(200_000, 20, 20)

# The solver alone is always optimised: that costs a fifth more to compile, and runs 7 times faster.
compiler._CPU_OPTIONS = {"xla_backend_optimization_level": 3} | compiler._CPU_OPTIONS

RUN_FOLDER = "LINDLEY_TEST_FOLDER"
JAX_CACHE = "JAX_COMPILATION_CACHE_DIR"


def pytest_addoption(parser):
    parser.addoption("--optimise", action="store_true", help="compile as for a user, not cheaply")


def pytest_configure(config):
    """Workers and commands inherit all this through the environment."""
    if hasattr(config, "workerinput"):
        return
    os.environ[RUN_FOLDER] = folder = tempfile.mkdtemp(prefix="lindley-tests-")
    config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))
    os.environ.setdefault(JAX_CACHE, str(Path(folder, "jax")))
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.0)
    point_jax_at(os.environ[JAX_CACHE])
    if not config.getoption("optimise"):
        os.environ["XLA_FLAGS"] = f"{cheap_flags()} {os.environ.get('XLA_FLAGS', '')}".strip()


def cheap_flags():
    """XLA ends a process on a flag that it does not know, so the passing one is tried apart."""
    unoptimised, older_emitter = (
        "--xla_backend_optimization_level=0",
        "--xla_cpu_use_fusion_emitters=false",
    )
    trial = subprocess.run(
        [sys.executable, "-c", "import jax; jax.devices('cpu')"],
        env=os.environ | {"XLA_FLAGS": older_emitter},
        capture_output=True,
    )
    return unoptimised if trial.returncode else f"{unoptimised} {older_emitter}"


def point_jax_at(folder):
    jax.config.update("jax_compilation_cache_dir", folder)
    compilation_cache.reset_cache()


@pytest.fixture(autouse=True)
def shared_programs(monkeypatch):
    """The workers and commands of one run share compiled programs, and leave the user's alone."""
    cache = Path(os.environ[RUN_FOLDER], "cache")
    monkeypatch.setenv("XDG_CACHE_HOME", str(cache))
    monkeypatch.setattr(disk_cache, "folder", cache / "lindley_jax")


def forget_work():
    for account in filter(None, engine._accounts.values()):
        account.program.work_done = 0


@pytest.fixture(autouse=True, scope="module")
def no_work_carried_over():
    """Or whether a file's calls are interpreted would depend on which files ran before it."""
    forget_work()


@pytest.fixture
def as_a_new_process(monkeypatch):
    monkeypatch.delenv(engine.SWITCH, raising=False)
    forget_work()


@pytest.fixture
def compiled(monkeypatch):
    monkeypatch.setenv(engine.SWITCH, "compile")


@pytest.fixture
def interpreted(monkeypatch):
    monkeypatch.setenv(engine.SWITCH, "interpret")


@pytest.fixture
def without_jax_cache(monkeypatch):
    """For tests of the package's own cache, which gives way to JAX's."""
    shared = os.environ[JAX_CACHE]
    monkeypatch.delenv(JAX_CACHE)
    point_jax_at(None)
    yield
    point_jax_at(shared)
