"""The contract's costliest programs, compiled for one family of each baseline and generator."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests import oracle
from tests.models.derivative_checks import assert_derivatives_match, assert_moves_at_a_fixed_level
from tests.models.programs import evaluate, quantile_gradient, tail_derivatives
from tests.models.registry import REPRESENTATIVES, case, points, random_parameters


@pytest.mark.parametrize("name", [case(name) for name in REPRESENTATIVES])
def test_the_derivatives_of_both_tails(name):
    assert_derivatives_match(name, tail_derivatives, lambda *point: oracle.logs(*point)[1:])

    params = random_parameters(name, 1, 32)
    x = points(name, params, [-25, 0, 3, 25])
    found, slopes = evaluate(name, params, x), tail_derivatives(name, params, x)["slope"]
    assert_allclose(slopes[..., 0], found["reverse_hazard"], 1e-9, equal_nan=False)
    assert_allclose(slopes[..., 1], -found["hazard"], 1e-9, equal_nan=False)


# Draws differentiate each inverse that has a formula. These are the laws that draw another way.
@pytest.mark.parametrize("name", [case(n) for n in ("gamma", "beta_lindley", "weighted_lindley")])
def test_quantiles_move_with_the_parameters(name):
    p = np.array([[1e-9], [0.5], [0.99]])
    params = random_parameters(name, 1, len(p))
    x = points(name, params, np.log(p / (1 - p)))
    assert_moves_at_a_fixed_level(name, params, x, quantile_gradient(name, params, p))
