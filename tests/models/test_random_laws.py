"""Properties at parameters, and of nestings, that nobody chose."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import lindley_jax as lj
from tests.models.programs import evaluate, quantile
from tests.models.registry import exact, points, random_parameters

NESTED = [
    "odd_burr(poisson_min(inverse(lomax)))",
    "inverse(kumaraswamy(power(gompertz)))",
    "transmuted(lindley_g_reversed(scaled(lognormal)))",
    "exponentiated(exponentiated(exponentiated(log_logistic)))",
    "topp_leone(inverse(weibull_g(inverse(modified_weibull))))",
]
SEEDED = settings(max_examples=40, derandomize=True, deadline=None, database=None)


def parameters(name, reach):
    constraints = lj.family(name).constraints
    free = st.floats(-reach, reach)
    return st.fixed_dictionaries({key: free.map(c.constrain) for key, c in constraints.items()})


@pytest.mark.parametrize("name", NESTED)
def test_generators_nest(name):
    params = random_parameters(name, 1, 4)
    x = points(name, params, [-100, -2, 2, 100])
    found = evaluate(name, params, x)
    logs = np.stack([found["logpdf"], found["logcdf"], found["logsf"]], -1)
    assert_allclose(logs, exact(name, params, x), 1e-8, equal_nan=False)


@pytest.mark.parametrize("name", ["obupl", "epll", "bepl"])
@SEEDED
@given(data=st.data())
def test_the_likelihood_is_real_wherever_a_search_goes(name, data):
    params, x = data.draw(parameters(name, 30)), data.draw(st.floats(0.01, 100))
    params["beta"] = min(params["beta"], 50)  # beyond, x^beta overflows and the density is 0
    expected = exact(name, params, x)[0]
    assert_allclose(evaluate(name, params, x)["logpdf"], expected, 1e-8, 1e-8, equal_nan=False)


@pytest.mark.parametrize("name", ["lindley", "tihlpl"])
@SEEDED
@given(data=st.data())
def test_quantiles_rise_and_the_tails_sum_to_one(name, data):
    params = data.draw(parameters(name, 12 if name == "lindley" else 2))
    p = data.draw(st.floats(1e-15, 0.9)) * np.array([1, 1.01, 1.1])
    x = quantile(name, params, p, 1)
    found = evaluate(name, params, x)
    assert (np.diff(x) > 0).all()
    assert_allclose(np.exp(found["logcdf"]), p, 1e-10)
    assert_allclose(np.exp(found["logcdf"]) + np.exp(found["logsf"]), 1, 1e-15)
