"""Awkward designs: what is fitted all the same, what is on the boundary, and what is refused."""

import math
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import lindley_jax as lj
from lindley_jax.estimation.newton import Solution
from lindley_jax.regression.corners import beyond_rivals, without_corners
from lindley_jax.runtime import compiler

pytestmark = pytest.mark.xdist_group("regression")


@pytest.fixture(scope="module")
def larynx(table):
    return table("larynx")


@pytest.mark.parametrize(("origin", "unit"), [(2000, 1), (0, 1e-9), (1.7e9, 1e6)])
def test_the_origin_and_unit_of_a_covariate_are_no_trouble(regress, larynx, origin, unit):
    plain, moved = regress("age", larynx), regress("x", larynx.assign(x=origin + unit * larynx.age))
    assert (moved.status, moved.loglik) == ("converged", approx(plain.loglik, abs=1e-8))
    assert unit * moved.table.se.item() == approx(plain.table.se.item())
    found = moved.predict("median", at={"x": origin + unit * 60})
    assert found.se.item() == approx(plain.predict("median", at={"age": 60}).se.item())


def test_a_baseline_beyond_float64_spoils_nothing_else(regress, larynx):
    with pytest.warns(lj.FitWarning, match="lam cannot be held in float64"):
        far = regress("x", larynx.assign(x=larynx.age + 1e6))
    near = regress("age", larynx)
    assert math.isnan(far.stderr["lam"])
    with pytest.warns(lj.FitWarning, match="lam cannot be profiled"):
        intervals = far.confint(method="profile")
    assert intervals["x"] == approx(near.confint(method="profile", names="age")["age"])
    assert far.residuals().tolist() == approx(near.residuals().tolist())


def test_a_new_formula_compiles_nothing(compiled, regress, larynx, monkeypatch):
    regress("age", larynx)
    monkeypatch.delattr(compiler, "_compile")
    longer = pd.concat([larynx] * 100, ignore_index=True)  # more rows than one call takes
    once, often = (regress("log(age) * C(stage)", frame) for frame in (larynx, longer))
    assert (often.loglik, often.coef) == (approx(100 * once.loglik), approx(once.coef))


def test_missing_covariates_are_dropped_with_a_count(regress, larynx):
    holed = larynx.assign(age=larynx.age.mask(larynx.index < 3))
    with pytest.warns(lj.ReadWarning, match="dropped 3 rows"):
        reg = regress("age", holed)
    assert (reg.dropped, reg.n, reg.loglik) == (3, 87, approx(regress("age", larynx[3:]).loglik))
    assert reg.residuals().index[0] == 3
    assert "dropped for missing values: 3" in str(reg)


def test_a_reference_level_without_failures(regress, larynx):
    frame = larynx.assign(event=larynx.event * (larynx.stage > 1))
    with pytest.warns(lj.FitWarning, match=r"C\(stage\)\[T.2\]"):
        reg = regress("age + C(stage)", frame)
    assert reg.limits == {f"C(stage)[T.{s}]": -math.inf for s in (2, 3, 4)} | {"lam": 0}
    rest = regress("age + C(stage)", frame[frame.stage > 1])
    assert (reg.status, reg.loglik) == ("boundary", approx(rest.loglik, abs=1e-5))
    assert reg.coef_stderr["age"] == approx(rest.coef_stderr["age"], 1e-3)


def test_separation_by_a_number(regress, larynx):
    frame = larynx.assign(dose=(1 - larynx.event) * (larynx.index % 4) * 250.0)
    with pytest.warns(lj.FitWarning, match="separated by dose"):
        reg = regress("age + dose", frame)
    assert (reg.status, reg.limits) == ("boundary", {"dose": math.inf})
    assert reg.table.se.isna().tolist() == [False, True]


def test_no_failures_at_all(regress, larynx):
    with pytest.warns(lj.FitWarning, match="No failure was observed"):
        reg = regress("age", larynx.assign(event=False))
    assert reg.status == "failed"
    with pytest.raises(ValueError, match="could not be fitted"):
        reg.predict("median")


def test_a_perfect_fit_is_no_maximum(regress, larynx):
    with pytest.warns(lj.FitWarning):
        reg = regress("age", larynx.assign(time=np.exp(larynx.age / 20), event=1))
    assert (reg.status, reg.spike, reg.limits) == ("boundary", True, {"beta": math.inf})
    assert math.isnan(reg.coef_stderr["age"])


@pytest.mark.parametrize(
    ("formula", "options", "cause"),
    [
        ("age + stage + I(age - 2 * stage)", {}, r"2 \* stage\) is collinear with age and stage"),
        ("age + I(0 * age + 7)", {}, "is 7 in every row"),
        ("age", {"on": {"lam": "age"}}, "age is in the formula and also on lam"),
        ("age", {"on": {"shape": "age"}}, "shape"),
        ("age", {"on": {"shape": None}}, "shape"),
        ("age", {"effect": "cox"}, "unknown effect 'cox'"),
        (None, {"family": "shifted(weibull)", "on": {"threshold": "age"}}, "end of the support"),
        ("age", {"family": "scaled(cured(weibull))", "effect": "ph"}, "the cured share too"),
    ],
)
def test_refusals(regress, larynx, formula, options, cause):
    with pytest.raises(ValueError, match=cause):
        regress(formula, larynx, **options)


@pytest.mark.filterwarnings("ignore:.*103 subjects")
@pytest.mark.parametrize("subject", [{}, {"id": "id"}])
@pytest.mark.parametrize(
    "options", [{"effect": "aft"}, {"effect": "po"}, {"effect": "ph", "family": "cured(weibull)"}]
)
def test_only_a_hazard_follows_a_changing_covariate(regress, table, options, subject):
    heart = table("heart")
    if subject:
        heart["id"] = (heart.start == 0).cumsum()
    with pytest.raises(ValueError, match="depends on the whole history"):
        regress("transplant", heart, entry="start", time="stop", **options, **subject)


def test_the_limit_on_columns(regress):
    frame = pd.DataFrame({"time": np.arange(1.0, 5001), "event": 1, "lot": np.arange(5000)})
    with pytest.raises(ValueError, match="4,999 columns, and the limit is 200"):
        regress("C(lot)", frame)
    with pytest.raises(ValueError, match="298 columns in all, and the limit is 200"):
        regress("C(lot)", frame.assign(lot=frame.lot % 150), on={"beta": "C(lot)"})


def test_a_corner_does_not_narrow_the_errors():
    """The variance of Laplace's location is 1 / n, however many rows lie on its corner."""
    x, width = np.append(np.zeros(3), np.random.default_rng(0).laplace(size=397)), 1e-4
    size = np.hypot(x, width)
    smooth = np.where(np.arange(400) % 2, 1.0, -1.0) * 1.1  # another score, with no corner
    scores = np.column_stack([x / size, smooth])
    problem = SimpleNamespace(
        rows={"weight": np.ones(400)}, scores=lambda _: [(slice(None), scores)]
    )
    observed = np.diag([1 / np.sum(width**2 / size**3), 1 / 400])
    assert observed[0, 0] < 0.02 / 400
    widened = without_corners(problem, np.zeros(2), observed)
    assert 400 * widened.diagonal() == approx([1, 1], rel=0.02)


@pytest.mark.parametrize(("drop", "counts"), [(1.0, True), (9.0, False)])
def test_errors_span_a_broad_optimum_that_fits_nearly_as_well(drop, counts):
    """Against quadrature of a likelihood with a sharp peak and, `drop` lower, a broad one."""
    centres, sds, values = np.array([0.0, 1.0]), np.array([0.01, 0.1]), np.array([0.0, drop])
    ends = Solution(centres[:, None], values, *[np.zeros(2)] * (len(Solution._fields) - 2))
    hessian = SimpleNamespace(hessian=sds[:, None, None] ** -2)
    problem = SimpleNamespace(k=0, kept=[0], evaluate=lambda _: hessian)
    best = SimpleNamespace(point=centres[:1], value=0.0)
    extra = beyond_rivals(problem, SimpleNamespace(best=best, ends=ends))
    x = np.linspace(-1, 2, 30_001)
    likelihood = np.exp(-values - ((x[:, None] - centres) / sds) ** 2 / 2).sum(axis=1)
    if counts:
        assert sds[0] ** 2 + extra.item() == approx(np.average(x**2, weights=likelihood))
    else:
        assert np.average(abs(x) < 4 * sds[0], weights=likelihood) > 0.95
        assert extra is None


@pytest.mark.thorough
@pytest.mark.parametrize("seed", [208, 57], ids=["a spike on a cluster", "a run that stalls"])
def test_a_spike_nearby_leaves_the_coefficients_their_errors(seed):
    rng, truth = np.random.default_rng(seed), [0.5, -0.3, 0.1, 0.0, -0.7, 0.4, 0.3, -0.2]
    x = np.hstack([rng.normal(size=(500, 4)), rng.integers(0, 2, (500, 2))])
    frame = pd.DataFrame(np.hstack([x, rng.uniform(-1, 1, (500, 2))]), columns=list("cdefghij"))
    dist = lj.models.obupl(2, 2, 0.5, 0.5)
    life = np.asarray(dist.ppf(rng.random(500))) * np.exp(frame @ truth)
    limit, formula = float(dist.ppf(0.9)) * rng.uniform(0, 2.5, 500), " + ".join(frame)
    frame = frame.assign(time=np.minimum(life, limit), event=life < limit)
    with pytest.warns(lj.FitWarning, match="spike"):
        reg = lj.regress("obupl", formula, frame, time="time", event="event")
    assert reg.status == "converged"
    assert (abs(reg.table.estimate - truth) < 3 * reg.table.se).all()
    # Over 200 such samples, the estimates of a normal covariate's coefficient have this spread.
    assert reg.table.se[:4].to_numpy() == approx(0.030, rel=0.25)
