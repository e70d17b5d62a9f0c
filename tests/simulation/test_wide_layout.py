"""The layout of a GPU, run on a CPU against the ordinary one."""

import re
from concurrent.futures import Future
from functools import partial

import jax
import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from pytest import approx

import lindley_jax as lj
from lindley_jax.estimation import batch
from lindley_jax.estimation.evaluation import Quadratic
from lindley_jax.estimation.objectives import Objective
from lindley_jax.estimation.solver import Solver
from lindley_jax.models import bepl, exponential, obupl, weibull
from lindley_jax.runtime import compiler
from lindley_jax.runtime.devices import default_device
from lindley_jax.simulation import blocks
from lindley_jax.simulation.design import Design
from lindley_jax.simulation.settings import scenarios_of

pytestmark = pytest.mark.xdist_group("simulation")
LANES = "LINDLEY_JAX_LANES"


@pytest.mark.parametrize(
    ("n", "reps", "more"),
    [
        (100, 150, {"censoring": "progressive:rate=0.3"}),  # the last group overlaps
        (64, 70, {"methods": "mps"}),
        (20_000, 3, {}),  # longer than a step
    ],
)
def test_a_study_is_the_same(n, reps, more, monkeypatch):
    ordinary = lj.simulate(exponential(2), n, reps, **more).estimates()
    monkeypatch.setenv(LANES, "64")
    wide = lj.simulate(exponential(2), n, reps, **more).estimates()
    assert_frame_equal(*(f.drop(columns="lam_se") for f in (wide, ordinary)), rtol=1e-9, atol=0)
    # An error is taken one step before the end, and that step is below 1e-6.
    np.testing.assert_allclose(wide.lam_se, ordinary.lam_se, rtol=1e-6)
    assert (wide.status == "converged").all()


def test_a_study_that_needs_the_host_fills_the_lanes(monkeypatch):
    design = {"censoring": "hybrid1:time=0.5,failures=12", "interval": "profile"}
    ordinary = lj.simulate(exponential(2), 20, 500, **design).estimates()
    lanes, run = [], compiler.launch

    def watched(function, subject, settings, *args, **named):
        if function.__name__ in ("draw", "_solve"):
            lanes.append(getattr(settings[0], "layout", settings[0]).lanes)
        return run(function, subject, settings, *args, **named)

    monkeypatch.setenv(LANES, "512")
    monkeypatch.setattr(compiler, "launch", watched)
    assert_frame_equal(lj.simulate(exponential(2), 20, 500, **design).estimates(), ordinary)
    assert lanes[:2] == [512, 512]


@pytest.mark.parametrize("n", [100, 40_000])
def test_the_solver_reaches_the_closed_form(n, monkeypatch):
    monkeypatch.setenv(LANES, "64")
    x = np.random.default_rng(n).exponential(size=(3, n))
    samples = [{"weight": np.ones(n), "z": np.log(one)} for one in x]
    solver, starts = Solver(Objective(exponential), samples), np.zeros((3, 1))
    assert solver.layout.wide
    found = solver.solve(starts, starts - 30, starts + 30)
    assert np.exp(found.point[:, 0]) == approx(1 / x.mean(axis=1), rel=1e-10)
    assert found.covariance.ravel() == approx(1 / n, rel=1e-5)


@pytest.mark.parametrize("n", [5, 50, 1000, 100_000, 1_000_000, 4_000_000])
@pytest.mark.parametrize("reps", [1, 1000, 1_000_000])
def test_a_block_fits_the_work_and_the_device(n, reps):
    (lanes, depth), width, capacity = blocks.shape_for(n, reps, 4096)
    assert lanes <= width <= reps
    assert n < capacity <= max(64, 2 * n)
    assert capacity <= 4 * depth
    assert lanes * depth == 2**20 or lanes == min(reps, 4096)
    assert width * capacity <= 2**24


def test_the_queue_is_linear_in_lanes():
    def flat(points, jobs):
        return Quadratic(points[:, 0], points, points[..., None])

    def solve(starts):
        return batch.minimise(flat, starts, starts - 1, starts + 1, 8192, 8192)

    assert "8192x8192" not in jax.jit(solve).lower(np.zeros((8192, 1))).as_text()


def test_blocks_are_cut_for_the_workers_device(monkeypatch):
    class WideWorker:
        def submit(self, call):
            future = Future()
            with monkeypatch.context() as patch:
                patch.setenv(LANES, "4096")
                future.set_result(call())
            return future

    asked = []

    def run(design, block, device):
        asked.append(block.reps)
        return np.zeros((block.reps, design.shape(0)[-1]))

    monkeypatch.setattr(blocks, "run", run)
    lj.simulate(exponential(2), 50, 70_000, executor=WideWorker())
    assert asked == [65_536, 4464]


@pytest.mark.parametrize(
    ("dist", "method", "censoring"),
    [
        (obupl(2, 2, 0.5, 0.5), "mle", 0.3),
        (bepl(1, 1, 1, 2, 2), "mle", None),
        (weibull(1, 1), "mps", None),
    ],
)
def test_every_program_lowers_for_cuda_with_no_call_to_the_host(
    dist, method, censoring, monkeypatch
):
    texts = []

    def lower(function, subject, settings, *args, device):
        program = jax.jit(partial(function, subject, *settings))
        exported = jax.export.export(program, platforms=["cuda"])(*args)
        texts.append(exported.mlir_module())
        blanks = [jax.device_put(np.ones(a.shape, a.dtype)) for a in exported.out_avals]
        return exported.out_tree.unflatten(blanks)

    design = Design.of(scenarios_of(dist), 100, 1000, 0, method, 0.95, "wald", censoring, "truth")
    monkeypatch.setenv(LANES, "4096")
    monkeypatch.setattr(compiler, "launch", lower)
    blocks.run(design, blocks.Block(0, 100, method, 0, 1000), default_device())
    assert len(texts) == 3 + (method != "mle")
    text = "".join(texts)
    assert "stablehlo.while" in text
    assert set(re.findall(r"custom_call @([\w.]+)", text)) <= {"mhlo.erf"}
    assert not re.search(r"stablehlo\.(infeed|outfeed|send|recv)\b", text)
