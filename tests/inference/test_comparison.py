import numpy as np
import pytest
from pytest import approx

import lindley_jax as lj
from tests.tables import SEVEN

pytestmark = pytest.mark.xdist_group("inference")


def test_ranking_differences_and_weights():
    result = lj.compare(SEVEN, ["weibull", "lindley", "L"], criterion="bic")
    bic = np.array([2 * 16.029457 + np.log(7), 2 * 15.875436 + 2 * np.log(7)])
    assert list(result.table.index) == ["lindley", "weibull"]
    assert result.table.delta.to_numpy() == approx(bic - bic[0], abs=1e-5)
    assert result.table.weight.to_numpy() == approx(np.exp(-bic / 2) / np.exp(-bic / 2).sum(), 1e-5)
    assert result.best is result.fits["lindley"]


@pytest.mark.parametrize(("data", "reason"), [([4] * 5, "distinct"), ([0, 1.5, 2, 4], "row 0")])
def test_one_failure_does_not_stop_the_rest(data, reason):
    table = lj.compare(data, ["weibull", "lindley", "exponential"]).table
    assert list(table.status) == ["converged", "converged", "failed"]
    assert reason in table.message["weibull"]
    assert table.weight.sum() == approx(1)


def test_a_spike_never_tops_the_ranking():
    result = lj.compare(lj.datasets.load("carbon_fibres"), ["weibull_weibull", "weibull"])
    spike = result.table.loc["weibull_weibull"]
    assert spike.aic < result.table.aic["weibull"]
    assert result.best.family.name == "weibull"
    assert spike.spike
    assert np.isnan(spike.weight)


def test_nothing_fitted_means_no_best():
    assert lj.compare([4] * 5, "weibull").best is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"families": ["weibul"]}, "did you mean"),
        ({"families": []}, "no families"),
        ({"criterion": "dic"}, "criterion"),
    ],
)
def test_bad_requests(arguments, message):
    with pytest.raises(ValueError, match=message):
        lj.compare(SEVEN, **arguments)
