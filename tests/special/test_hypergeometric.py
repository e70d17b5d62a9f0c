"""Each value is mpmath's to within the error that comes with it."""

import jax
import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from lindley_jax.runtime import programs
from lindley_jax.special import hypergeometric

COUNT = 150


def shapes(rng, largest):
    """Some are whole or half numbers, at which expansions have poles that cancel."""
    values = np.exp(rng.uniform(-2.5, np.log(largest), COUNT))
    return np.where(rng.random(COUNT) < 0.4, np.ceil(2 * values) / 2, values)


def signed(rng, low, high):
    return np.exp(rng.uniform(low, high, COUNT)) * rng.choice([-1, 1], COUNT)


def share_known(function, exact, *args):
    with jax.enable_x64(True):
        log_size, sign, error = map(np.array, programs.jit(function, elementwise=True)(*args))
    known = error < 1e-7
    with mp.workdps(40):
        values = [exact(*map(mp.mpf, row)) for row in np.transpose(args)[known]]
        expected = np.array([(mp.log(abs(value)), mp.sign(value)) for value in values], float)
    assert (sign[known] == expected[:, 1]).all()
    rounding = 4e-15 * (1 + abs(expected[:, 0]))
    assert (abs(log_size[known] - expected[:, 0]) <= error[known] + rounding).all()
    return known.mean()


@pytest.mark.parametrize(("largest", "least_known"), [(10, 0.97), (2000, 0.6)])
def test_kummers_function(largest, least_known):
    rng = np.random.default_rng(0)
    a = shapes(rng, largest) * rng.choice([1, 1, 1, -1], COUNT)
    args = np.r_[1, a[1:]], np.r_[2e6, shapes(rng, largest)[1:]], np.r_[99, signed(rng, -5, 9)[1:]]
    assert share_known(hypergeometric.hyp1f1, mp.hyp1f1, *args) > least_known


@pytest.mark.parametrize(("largest", "least_known"), [(10, 0.97), (200, 0.6)])
def test_gausss_function(largest, least_known):
    def exact(a, b, c, log_gap):
        return mp.hyp2f1(a, b, c, -mp.expm1(log_gap))

    rng = np.random.default_rng(1)
    a = shapes(rng, largest) * rng.choice([1, 1, 1, -1], COUNT)
    args = a, shapes(rng, largest), shapes(rng, largest), signed(rng, -3, 3)
    assert share_known(hypergeometric.hyp2f1, exact, *args) > least_known


def test_the_exponential_integrals():
    z = np.linspace(-6, 6, 61)
    assert share_known(hypergeometric.expi, lambda z: mp.ei(mp.exp(z)), z) == 1
    for n in (0, 1, 2, 5, 30, 200):
        with jax.enable_x64(True):
            found = programs.jit(hypergeometric.log_expn, static=1)(n, z)
        assert_allclose(np.exp(found), special.expn(n, np.exp(z)), 1e-12)
