"""However a study is cut up, interrupted or spread out, its results are the same."""

import errno
import multiprocessing
import os
import re
import signal
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import cache, partial

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import lindley_jax as lj
from lindley_jax.models import exponential, weibull
from lindley_jax.runtime import compiler
from lindley_jax.runtime.devices import default_device
from lindley_jax.runtime.layout import Layout
from lindley_jax.simulation import blocks, kernel

pytestmark = pytest.mark.xdist_group("simulation")

study = partial(lj.simulate, exponential(2), sizes=range(10, 50, 5), reps=600, seed=3)
STUDY = "lj.simulate(lj.family('exponential')(2), range(10, 50, 5), 600, 3, {})"


@cache
def expected():
    return study().estimates()


def assert_same(found, tolerance=0):
    assert_frame_equal(found.estimates(), expected(), rtol=tolerance, atol=0)


def python(code, **environment):
    # Compiled as here, for the last digit depends on how far a program is optimised.
    alike = f"lj.runtime.compiler._CPU_OPTIONS = {compiler._CPU_OPTIONS!r}"
    imports = "import os, lindley_jax as lj, lindley_jax.runtime.compiler"
    command = [sys.executable, "-c", f"{imports}\n{alike}\n{code}"]
    return subprocess.run(command, env=os.environ | environment, timeout=300).returncode


def test_a_replicate_depends_only_on_seed_scenario_size_and_index():
    design = lj.simulate(weibull(1.5, 2), 40, reps=100)._design
    run = partial(blocks.run, design, device=default_device())
    whole = run(blocks.Block(0, 40, "mle", 0, 100))
    parts = [run(blocks.Block(0, 40, "mle", first, 13)) for first in range(0, 100, 13)]
    np.testing.assert_array_equal(np.concatenate(parts)[:100], whole)
    np.testing.assert_array_equal(run(blocks.Block(0, 40, "mle", 73, 1))[0], whole[73])
    np.testing.assert_array_equal(run(blocks.Block(0, 40, "mle", 0, 1500))[:100], whole)
    wider = lj.simulate([weibull(1, 1), weibull(1.5, 2)], [9, 40], reps=700).estimates()
    assert wider.query("scenario == 1 and n == 40").beta[:100].tolist() == whole[:, 2].tolist()
    assert lj.simulate(weibull(1.5, 2), 40, reps=1, seed=1).estimates().beta[0] != whole[0, 2]


@pytest.mark.compiler
def test_padding_and_block_width_change_nothing(monkeypatch):
    reference = expected()
    monkeypatch.setattr(blocks, "shape_for", lambda *asked: kernel.Shape(Layout(4, 32), 24, 64))
    assert_frame_equal(study().estimates(), reference, rtol=1e-12)


def test_many_sizes_share_one_program(compiled, monkeypatch):
    study()
    monkeypatch.setattr(compiler.disk_cache, "fetch", lambda *args: pytest.fail("compiled again"))
    assert len(lj.simulate(exponential(0.1), range(50, 1001, 5), reps=2).summary()) == 191


def test_a_killed_run_carries_on(tmp_path):
    kill = "lambda done, total: done > total / 2 and os.kill(os.getpid(), 9)"
    assert python(STUDY.format(f"checkpoint={str(tmp_path)!r}, progress={kill}")) == -signal.SIGKILL
    kept = {path: path.stat().st_mtime_ns for path in tmp_path.glob("block-*")}
    assert 0 < len(kept) < 16
    assert_same(study(checkpoint=tmp_path))
    assert kept == {path: path.stat().st_mtime_ns for path in kept}


def test_damaged_files_are_computed_again(tmp_path):
    study(checkpoint=tmp_path)
    torn, flipped, empty, *_ = sorted(tmp_path.glob("block-*-0.npz"))
    for path in (torn, tmp_path / "lindley-checkpoint.json"):
        path.write_bytes(path.read_bytes()[:100])
    content = bytearray(flipped.read_bytes())
    content[5000] ^= 1
    flipped.write_bytes(content)
    empty.write_bytes(b"")
    with pytest.raises(ValueError, match="another design"):
        study(checkpoint=tmp_path, seed=4)
    assert_same(study(checkpoint=tmp_path))


def test_another_design_is_refused_and_left_untouched(tmp_path):
    study(checkpoint=tmp_path, reps=5)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(ValueError, match="reps was 5, and is now 600"):
        study(checkpoint=tmp_path)
    with pytest.raises(ValueError, match=re.escape("was exponential(lam=2.0), and is now exp")):
        lj.simulate(exponential(3), checkpoint=tmp_path)
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}


def test_a_full_disk_keeps_what_was_done(tmp_path, monkeypatch):
    def fsync(handle):
        if len(list(tmp_path.glob("block-*"))) == 3:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        with pytest.raises(OSError, match=r"No space left.*Finished blocks are kept"):
            study(checkpoint=tmp_path)
    assert len(list(tmp_path.iterdir())) == 4
    assert_same(study(checkpoint=tmp_path))


def test_threads_and_a_pool_that_would_hang():
    with ThreadPoolExecutor(3) as pool:
        assert_same(study(executor=pool))
    forking = ProcessPoolExecutor(2, multiprocessing.get_context("fork"))
    with forking, pytest.warns(RuntimeWarning, match="spawn"):
        assert_same(study(executor=forking))


def test_a_family_of_ones_own_in_another_process():
    own = lj.define("own_exponential", {"lam": lj.positive}, logsf=lambda x, lam: -lam * x)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        found = lj.simulate(own(2), [20, 30], reps=5, executor=pool)
    rates = [1 / found.replicate(n, rep).mean() for n in (20, 30) for rep in range(5)]
    assert found.estimates().lam.tolist() == pytest.approx(rates, rel=1e-9)


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_a_dask_cluster_that_loses_a_worker():
    from distributed import Client, LocalCluster

    killed = []
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
            worker_dashboard_address="127.0.0.1:0",
            silence_logs=50,
        ) as cluster,
        Client(cluster) as client,
    ):
        workers = client.run(os.getpid)
        assert all(address.startswith("tcp://127.0.0.1:") for address in workers)

        def kill_one(done, total):
            if not killed:
                killed.append(done < total)
                os.kill(min(workers.values()), signal.SIGKILL)

        assert_same(study(executor=client, progress=kill_one), 1e-9)
    assert killed == [True]


@pytest.mark.compiler
def test_two_host_devices(compiled, tmp_path):
    code = f"""
from lindley_jax.runtime import compiler
{STUDY.format("")}.save({str(tmp_path / "study.json")!r})
assert len({{label.split()[-1] for _, label in compiler._programs}}) == 2
"""
    assert python(code, JAX_NUM_CPU_DEVICES="2") == 0
    assert_same(lj.load(tmp_path / "study.json"), 1e-9)
