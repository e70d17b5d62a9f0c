"""A study's draws from a table, against a closed form."""

from functools import partial

import jax.numpy as jnp
import numpy as np
import pytest

from lindley_jax.custom.inversion import solved, solved_in_bulk
from tests.models.programs import quick


@pytest.mark.parametrize(("low", "high"), [(9.01, np.inf), (1.7, 2.3)])
def test_roots_are_exact_and_are_nan_just_where_digits_are_lost(low, high):
    def rough(w):
        return jnp.sinh(w), jnp.log(jnp.cosh(w))

    def strict(w):
        value, log_slope = rough(w)
        return jnp.where((low < value) & (value < high), jnp.nan, value), log_slope

    target = np.random.default_rng(0).uniform(-25, 25, 5000)  # beyond the table on both sides
    expected = np.where((low < target) & (target < high), np.nan, np.arcsinh(target))

    def solve(target, guess):
        return solved(rough, strict, target, jnp.nan_to_num(guess))

    found = quick(partial(solved_in_bulk, solve))(target)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-14)
