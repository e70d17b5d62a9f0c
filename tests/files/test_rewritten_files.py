"""A saved file that another program has rewritten means the same, or is refused."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import lindley_jax as lj
from lindley_jax.core.registry import defined
from tests.tables import SEVEN

pytestmark = [
    pytest.mark.xdist_group("inference"),
    pytest.mark.filterwarnings("ignore::lindley_jax.FitWarning"),
]
SAMPLES = Path(__file__).parents[1] / "samples"


def reordered(value, order):
    if isinstance(value, dict):
        return {key: reordered(value[key], order) for key in order(value)}
    return [reordered(item, order) for item in value] if isinstance(value, list) else value


def rewritten(path, folder, order=list, edit=None):
    body = reordered(json.loads(path.read_text()), order)
    if edit:
        *keys, last, value = edit
        place = body
        for key in keys:
            place = place[key]
        place[last] = value
    (folder / "rewritten.json").write_text(json.dumps(body))
    return folder / "rewritten.json"


def assert_same(found, result):
    assert str(found) == str(result)
    if isinstance(result, lj.Study):
        assert_frame_equal(found.estimates(), result.estimates())
    elif isinstance(result, lj.Fit | lj.Regression):
        assert list(found.params) == list(result.params)
        np.testing.assert_equal(found.cov, result.cov)


@pytest.mark.parametrize("order", [sorted, reversed])
@pytest.mark.parametrize(
    "name", [path.name for path in sorted(SAMPLES.glob("*.json")) if "own" not in path.name]
)
def test_the_order_of_keys_means_nothing(name, order, tmp_path):
    assert_same(lj.load(rewritten(SAMPLES / name, tmp_path, order)), lj.load(SAMPLES / name))


@pytest.mark.parametrize("order", [sorted, reversed])
def test_nor_does_it_among_a_regressions_formulas(order, tmp_path):
    rng = np.random.default_rng(5)
    rows = pd.DataFrame(rng.normal(size=(120, 3)), columns=list("zay"))
    rows["time"] = np.exp(rows.z) * rng.weibull(2, 120)
    reg = lj.regress("weibull", "y", rows, on={"lam": "z", "beta": "a"}, time="time")
    reg.save(tmp_path / "saved.json")
    found = lj.load(rewritten(tmp_path / "saved.json", tmp_path, order))
    assert_same(found, reg)
    assert_frame_equal(found.predict("median"), reg.predict("median"))


def test_nor_among_the_parameters_of_a_law_that_is_not_defined(tmp_path):
    ranges = {"shape": lj.positive, "rate": lj.positive}
    law = lj.define("in_order", ranges, cumhazard=lambda x, shape, rate: (rate * x) ** shape)
    priors = dict.fromkeys(ranges, "gamma(2, 2)")
    results = lj.fit(law, SEVEN), lj.simulate(law(2, 5), 9, 3), lj.posterior(law, SEVEN, priors, 99)
    for i, result in enumerate(results):
        result.save(tmp_path / f"{i}.json")
    del defined["in_order"]
    for i, result in enumerate(results):
        assert_same(lj.load(rewritten(tmp_path / f"{i}.json", tmp_path, sorted)), result)
    sample = lj.load(rewritten(SAMPLES / "fit-1-own-order.json", tmp_path, sorted))
    assert sample.family.parameters == ("shape", "rate")

    # An older file has no list of the order, so only the law itself can restore it.
    body = json.loads((tmp_path / "0.json").read_text())
    del body["family"]["order"]
    (tmp_path / "old.json").write_text(json.dumps(body, sort_keys=True))
    with pytest.raises(ValueError, match="define that family as before"):
        lj.load(tmp_path / "old.json")
    assert_same(lj.load(tmp_path / "old.json", law), results[0])


@pytest.mark.parametrize(
    ("name", "edit", "cause"),
    [
        ("fit-1", ("params", "beta", -1), "beta must be"),
        ("fit-1", ("interior", "params", "beta", 2), "give the log-likelihood"),
        ("fit-1", ("interior", "stderr", "beta", 2), "not those of its covariance"),
        ("fit-1", ("fixed", "beta", 2), "not at its value"),
        ("comparison-1", ("fits", 0, "loglik", -1), "give the log-likelihood"),
        ("comparison-1", ("data", "weights", 0, 9), "give the log-likelihood"),
        ("regression-1", ("fits", 0, "params", "beta", 3), "from which it predicts"),
        ("regression-1", ("fits", 0, "coef", "age", 3), "not those of its model"),
        ("regression-1", ("fits", 0, "estimate", "origin", 0, 3), "give the log-likelihood"),
        ("study-1", ("design", "scenarios", 0, "truth", 0, -2), "lam must be"),
        ("posterior-1", ("status", "fine"), "not those of a posterior"),
    ],
)
def test_an_edited_file_is_refused(name, edit, cause, tmp_path):
    with pytest.raises(ValueError, match=f"damaged.*{cause}"):
        lj.load(rewritten(SAMPLES / f"{name}.json", tmp_path, edit=edit))


@pytest.mark.filterwarnings("error::lindley_jax.FitWarning")
@pytest.mark.parametrize("method", ["mle", "ls"])
def test_an_end_on_an_observation_is_no_damage(method, tmp_path):
    fit = lj.fit("shifted(exponential)", SEVEN + 3, method)
    rows = {"time": SEVEN + 3, "z": np.arange(7) % 3}
    reg = lj.regress("shifted(exponential)", "z", rows, "ph", time="time")
    for result in fit, reg:
        result.save(tmp_path / "saved.json")
        assert_same(lj.load(tmp_path / "saved.json"), result)
