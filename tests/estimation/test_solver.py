"""The host's solver on laws with closed-form estimates, however its jobs are shared out."""

import numpy as np
import pytest
from pytest import approx

import lindley_jax as lj
from lindley_jax.estimation import linear, nodes
from lindley_jax.estimation.newton import Status
from lindley_jax.estimation.objectives import Objective
from lindley_jax.estimation.solver import SHORT, Solver
from lindley_jax.runtime import disk_cache

pytestmark = [pytest.mark.xdist_group("inference"), pytest.mark.compiler]
LOGNORMAL = Objective(lj.family("lognormal"))


def solved(logs, starts):
    samples = [{"weight": np.ones(len(z)), "z": z} for z in logs]
    return Solver(LOGNORMAL, samples).solve(starts, starts - 30, starts + 30)


def optimum(z):
    return [np.arcsinh(z.mean()), np.log(z.std())]


@pytest.mark.parametrize("k", [1, 2, 5, 9])
def test_small_systems(k):
    rng = np.random.default_rng(k)
    root, vector = rng.normal(size=(k, 2 * k)), rng.normal(size=k)
    matrix = root @ root.T

    def solve(matrix):
        return linear.solve([row[: i + 1] for i, row in enumerate(matrix)], vector, np)

    assert solve(matrix) == approx(np.linalg.solve(matrix, vector), rel=1e-11)
    indefinite = matrix - 1.01 * np.linalg.eigvalsh(matrix)[0] * np.eye(k)
    assert np.isnan(solve(indefinite)).all()


@pytest.mark.parametrize("n", [3, 33, SHORT, SHORT + 1, 20_011])
def test_every_start_reaches_the_optimum_on_any_number_of_cores(n, monkeypatch):
    monkeypatch.setattr(nodes, "worthwhile", lambda *sample: False)
    rng = np.random.default_rng(n)
    z, starts = rng.normal(1, 2, n), rng.uniform(-2, 2, (270, 2))
    found = solved([z], starts)
    assert (found.status == Status.CONVERGED).all()
    assert len(set(found.steps)) > 1  # so lanes took new jobs at different times
    np.testing.assert_allclose(found.point, np.tile(optimum(z), (270, 1)), atol=1e-9)
    assert found.covariance[:, 1, 1] == approx(0.5 / n, rel=1e-4)
    for cores in (1, 3):
        monkeypatch.setattr("lindley_jax.estimation.solver.cores", lambda cores=cores: cores)
        np.testing.assert_equal(solved([z], starts), found)


@pytest.mark.parametrize(("count", "n"), [(300, 50), (3, 5000)])
def test_each_job_may_have_a_sample_of_its_own(count, n):
    logs = np.random.default_rng(n).normal(size=(count, n))
    found = solved(logs, np.zeros((count, 2)))
    np.testing.assert_allclose(found.point, [optimum(z) for z in logs], atol=1e-9)


def test_searches_resamples_and_long_samples_share_one_program(compiled, monkeypatch):
    x = np.random.default_rng(0).lognormal(size=20_000)
    fit = lj.fit("lognormal", x[:40])
    fetch = disk_cache.fetch

    def no_solver(label, *rest):
        assert "solve" not in label
        return fetch(label, *rest)

    monkeypatch.setattr(disk_cache, "fetch", no_solver)
    assert lj.fit("lognormal", x).params["mu"] == approx(np.log(x).mean(), abs=1e-9)
    low, high = fit.confint(method="bootstrap", reps=400)["mu"]
    assert high - low == approx(2 * 1.96 * np.log(x[:40]).std() / np.sqrt(40), rel=0.2)
