"""The cache is only a short cut: it never breaks a run, nor loads what others could write."""

import os
import pickle
import tomllib
import zlib
from collections import OrderedDict
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.experimental import serialize_executable
from jax.experimental.compilation_cache import compilation_cache

import lindley_jax as lj
from lindley_jax.estimation import pointwise
from lindley_jax.models import exponential
from lindley_jax.runtime import compiler, disk_cache, programs

pytestmark = [pytest.mark.compiler, pytest.mark.usefixtures("without_jax_cache", "compiled")]
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX modes")
X = np.arange(1.0, 9.0)


def small(family, x):
    return jnp.sin(x) * 2 + jnp.cumsum(x)


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run a program as a new process would; gives the number of compilations."""
    monkeypatch.setattr(disk_cache, "folder", tmp_path / "outer" / "cache")
    compile_, made = compiler._compile, []
    monkeypatch.setattr(compiler, "_compile", lambda *args: made.append(1) or compile_(*args))

    def run(forget=True):
        made.clear()
        if forget:
            monkeypatch.setattr(compiler, "_programs", OrderedDict())
        found = programs.run(small, exponential, (), X)
        np.testing.assert_allclose(found, np.sin(X) * 2 + np.cumsum(X), rtol=1e-13)
        return len(made)

    return run


def point_jax_at(folder, least_seconds):
    jax.config.update("jax_compilation_cache_dir", folder)
    jax.config.update("jax_persistent_cache_min_compile_time_secs", least_seconds)
    compilation_cache.reset_cache()


@pytest.fixture
def jax_cache(tmp_path):
    least = jax.config.values["jax_persistent_cache_min_compile_time_secs"]
    point_jax_at(str(tmp_path / "jax"), 0.0)
    yield
    point_jax_at(None, least)


def test_a_program_from_jaxs_cache_is_not_stored_again(run, jax_cache, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(disk_cache, "folder", None)
        run()
    run()
    assert not list(disk_cache.folder.iterdir())
    point_jax_at(None, 0.0)
    assert (run(), run()) == (1, 0)


def test_an_entry_without_its_machine_code_is_rebuilt(run):
    run()
    (path,) = disk_cache.folder.iterdir()
    loaded = serialize_executable.deserialize_and_load(
        *pickle.loads(zlib.decompress(path.read_bytes()))
    )
    path.write_bytes(zlib.compress(pickle.dumps(serialize_executable.serialize(loaded))))
    run()  # a later XLA may keep the code, and then has nothing to rebuild
    assert run() == 0


def test_an_entry_that_fails_only_when_its_result_is_fetched_is_rebuilt(run, monkeypatch):
    class Late:
        def __array__(self, *args, **options):
            raise jax.errors.JaxRuntimeError("NOT_FOUND")

    run()
    with monkeypatch.context() as patch:
        patch.setattr(
            serialize_executable, "deserialize_and_load", lambda *a, **k: lambda x: Late()
        )
        assert (run(), run(forget=False)) == (1, 0)
    assert run() == 0


@pytest.mark.parametrize(
    ("name", "value", "compilations"),
    [
        ("jax_disable_most_optimizations", True, 1),
        ("jax_optimization_level", "O0", 1),
        ("jax_exec_time_optimization_effort", -1.0, 1),
        ("jax_log_compiles", True, 0),
        ("jax_traceback_filtering", "off", 0),
        ("jax_persistent_cache_min_compile_time_secs", 5.0, 0),
        ("jax_threefry_partitionable", False, 0),
    ],
)
def test_the_key_holds_the_settings_that_change_the_code(run, name, value, compilations):
    if name not in jax.config.values:
        pytest.skip(f"this JAX has no {name}")
    before = jax.config.values[name]
    jax.config.update(name, value)
    try:
        run()
    finally:
        jax.config.update(name, before)
    assert run() == compilations


def test_the_key_holds_a_context_in_memory_too(run):
    run()
    with jax.default_matmul_precision("bfloat16"):
        assert (run(forget=False), run()) == (1, 0)


@posix
@pytest.mark.parametrize(
    ("where", "mode", "trusted"),
    [
        ("outer", 0o755, True),
        ("outer", 0o1777, True),
        ("outer", 0o777, False),
        ("outer", 0o770, False),
        (".", 0o707, False),
        ("outer/cache", 0o1777, False),
        ("outer/cache/*", 0o666, False),
    ],
)
def test_every_level_is_checked(run, tmp_path, where, mode, trusted):
    run()
    (path,) = [tmp_path] if where == "." else tmp_path.glob(where)
    path.chmod(mode)
    assert run() == (not trusted)


@pytest.mark.skipif(os.name != "posix" or os.getuid() != 0, reason="only root can give a file away")
@pytest.mark.parametrize("where", ["outer", "outer/cache", "outer/cache/*"])
def test_every_owner_is_checked(run, tmp_path, where):
    run()
    os.chown(next(tmp_path.glob(where)), 12345, -1)
    assert run() == 1


@posix
def test_links(run, tmp_path, monkeypatch):
    run()
    (program,) = disk_cache.folder.iterdir()
    program.symlink_to(program.rename(tmp_path / "elsewhere"))
    assert (run(), run()) == (1, 0)
    (tmp_path / "links").mkdir(0o700)
    (tmp_path / "links/cache").symlink_to("../outer/cache")
    monkeypatch.setattr(disk_cache, "folder", tmp_path / "links/cache")
    assert run() == 0
    for exposed in ("links", "outer"):
        (tmp_path / exposed).chmod(0o777)
        assert run() == 1
        (tmp_path / exposed).chmod(0o700)


@posix
def test_cache_turns_it_on_or_says_why_not(tmp_path, monkeypatch):
    monkeypatch.setattr(disk_cache, "folder", None)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setenv("LINDLEY_NO_CACHE", "1")
    assert lj.cache() is disk_cache.folder is None
    monkeypatch.delenv("LINDLEY_NO_CACHE")
    tmp_path.chmod(0o777)
    with pytest.warns(UserWarning, match="closed to others"):
        assert lj.cache() is disk_cache.folder is None
    tmp_path.chmod(0o700)
    assert lj.cache() == disk_cache.folder == tmp_path / "lindley_jax"


@pytest.mark.parametrize("keyed", [True, False])
def test_laws_never_share_a_kept_program(keyed, tmp_path, monkeypatch):
    monkeypatch.setattr(disk_cache, "folder", tmp_path)
    if not keyed:
        monkeypatch.setattr(lj.Family, "__program_key__", lambda family: None)
    for name, log_sf in (("exponential", -2), ("lindley", np.log(5 / 3) - 2)):
        log_odds = pointwise.log_odds(lj.family(name), np.array([2.0]), np.zeros(()))
        assert -np.logaddexp(0, log_odds) == pytest.approx(log_sf)
    assert len(list(tmp_path.iterdir())) == 2 * keyed


def test_the_jax_that_warns_on_loading_is_not_allowed():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    floors = dict(line.split(">=") for line in project["dependencies"] if ">=" in line)
    for name in ("jax", "jaxlib"):
        assert tuple(map(int, floors[name].split("."))) >= (0, 10, 2)
