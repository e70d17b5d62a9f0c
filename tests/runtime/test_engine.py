"""What is interpreted and what is compiled, and that both ways give the same numbers."""

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import special, stats

import lindley_jax as lj
from lindley_jax.data.lifetimes import Kinds
from lindley_jax.estimation import pointwise
from lindley_jax.estimation.coordinates import unconstrain
from lindley_jax.estimation.evaluation import derivatives, row_derivatives
from lindley_jax.estimation.objectives import Objective
from lindley_jax.models import exponential, weibull
from lindley_jax.report.tables.properties import properties_sheet
from lindley_jax.runtime import engine, programs
from lindley_jax.runtime.tuning import hot_loop
from tests.custom import printed

AB = {"a": lj.positive, "b": lj.positive}
FIBRES = lj.datasets.load("glass_fibres")
STOPPED = lj.Lifetimes(FIBRES.clip(0, 1.7), FIBRES < 1.7)
EVERYDAY = ("obupl", "gamma")


def power_akash(x, a, b):
    return a * b**3 / (b**2 + 2) * (1 + x ** (2 * a)) * x ** (a - 1) * jnp.exp(-b * x**a)


@pytest.fixture
def compilations(as_a_new_process, without_jax_cache):
    """The names of the programs that XLA compiles, with the choice left to the engine."""
    names = []

    def listen(event, seconds, **details):
        if "backend_compile" in event:
            names.append(details.get("fun_name"))

    jax.monitoring.register_event_duration_secs_listener(listen)
    yield names
    jax.monitoring.unregister_event_duration_listener(listen)


@pytest.fixture
def both_ways(monkeypatch):
    def run(work):
        for way in ("interpret", "compile"):
            monkeypatch.setenv(engine.SWITCH, way)
            yield work()

    return run


@pytest.mark.compiler
@pytest.mark.filterwarnings("ignore::lindley_jax.FitWarning")
def test_a_small_paper_compiles_nothing(compilations):
    law = lj.define("by_density", AB, pdf=power_akash)
    dist = law(1.5, 1)
    properties_sheet(dist, moments=2, at=[1])
    assert isinstance(dist.sample(1, 3), jax.Array)
    assert (dist.sf(np.zeros((0, 3))).shape, weibull(2, 1).sample(0, 0).shape) == ((0, 3), (0,))
    assert isinstance(dist.hazard([0, 1]), jax.Array)
    fit = lj.compare(FIBRES, [law, "gamma"]).fits["by_density"]
    fit.gof(), fit.predict("ppf(0.1)", "mean", "sf(1)"), fit.interval(lambda d: d.sf(1.0))
    fit.confint(method="profile"), fit.confint(method="bootstrap", reps=99)
    lj.posterior("weibull", STOPPED, {"beta": "gamma(2, 1)", "lam": "gamma(1, 1)"}).predict("sf(1)")
    frame = pd.DataFrame({"t": FIBRES, "u": np.sin(np.arange(len(FIBRES)))})
    lj.regress(law, "u", frame, time="t").predict("median", at={"u": [0, 1]})
    lj.simulate(dist, [25, 50], 100), lj.simulate(weibull(2, 1), 30, 100, censoring=0.3)
    assert compilations == []


def test_large_jobs_and_a_users_transformations_are_compiled(compilations):
    law = lj.define("for_large_jobs", {"b": lj.positive}, logsf=lambda x, b: -b * x)
    for work in (
        lambda: law(2.0).logpdf(np.ones(engine.LARGE)),
        lambda: lj.fit(law, np.random.default_rng(0).exponential(size=engine.LARGE)),
        lambda: lj.simulate(law(2.0), 500, 20_000),
        lambda: jax.grad(lambda b: law(b).cdf(1.0))(2.0),
    ):
        compilations.clear()
        work()
        assert compilations


def test_a_long_loop_comes_to_be_compiled_and_a_repeated_call_does_not(compilations):
    cube = programs.jit(lambda x: x**3)
    x = np.linspace(1, 2, engine.LARGE - 1)
    while not compilations:
        assert_allclose(np.asarray(cube(x := x + 1))[:2], x[:2] ** 3, rtol=1e-15)
    assert 1000 < x[0] < 20_000  # half a second's work
    compilations.clear()
    other = programs.jit(lambda x: x**5)
    for _ in range(int(x[0])):
        other(x)
    assert compilations == []


def test_what_numpy_cannot_run_is_compiled(compilations):
    found = programs.jit(jnp.linalg.inv)(np.array([[2.0, 1], [1, 3]]))
    assert_allclose(found, [[0.6, -0.2], [-0.2, 0.4]])
    assert compilations


@pytest.mark.parametrize(("impl", "partitionable"), [("rbg", True), ("threefry2x32", False)])
def test_other_random_streams_are_left_to_jax(impl, partitionable):
    with jax.threefry_partitionable(partitionable):
        key = jax.random.key(1, impl=impl)
        uniform = np.asarray(jax.random.uniform(key, (3,), float))
        assert_allclose(exponential(1).sample(key, 3), -np.log1p(-uniform), rtol=1e-13)


def test_the_switch_is_checked(monkeypatch):
    monkeypatch.setenv(engine.SWITCH, "numpy")
    with pytest.raises(ValueError, match="must be auto, interpret or compile, not 'numpy'"):
        exponential(1).pdf(1.0)


@pytest.mark.parametrize(
    ("beta", "lam", "x"),
    [
        ((), (), ()),
        ((3, 1), (), (4,)),
        ((4,), (2, 1, 1), (3, 1)),
        ((2, 1), (1,), (2, 0)),
        ((1,),) * 3,
    ],
)
def test_parameters_and_arguments_broadcast(interpreted, beta, lam, x):
    beta, lam, x = (np.random.default_rng(0).uniform(0.5, 2, shape) for shape in (beta, lam, x))
    dist, twin = weibull(beta, lam), stats.weibull_min(beta, scale=1 / lam)
    assert_allclose(dist.logsf(x), twin.logsf(x), rtol=1e-13, strict=True)
    assert_allclose(dist.moment(x), special.gamma(1 + x / beta) / lam**x, rtol=1e-11)
    assert lj.fisher_information(dist).shape == (*dist.batch_shape, 2, 2)


def _every_law():
    for name in lj.families():
        yield pytest.param(name, False, marks=[pytest.mark.thorough] * (name not in EVERYDAY))
    for name in printed.LAWS:
        yield pytest.param(name, True, marks=[pytest.mark.thorough] * (name != "akash"))


@pytest.mark.parametrize(("name", "is_printed"), list(_every_law()))
def test_values_gradients_and_hessians_agree(interpreted, name, is_printed):
    family = printed.family(name) if is_printed else lj.family(name)
    point = np.linspace(0.4, -0.3, len(family.parameters))
    if is_printed:
        point = unconstrain(family, np.array(list(printed.LAWS[name].example.values()), float))
    values = [c.constrain(u) for c, u in zip(family.constraints.values(), point, strict=True)]
    z = pointwise.log_quantile(family, np.array(values), np.tile([-12.0, -3, -0.2, 1.5, 12], 2))
    rows = {"weight": np.ones(10), "z": z, "exact": np.repeat([0.0, 1], 5)}
    objective = Objective(family, kinds=Kinds(right=True))

    args = list(point[:, None, None]), {name: column[None] for name, column in rows.items()}
    found = np.array(programs.by_rows(row_derivatives, (objective,), *args)(*args))[:, 0]
    with hot_loop(True):
        each = jax.vmap(lambda point, row: derivatives(objective.term, point, row), (None, 0))
        wanted = np.array(jax.jit(each)(list(point), rows))
    assert np.isfinite(wanted).all()
    # A small derivative is a difference of terms as large as the row's largest.
    assert (abs(found - wanted) <= 1e-11 * abs(wanted).max(axis=0)).all()


@pytest.mark.compiler
@pytest.mark.parametrize("data", [FIBRES, STOPPED], ids=["complete", "censored"])
def test_fits_agree(both_ways, data):
    def work():
        fit = lj.fit("power_lindley", data)
        return [fit.loglik, *fit.params.values(), *fit.predict("mean", "sf(1)").upper]

    assert_allclose(*both_ways(work), rtol=1e-7)


@pytest.mark.compiler
@pytest.mark.parametrize(
    "censoring",
    ["type2:failures=30", *(pytest.param(c, marks=pytest.mark.thorough) for c in (None, 0.3))],
)
def test_studies_agree(both_ways, censoring):
    law = lj.define("twice", AB, sf=lambda x, a, b: (1 + b * x**a) * jnp.exp(-b * x**a))
    first, second = both_ways(lambda: lj.simulate(law(2, 1), [40, 150], 50, censoring=censoring))
    assert_frame_equal(first.estimates(), second.estimates(), rtol=1e-6, atol=0)


def test_censored_fits_by_quadrature_reach_the_maximum(interpreted):
    """SciPy's maxima, from the cdf and from the hazard's integral in closed form."""
    fit = lj.fit(lj.define("by_density", AB, pdf=power_akash), STOPPED)
    assert (fit.status, fit.loglik) == ("converged", pytest.approx(-27.3059605, abs=1e-6))
    x = lj.datasets.load("bladder_cancer")
    law = lj.define("by_hazard", AB, hazard=lambda x, a, b: a * jnp.arctan(x / b))
    fit = lj.fit(law, lj.Lifetimes(x.clip(0, 11), x < 11))
    assert (fit.status, fit.loglik) == ("converged", pytest.approx(-294.635379, abs=1e-5))


def test_tails_by_quadrature_where_the_log_density_is_vast():
    def pdf(x, a, b):
        return jnp.sqrt(b / (2 * jnp.pi * x**3)) * jnp.exp(-b * (x - a) ** 2 / (2 * a**2 * x))

    dist, x = lj.define("wald", AB, pdf=pdf)(1, 2), np.array([1e9, 1e11, 1e15, 1e100])
    assert_allclose(dist.logsf(x), stats.invgauss(0.5, scale=2).logpdf(x), rtol=1e-9)
    assert (dist.cdf(x).tolist(), dist.sf(1 / x).tolist()) == ([1] * 4, [1] * 4)


def test_reverse_derivatives_of_a_tail_whose_far_panels_overflow():
    law = lj.define("by_density", AB, pdf=power_akash)
    found = lj.score(law(3.7, 0.6), lj.Lifetimes([1.7], [False]))

    def logsf(a, b):
        t = b * 1.7**a
        return jnp.log1p(t * (t + 2) / (b**2 + 2)) - t

    assert_allclose(found, jax.grad(logsf, (0, 1))(3.7, 0.6), rtol=1e-9)

    law = lj.define("by_hazard", AB, hazard=lambda x, a, b: a * jnp.arctan(x / b))
    found = lj.observed_information(law(0.1, 0.5), lj.Lifetimes([11.0], [False]))

    def cumhazard(p):
        return p[0] * (11 * jnp.arctan(11 / p[1]) - p[1] / 2 * jnp.log1p((11 / p[1]) ** 2))

    wanted = jax.jit(jax.hessian(cumhazard))(np.array([0.1, 0.5]))
    assert_allclose(found, wanted, rtol=1e-8, atol=1e-9)
