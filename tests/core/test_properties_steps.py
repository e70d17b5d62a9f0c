"""Laws with a mass at infinity or at 0, and densities with a step that moves."""

import math

import jax
import jax.numpy as jnp
import pytest
from pytest import approx

import lindley_jax as lj

OWN_CURE = lj.define(
    "cure_by_formula",
    {"lam": lj.positive, "c": lj.interval(0, 1)},
    sf=lambda x, lam, c: c + (1 - c) * jnp.exp(-lam * x),
)


def test_a_formula_that_levels_off_has_the_properties_of_a_cure():
    assert OWN_CURE(1, 0.3).mean() == math.inf
    assert OWN_CURE(1, 0.3).mgf(-1.0) == approx(0.7 / 2, rel=1e-10)
    assert OWN_CURE(1, 0.7).incomplete_moment(1, 3.0) == approx(0.3 * (1 - 4 / math.e**3), 1e-10)


def test_its_study_must_stop_by_the_clock():
    with pytest.raises(ValueError, match=r"a share of 0\.4 never fails"):
        lj.simulate(OWN_CURE(1, 0.4), [50], reps=4, censoring="type2:failures=30")


def test_the_share_that_never_fails_can_be_predicted():
    data = lj.Lifetimes([0.2, 0.5, 0.6, 1.1, 1.9, 90], [1] * 5 + [0], weights=[3] * 5 + [10])
    for family in OWN_CURE, "cured(exponential)":
        (row,) = lj.fit(family, data).predict("sf(inf)").itertuples()
        assert (row.estimate, row.se) == approx((0.4, math.sqrt(0.4 * 0.6 / 25)))  # a binomial's
    assert lj.fit("exponential", data).predict("sf(inf)").iloc[0, 1:].tolist() == [0] * 4


def test_a_mass_at_zero_is_refused():
    for law in (
        lj.family("inverse(cured(weibull))")(2, 1, 0.3),
        lj.generators.inverse(OWN_CURE)(1, 0.3),
    ):
        with pytest.raises(ValueError, match="has a mass at 0"):
            law.mean()


@pytest.mark.thorough
def test_a_mode_on_a_threshold_moves_with_it():
    law = lj.family("shifted(exponential)")(0.7, 2.0)
    assert jax.jit(jax.grad(lambda d: d.mode()))(law).params == approx({"lam": 0, "threshold": 1})


@pytest.mark.thorough
def test_a_mean_moves_with_a_components_threshold_by_its_weight():
    family = lj.family("mixture(shifted(exponential), exponential)")
    slope = jax.jit(jax.grad(lambda t: family(1.0, t, 0.7, 0.4).mean()))(2.0)
    assert slope == approx(0.4, rel=1e-7)
