"""What every family promises. A new model or generator is picked up from the catalogue."""

import json

import numpy as np
import pytest
from mpmath import exp
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import lindley_jax as lj
from tests import oracle
from tests.models.derivative_checks import assert_derivatives_match, assert_moves_at_a_fixed_level
from tests.models.programs import at_log_odds, density_derivatives, evaluate, quantile, sample
from tests.models.registry import (
    EVERYDAY,
    NAMES,
    OWN,
    case,
    depth,
    exact,
    points,
    random_parameters,
)
from tests.tables import rows

LOGS = ("logpdf", "logcdf", "logsf")
REFERENCE = rows("values")
INF, NAN = np.inf, np.nan


@pytest.fixture(scope="module", params=[case(n, thorough=n not in EVERYDAY) for n in NAMES])
def name(request):
    """Module scope runs a family's tests together, so that its programs can then be dropped."""
    return request.param


def assert_logs_match(found, expected):
    """To 1e-8 relative; logpdf absolutely below 1, and the others until they underflow."""
    for i, (method, floor) in enumerate(zip(LOGS, (1e-8, 1e-300, 1e-300), strict=True)):
        assert_allclose(found[method], expected[..., i], 1e-8, floor, False, err_msg=method)


def test_matches_the_reference_table_and_the_oracle_far_into_both_tails(name):
    if table := [row for row in REFERENCE if row["model"] == name]:
        given = [json.loads(row["params"]) for row in table]
        params = {key: [point[key] for point in given] for key in given[0]}
        found = evaluate(name, params, [float(row["x"]) for row in table])
        assert_logs_match(found, np.array([[float(row[log]) for log in LOGS] for row in table]))

    params = random_parameters(name, 3 if name in OWN else 7, 9)
    params = {key: np.vstack([params[key], v]) for key, v in random_parameters(name, 2, 3).items()}
    x = points(name, params, [-depth(name), -70, -5, 0, 5, 70, depth(name)])

    def with_hazard(*point):
        logpdf, logcdf, logsf = oracle.logs(*point)
        return logpdf, logcdf, logsf, exp(logpdf - logsf)

    found, expected = evaluate(name, params, x), exact(name, params, x, with_hazard)
    assert_logs_match(found, expected)
    assert_allclose(found["hazard"], expected[..., 3], 1e-8, 1e-300, equal_nan=False)


def test_the_density_integrates_to_one_and_to_the_cdf_on_the_way(name):
    params = random_parameters(name, 0.7, 2)
    edges = np.log(at_log_odds(name, params, np.linspace(-30, 30, 41)))
    nodes, weights = np.polynomial.legendre.leggauss(16)
    half = np.diff(edges)[..., None] / 2
    z = edges[:, :-1, None] + half * (nodes + 1)
    logpdf = evaluate(name, {k: v[..., None] for k, v in params.items()}, np.exp(z))["logpdf"]
    areas = np.cumsum(half * np.exp(logpdf + z) @ weights, 1)
    cdf = np.exp(evaluate(name, params, np.exp(edges))["logcdf"])
    assert_allclose(areas[:, -1], 1, 1e-10)
    assert_allclose(areas, cdf[:, 1:] - cdf[:, :1], 1e-9)


@pytest.mark.parametrize(("sign", "tail"), [(1, "logcdf"), (-1, "logsf")])
def test_quantiles_invert(name, sign, tail):
    params = random_parameters(name, 1.5 if name in OWN else 4, 12)
    p = np.array([1e-100, 1e-12, 1e-6, 0.01, 0.3, 0.5, 0.9, 1 - 1e-6, 1 - 1e-12])[name in OWN :]
    x = quantile(name, params, p, sign)
    inside = (x > 1e-300) & (x < 1e300)
    log_p = evaluate(name, params, np.clip(x, 1e-300, 1e300))[tail]
    error = (log_p - np.log(p)) / np.minimum(1, -np.log(p))
    assert inside.mean() > 0.3
    assert abs(error[inside]).max() < 1e-9
    assert (sign * error * np.where(x < 1, 1, -1) > 0)[~inside].all()  # truly out of range


def test_draws_follow_the_law(name):
    params = random_parameters(name, 1.5, 2)
    draws, _ = sample(name, {key: np.repeat(value, 2560, 1) for key, value in params.items()})
    for levels in np.exp(evaluate(name, params, draws)["logcdf"]):
        assert stats.kstest(levels, "uniform").pvalue > 1e-4  # of some 170 such tests


def test_draws_move_with_the_parameters_at_a_fixed_level(name):
    params = random_parameters(name, 1, 3)
    assert_moves_at_a_fixed_level(name, params, *sample(name, params))


def test_the_gradient_and_hessian_of_logpdf_match_the_oracle(name):
    assert_derivatives_match(name, density_derivatives, lambda *point: [oracle.logpdf(*point)])


def test_the_ends_behave_as_in_scipy(name):
    params, x = random_parameters(name, 1, 1), np.array([-INF, -1, INF, NAN])
    found = evaluate(name, params, np.append(x, 0))
    for method in LOGS:
        with np.errstate(all="ignore"):
            assert_array_equal(found[method][0, :-1], getattr(stats.expon, method)(x))
    assert (found["logcdf"][0, -1], found["logsf"][0, -1]) == (-INF, 0)
    p = np.array([-0.1, 0, 1, 1.1, NAN])
    assert_array_equal(quantile(name, params, p, 1)[0], stats.expon.ppf(p))
    assert_array_equal(quantile(name, params, p, -1)[0], stats.expon.isf(p))


@pytest.mark.parametrize("spread", [0, 1.5])
def test_the_density_at_zero_is_its_limit(name, spread):
    params = random_parameters(name, spread, 4 if spread else 1)

    def limit(name, point, _):
        near, nearer = (oracle.logpdf(name, point, exp(z)) for z in (-1500, -3000))
        if nearer < -1e300:
            return -INF
        return nearer if abs(nearer - near) < 1e-9 else INF if nearer > near else -INF

    assert_allclose(evaluate(name, params, 0)["logpdf"], exact(name, params, 0, limit), 0, 1e-9)


def test_nothing_is_nan_or_out_of_order_across_all_of_float64(name):
    params = random_parameters(name, 2, 6)
    found = evaluate(name, params, 10.0 ** np.linspace(-300, 300, 61))
    assert not any(np.isnan(values).any() for values in found.values())
    assert (found["logpdf"] < INF).all()
    assert (found["logcdf"][:, 1:] >= found["logcdf"][:, :-1]).all()
    assert (found["logsf"][:, 1:] <= found["logsf"][:, :-1]).all()


def test_a_parameter_out_of_range_raises_or_when_traced_gives_nan(name):
    family, params = lj.family(name), random_parameters(name, 1, 1)
    for key, constraint in family.constraints.items():
        bad = [constraint.low - 1, constraint.low, constraint.high, NAN]
        for value in bad:
            with pytest.raises(ValueError, match=f"{key} must be"):
                family(**params | {key: value})
        traced = params | {key: np.array(bad)}
        values = evaluate(name, traced, np.array([[-1], [0], [1.5]])).values()
        assert np.isnan([*values]).all()
        assert np.isnan([quantile(name, traced, 0.3, 1), sample(name, traced)[0]]).all()
