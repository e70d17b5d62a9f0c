import numpy as np
import pytest
from scipy import optimize

from lindley_jax.data import datasets

SIZES = {
    "aarset": 50,
    "air_conditioning": 188,
    "bladder_cancer": 128,
    "carbon_fibres": 100,
    "glass_fibres": 63,
    "guinea_pigs": 72,
    "repair_times": 46,
    "repair_times_40": 40,
    "skinfolds": 202,
    "windshield_failure": 84,
    "windshield_service": 63,
}


def test_names():
    assert datasets.names() == list(SIZES)


@pytest.mark.parametrize(("name", "size"), SIZES.items())
def test_each_set_has_its_values_and_source(name, size):
    values = datasets.load(name)
    assert (values.shape, values.dtype) == ((size,), np.float64)
    assert (values > 0).all()
    assert str(size) in datasets.source(name)


@pytest.mark.parametrize(
    ("name", "printed", "digits"),
    [
        ("aarset", 482.00, 2),
        ("air_conditioning", 2073.5, 1),
        ("bladder_cancer", 828.1738, 4),
        ("glass_fibres", 30.41, 2),
        ("guinea_pigs", 854.72, 2),
        ("repair_times", 208.9, 1),
    ],
)
def test_weibull_deviance_is_the_published_one(name, printed, digits):
    x = datasets.load(name)

    def deviance(shape):
        rate = 1 / np.mean(x**shape)
        return -2 * np.sum(np.log(shape * rate) + (shape - 1) * np.log(x) - rate * x**shape)

    best = optimize.minimize_scalar(deviance, bounds=(0.1, 20), method="bounded")
    assert round(best.fun, digits) == printed


def test_each_load_is_a_new_array():
    datasets.load("aarset")[:] = 0
    assert datasets.load("aarset")[0] == 0.1


@pytest.mark.parametrize("function", [datasets.load, datasets.source])
def test_a_misspelt_name_gets_a_suggestion(function):
    with pytest.raises(ValueError, match="Did you mean 'glass_fibres'"):
        function("Glass-fibers")
