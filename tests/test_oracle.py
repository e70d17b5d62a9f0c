"""The oracle is itself checked, against tables that were computed separately."""

import json

import pytest
from mpmath import mp, mpf

import lindley_jax as lj
from tests import oracle
from tests.oracle_special import beta_tails, gamma_tails
from tests.tables import rows


@pytest.mark.thorough
def test_it_matches_the_reference_values():
    for row in rows("values"):
        found = oracle.logs(row["model"], json.loads(row["params"]), float(row["x"]))
        for value, column in zip(found, ("logpdf", "logcdf", "logsf"), strict=True):
            assert abs(value / mpf(row[column]) - 1) < 1e-15, row


def test_it_matches_the_best_published_fits():
    for row in rows("published_fits"):
        data = lj.datasets.load(row["dataset"])
        found = -2 * oracle.loglik(row["model"], json.loads(row["best_params"]), data)
        assert float(found) == pytest.approx(float(row["best_neg2loglik"]), abs=1e-6), row


@pytest.mark.parametrize(("a", "b", "x"), [(0.3, 7, 0.2), (3, 2, 0.9), (2100, 2500, 0.46)])
def test_its_incomplete_functions_match_mpmath(a, b, x):
    with mp.workdps(60):
        a, b, x = mpf(a), mpf(b), mpf(x)
        assert abs(beta_tails(a, b, x, 1 - x)[0] - mp.betainc(a, b, 0, x, True)) < 1e-50
        assert abs(gamma_tails(a, b)[1] / mp.gammainc(a, b, regularized=True) - 1) < 1e-50
        assert abs(gamma_tails(a, a)[1] / mp.gammainc(a, a, regularized=True) - 1) < 1e-50
