"""The five papers' fits and statistics, against optima and values computed to 60 digits."""

import json
import math
from decimal import Decimal
from functools import cache

import numpy as np
import pytest

import lindley_jax as lj
from lindley_jax.inference.estimate import point_of, problem_of
from lindley_jax.search.runaway import runaways
from tests import oracle
from tests.tables import rows

pytestmark = pytest.mark.filterwarnings("ignore::lindley_jax.FitWarning")


@cache
def fitted(model, dataset):
    return lj.fit(model, lj.datasets.load(dataset))


def by_model(table):
    return [
        pytest.param(
            row,
            id=f"{row['model']}-{row['dataset']}-{row.get('quantity', row['table'])}",
            marks=pytest.mark.xdist_group(row["model"]),
        )
        for row in table
    ]


@pytest.mark.parametrize("row", by_model(rows("published_fits")))
def test_every_published_fit_is_matched_or_bettered(row):
    fit = fitted(row["model"], row["dataset"])
    deviance, published = -2 * fit.loglik, Decimal(row["published_neg2loglik"])
    digits = 1 if row["published_neg2loglik"].endswith(".0") else -published.as_tuple().exponent
    # The table's own rule for rounding: two papers print a value just below the exact optimum.
    assert deviance <= float(published) + max(10.0**-digits, 0.002)
    exact = -2 * oracle.loglik(row["model"], fit.params, fit.data.time)
    assert deviance == pytest.approx(float(exact), abs=1e-4)

    # The reference stopped at logarithms of ±30, and a path may keep improving beyond them.
    beyond = abs(point_of(fit)).max() > 30.01
    if row["kind"] == "unbounded":  # the spike must give way to a proper fit, if there is one
        assert fit.spike == (not row["interior_neg2loglik"])
        assert fit.status == ("boundary" if fit.spike or beyond else "converged")
        proper = (fit.interior if beyond else fit) if not fit.spike else None
        assert fit.spike or -2 * proper.loglik == pytest.approx(
            float(row["interior_neg2loglik"]), abs=0.02
        )
        return
    if beyond:
        assert deviance < float(row["best_neg2loglik"]) + 0.02
    else:
        assert deviance == pytest.approx(float(row["best_neg2loglik"]), abs=0.02)
    assert fit.status == {"interior": "converged", "boundary": "boundary"}[row["kind"]]
    if row["kind"] == "boundary":
        # This path narrows into a spike on the two largest values, which are equal.
        assert fit.spike == ((row["model"], row["dataset"]) == ("eplg", "aarset"))
        assert fit.limits
        assert all(name in fit.message for name in fit.limits)
        assert all(map(math.isnan, fit.stderr.values()))
    if row["interior_neg2loglik"]:
        assert fit.interior.status == "converged"
        assert -2 * fit.interior.loglik == pytest.approx(
            float(row["interior_neg2loglik"]), abs=0.02
        )


@pytest.mark.xdist_group("bepl")
def test_the_limits_do_not_depend_on_where_a_search_stops_along_a_plateau():
    problem, box = problem_of(fitted("bepl", "bladder_cancer")), np.outer([-30.0, 30.0], np.ones(5))
    (stop,) = problem.solve(np.log([3.86e-5, 2.76, 9.36e-14, 46400, 90.9]), box).point
    limits = runaways(problem, stop, box)
    assert {"alpha": 0, "lam": 0, "a": math.inf, "b": math.inf}.items() <= limits.items()
    for further in (0.3, 1, 2, 5):  # only the product of alpha and a matters there
        assert runaways(problem, stop + further * np.array([-1, 0, 0, 1, 0]), box) == limits


@pytest.mark.xdist_group("epl")
@pytest.mark.parametrize("fixed", [{"beta": 10}, {"beta": 50}, {"alpha": 0.01}, {"lam": 1e-100}])
def test_a_sub_model_does_not_beat_its_model(fixed):
    whole = fitted("epl", "aarset")
    assert lj.fit("epl", whole.data, fixed=fixed).loglik <= whole.loglik + 1e-6
    assert whole.limits == {"alpha": 0, "beta": math.inf, "lam": 0}


@pytest.mark.xdist_group("epl")
def test_a_unit_that_says_nothing_leaves_a_boundary_value_alone():
    x = lj.datasets.load("aarset")
    more = lj.fit("epl", lj.Lifetimes([*x, 1e-30], [1] * len(x) + [0]))
    assert more.loglik == pytest.approx(fitted("epl", "aarset").loglik, abs=1e-4)


STATISTICS = [row for row in rows("published_statistics") if row["dataset"]]


def at_printed_values(row, params=None, model=None):
    fixed = params or json.loads(row["params"])
    return lj.fit(model or row["model"], lj.datasets.load(row["dataset"]), fixed=fixed)


def among(*quantities):
    return by_model([row for row in STATISTICS if row["quantity"].startswith(quantities)])


def from_printed_values(row):
    """The optimum that the row describes, if it describes one."""
    fit = fitted(row["model"], row["dataset"])
    target = at_printed_values(row).loglik
    return next((f for f in (fit, fit.interior) if f and abs(f.loglik - target) < 1e-6), None)


@pytest.mark.parametrize("row", among("aic", "bic", "hqic"))
def test_criteria(row):
    held = at_printed_values(row)
    free = lj.Fit(**vars(held) | {"fixed": {}})
    assert getattr(free, row["quantity"]) == pytest.approx(float(row["recomputed"]), abs=1e-6)


@pytest.mark.parametrize("row", among("se_"))
def test_standard_errors(row):
    found = from_printed_values(row).stderr[row["quantity"].removeprefix("se_")]
    assert found == pytest.approx(float(row["recomputed"]), rel=1e-5)


@pytest.mark.parametrize("row", among("ks", "ad", "cvm", "a_star", "w_star"))
def test_fit_statistics(row):
    fit = at_printed_values(row)
    name, n = row["quantity"].removesuffix("_scaled"), fit.n
    scale = {"ad_scaled": 1 + 0.75 / n + 2.25 / n**2, "cvm_scaled": 1 + 0.5 / n}
    column = "pvalue" if name.endswith("_pvalue") else "statistic"
    found = fit.gof().loc[name.removesuffix("_pvalue"), column] * scale.get(row["quantity"], 1)
    assert found == pytest.approx(float(row["recomputed"]), rel=1e-7)


@pytest.mark.parametrize("row", among("lr_vs_"))
def test_likelihood_ratios(row):
    null_params = json.loads(row["note"].partition("null ")[2])
    null = at_printed_values(row, null_params, row["quantity"].removeprefix("lr_vs_"))
    null, full = (lj.Fit(**vars(fit) | {"fixed": {}}) for fit in (null, at_printed_values(row)))
    result = lj.lr_test(null, full)
    assert result.statistic == pytest.approx(float(row["recomputed"]), abs=1e-6)
    assert result.df == len(full.params) - len(null.params)
