"""The contract's costliest checks, made on one family of each baseline and generator."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import lindley_jax as lj
from tests import oracle
from tests.models.derivative_checks import assert_derivatives_match, assert_moves_at_a_fixed_level
from tests.models.programs import evaluate, quantile_gradient, tail_derivatives
from tests.models.registry import REPRESENTATIVES, case, points, random_parameters

pytestmark = pytest.mark.thorough

representatives = pytest.mark.parametrize("name", [case(name) for name in REPRESENTATIVES])


@representatives
def test_parameters_broadcast(name):
    """Each has an axis of its own length, so any that is misplaced fails to fit."""
    family = lj.family(name)
    batch = tuple(range(2, 2 + len(family.parameters)))
    values = [np.ones((size, *(1,) * (len(batch) - 1 - i))) for i, size in enumerate(batch)]

    def methods(values, x):
        dist = family(*values)
        return dist.logpdf(x), dist.logsf(x), dist.ppf(x), dist.sample(0, 11)

    results = jax.eval_shape(methods, values, np.ones((11, *(1,) * len(batch))))
    assert {result.shape for result in results} == {(11, *batch)}


@representatives
def test_the_derivatives_of_both_tails(name):
    assert_derivatives_match(name, tail_derivatives, lambda *point: oracle.logs(*point)[1:])

    params = random_parameters(name, 1, 32)
    x = points(name, params, [-25, 0, 3, 25])
    found, slopes = evaluate(name, params, x), tail_derivatives(name, params, x)["slope"]
    assert_allclose(
        slopes[..., 0], np.exp(found["logpdf"] - found["logcdf"]), 1e-9, equal_nan=False
    )
    assert_allclose(slopes[..., 1], -found["hazard"], 1e-9, equal_nan=False)


# Draws differentiate each inverse that has a formula. These are the laws that draw another way.
@pytest.mark.parametrize("name", [case(n) for n in ("gamma", "beta_lindley", "weighted_lindley")])
def test_quantiles_move_with_the_parameters(name):
    p = np.array([[1e-9], [0.5], [0.99]])
    params = random_parameters(name, 1, len(p))
    x = points(name, params, np.log(p / (1 - p)))
    assert_moves_at_a_fixed_level(name, params, x, quantile_gradient(name, params, p))
