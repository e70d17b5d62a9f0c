import warnings

import numpy as np
import pytest

import lindley_jax as lj


@pytest.fixture(scope="session")
def times():
    return lj.datasets.load("carbon_fibres")


@pytest.fixture(scope="session")
def fit(times):
    return lj.fit("weibull", times)


@pytest.fixture(scope="session")
def comparison(times):
    return lj.compare(times, ["exponential", "weibull", "lindley"])


@pytest.fixture(scope="session")
def study():
    laws = [lj.family("exponential")(lam=rate) for rate in (1, 3)]
    return lj.simulate(laws, [10, 20, 40], 50, methods=["mle", "mps"])


@pytest.fixture(scope="session")
def quietly():
    def fitted(*arguments, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", lj.FitWarning)
            return lj.fit(*arguments, **options)

    return fitted


@pytest.fixture(scope="session")
def boundary(quietly):
    """The one failure comes last, so the Weibull shape runs to infinity."""
    found = quietly("weibull", lj.Lifetimes([1, 2, 3, 4], np.arange(4) == 3))
    assert found.status == "boundary"
    return found


@pytest.fixture(scope="session")
def failed(quietly):
    return quietly("weibull", lj.Lifetimes([1, 2, 3], [0, 0, 0]))
