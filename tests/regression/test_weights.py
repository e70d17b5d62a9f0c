"""Weights that count identical units, and sampling weights."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import lindley_jax as lj
from lindley_jax.regression.formulas import Terms

pytestmark = pytest.mark.xdist_group("regression")

TIME = [14.9, 8.5, 9.5, 11.3, 14.9, 17.3, 12.5, 24, 19.7, 24]
TIME += [24, 24, 24, 8.7, 19.5, 24, 24, 16.5, 14.2, 9.8]
WEIGHT = [81, 125, 207, 156, 106, 218, 210, 98, 169, 173]
WEIGHT += [173, 208, 129, 121, 83, 173, 167, 85, 205, 127]
SURVEY = pd.DataFrame({"time": TIME, "event": np.less(TIME, 24), "arm": [0, 1] * 10, "w": WEIGHT})
SURVREG = 0.26977824  # the error of arm, with dist = "lognormal", weights = w and robust = TRUE


@pytest.mark.parametrize("unit", [1, 0.013, 1000])
def test_sampling_weights_give_survregs_errors(regress, unit):
    rows = SURVEY.assign(w=SURVEY.w * unit)
    reg = regress("arm", rows, "lognormal", weights="w", weight_type="sampling")
    assert reg.robust
    assert reg.coef_stderr["arm"] == approx(SURVREG, 1e-6)
    assert "sampling weights on 20 rows" in " ".join(str(reg).split())


def test_whole_weights_count_units_and_say_so(regress):
    units = regress("arm", SURVEY.loc[SURVEY.index.repeat(WEIGHT)], ignore="w", robust=True)
    with pytest.warns(lj.FitWarning, match="weight_type='sampling'"):
        unsaid = regress("arm", SURVEY, weights="w", robust=True)
    with pytest.warns(lj.FitWarning, match="weight_type='sampling'"):
        regress("arm", SURVEY, ["weibull", "lognormal"], weights="w", robust=True)
    declared = regress("arm", SURVEY, weights="w", robust=True, weight_type="counts")
    assert unsaid.coef_stderr == declared.coef_stderr == approx(units.coef_stderr)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"weight_type": "survey", "weights": "w"}, "choose from counts, sampling"),
        ({"weight_type": "sampling", "ignore": "w"}, "no column holds them"),
        ({"weight_type": "counts", "weights": "w"}, "some are fractions"),
    ],
)
def test_a_declaration_must_suit_the_weights(regress, options, cause):
    with pytest.raises(ValueError, match=cause):
        regress("arm", SURVEY.assign(w=SURVEY.w / 7), **options)


def test_only_sampling_weights_need_version_2(regress, tmp_path):
    for weight_type, version in ("counts", 1), ("sampling", 2):
        regress("arm", SURVEY, weights="w", weight_type=weight_type).save(tmp_path / "saved.json")
        assert json.loads((tmp_path / "saved.json").read_text())["version"] == version
    reg = lj.load(Path(__file__).parents[1] / "samples" / "regression-2.json")
    assert (reg.sample.weight_type, reg.coef_stderr["arm"]) == ("sampling", approx(SURVREG, 1e-6))


@pytest.mark.parametrize(
    "formula",
    [
        "bs(z, df=6)",
        "bs(center(z), df=4, degree=2)",
        "bs(z, df=5, lower_bound=1.5, upper_bound=2.8, extrapolation='clip')",
        "cr(z, df=4) + cc(z, df=3)",
        "poly(z, 3) + poly(z, 2, raw=True)",
        "center(z) + scale(z) + standardize(z) + scale(z, center=False) + scale(z, 1, 2)",
    ],
)
def test_a_formula_learns_from_the_units_that_are_counted(formula):
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"z": [1, 3, *rng.uniform(1, 3, 38)]})
    counts = np.append([1, 2], rng.integers(0, 9, 38) * (rows.z[2:] > 1.4))
    counted = Terms.learn(formula, rows, counts=counts * 1.0)
    repeated = Terms.learn(formula, rows.loc[rows.index.repeat(counts)])
    assert_allclose(counted.matrix(rows), repeated.matrix(rows), atol=1e-12)


def test_counted_rows_give_the_fit_of_repeated_ones(regress):
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"z": rng.uniform(1, 3, 60), "time": rng.weibull(2, 60), "event": 1})
    counts = np.where(rows.z > 2, 5, 1)
    counted = regress("bs(z, df=5)", rows.assign(w=counts), weights="w")
    repeated = regress("bs(z, df=5)", rows.loc[rows.index.repeat(counts)])
    assert (counted.loglik, counted.coef) == (approx(repeated.loglik), approx(repeated.coef))
