"""Calling a family, and handling the distribution that comes back."""

import copy
import pickle
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import lindley_jax as lj
from lindley_jax.catalogue import GENERATORS
from lindley_jax.core.constraints import negative
from lindley_jax.models import exponential, weibull

pytestmark = pytest.mark.xdist_group("family")


@pytest.mark.parametrize(
    ("values", "named", "error", "message"),
    [
        ([], {"beta": 1}, TypeError, "needs a value for lam"),
        ([], {"beta": 1, "lam": 1, "scale": 1}, ValueError, "no parameter 'scale'"),
        ([1, 2, 3], {}, TypeError, "one value for each"),
        ([1], {"beta": 1, "lam": 1}, TypeError, "one value for each"),
        ([1, [2, -3]], {}, ValueError, "lam must be positive, but is -3"),
        ([1, np.inf], {}, ValueError, "finite and positive"),
        ([1, "fast"], {}, ValueError, "must be a number"),
        ([1, None], {}, ValueError, "must be a number"),
        ([1, np.array(1 + 2j)], {}, ValueError, "must be a number"),
        ([[1, 2], [1, 2, 3]], {}, ValueError, "do not broadcast"),
    ],
)
def test_bad_parameters_say_what_is_wrong(values, named, error, message):
    with pytest.raises(error, match=message):
        weibull(*values, **named)


def test_a_distribution_is_an_immutable_pytree():
    dist = weibull(lam=2, beta=1.5)
    assert (dist.family, list(dist.params.items())) == (weibull, [("beta", 1.5), ("lam", 2)])
    assert repr(jax.tree.map(lambda value: 2 * value, dist)) == "weibull(beta=3, lam=4)"
    with pytest.raises(AttributeError, match="immutable"):
        dist.family = exponential
    with pytest.raises(AttributeError, match="immutable"):
        del dist.family
    gradient = jax.grad(lambda dist: dist.cumhazard(2.0))(dist)
    assert_allclose(list(gradient.params.values()), [8 * np.log(4), 6])


def test_every_kind_of_number_is_computed_in_float64():
    x = np.array([1, 2], np.float32)
    for given in x, x.tolist(), x.astype(int), jnp.asarray(x), tuple(jnp.asarray(x)):
        assert_allclose(exponential(np.float32(3)).logpdf(given), np.log(3) - [3, 6], 1e-14)
    assert exponential(1).cdf([]).shape == (0,)


def test_broadcasting_agrees_with_vmap():
    beta, lam, x = np.array([[0.5], [1], [2]]), np.array([1, 3]), np.array([0, 0.7])
    mapped = jax.vmap(lambda beta: weibull(beta, lam).hazard(x))(beta[:, 0])
    expected = [[np.inf, 0.5 * (3 / 0.7) ** 0.5], [1, 3], [0, 18 * 0.7]]
    assert_allclose([weibull(beta, lam).hazard(x), mapped], [expected] * 2, 1e-12)


def test_a_seed_and_either_kind_of_key_give_the_same_draws():
    dist = exponential([1, 2])
    draws = dist.sample(7, 3)
    assert draws.shape == (3, 2)
    for key in np.int32(7), jax.random.key(7), jax.random.PRNGKey(7):
        assert_array_equal(dist.sample(key, (3,)), draws)
    assert len(np.unique([draws * np.array([1, 2]), dist.sample(8, 3)])) == 12


@pytest.mark.parametrize("key", [None, 1.5, "1", True, np.random.default_rng(0), np.arange(2)])
def test_a_bad_key_is_refused(key):
    with pytest.raises(TypeError, match="JAX key or an integer"):
        exponential(1).sample(key)


@pytest.mark.parametrize("shape", [-1, 2.5, (2, -1), None])
def test_a_bad_shape_is_refused(shape):
    with pytest.raises(ValueError, match="whole numbers"):
        exponential(1).sample(0, shape)


def test_float32_is_refused():
    dist = exponential(1)
    with jax.enable_x64(False):
        for call in lambda: dist.cdf(1), lambda: dist.sample(0), lambda: exponential(1):
            with pytest.raises(RuntimeError, match="float64"):
                call()


@pytest.mark.parametrize(
    "constraint", [lj.positive, negative, lj.real, lj.interval(-1, 3), lj.interval(2, np.inf)]
)
def test_a_constraint_maps_the_line_onto_its_range(constraint):
    free = np.array([-9, -1, 0, 2, 9.0])
    value = constraint.constrain(free)
    assert constraint.contains(constraint.constrain(np.array(constraint.reach))).all()
    assert_allclose(constraint.unconstrain(value), free, 1e-10, 1e-15)
    assert_allclose(constraint.slope(value), constraint.constrain(free + 1e-30j).imag * 1e30, 1e-10)


@pytest.mark.parametrize("ends", [(1, 1), (2, 1), (np.nan, 1)])
def test_an_empty_interval_is_refused(ends):
    with pytest.raises(ValueError, match="lo < hi"):
        lj.interval(*ends)


def test_built_in_families_and_generators_come_back_from_a_pickle_as_themselves():
    deep = lj.generators.binomial_max(weibull, m=4)
    for _ in range(8):
        deep = lj.generators.scaled(deep)
    for thing in deep, *map(lj.family, lj.families()), *GENERATORS.values():
        assert pickle.loads(pickle.dumps(thing)) is copy.deepcopy(thing) is thing


SCRIPT = """
import pickle, sys
import jax.numpy as jnp
import lindley_jax as lj

def logsf(x, lam):
    return -lam * x

def series(t):
    return t * t

if len(sys.argv) == 1:
    own = lj.define("own", {"lam": lj.positive}, logsf=logsf)
    _, smallest = lj.generators.power_series("pair", series)
    sys.stdout.buffer.write(pickle.dumps(smallest(own)(lam=1.5, theta=1)))
else:
    data = sys.stdin.buffer.read()
    dist, again = pickle.loads(data), pickle.loads(data)
    print(dist.family is again.family, round(float(dist.logsf(2)), 9))
"""


def test_a_users_family_travels_to_another_process_and_is_made_there_once():
    command = [sys.executable, "-c", SCRIPT]
    data = subprocess.run(command, capture_output=True, check=True).stdout
    loaded = subprocess.run([*command, "load"], input=data, capture_output=True, check=True)
    assert loaded.stdout.split() == [b"True", b"-6.0"]
