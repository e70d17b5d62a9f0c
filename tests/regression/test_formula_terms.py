"""Formulas give formulaic's columns, code new rows as they did the first, and run nothing."""

import json

import numpy as np
import pandas as pd
import pytest
from formulaic import model_matrix
from numpy.testing import assert_allclose

from lindley_jax.regression.formulas import Terms, variables

rng = np.random.default_rng(1)
FRAME = pd.DataFrame(
    {
        "age": rng.uniform(30, 80, 60),
        "dose": rng.uniform(1, 9, 60),
        "stage": np.tile([3, 1, 2, 4], 15),
        "arm": np.tile(["placebo", "b", "a"], 20),
        "smokes": np.tile([True, False, False, True, True], 12),
        "dose (mg)": rng.uniform(1, 2, 60),
    }
)


@pytest.mark.parametrize(
    "formula",
    [
        "age + C(stage) * log(dose)",
        "arm * C(stage) + smokes",
        "arm:age + C(stage):arm",
        "arm / age",
        "arm * age * log(dose) - arm:age:log( dose )",
        "(age + dose + arm) ** 2",
        "C(arm, contr.treatment('placebo')) + C(stage, contr.sum)",
        "C(stage, contr.poly) + C(arm, contr.helmert) * dose",
        "C(arm, levels=['placebo', 'a', 'b'])",
        "I(age ** 2) + np.sqrt(dose) + {age / dose} + I(age > 50)",
        "center(age) + scale(log(dose)):arm",
        "poly(age, 3) + bs(dose, df=4):smokes",
        "cr(age, df=4, constraints='center')",
        "`dose (mg)` + log(`dose (mg)`)",
    ],
)
def test_the_columns_are_those_of_formulaic(formula):
    expected = model_matrix(formula, FRAME).iloc[:, 1:]
    terms = Terms.learn(formula, FRAME)
    assert list(terms.names) == list(expected.columns)
    assert_allclose(terms.matrix(FRAME), expected.to_numpy(float), atol=1e-12)
    assert sorted(i for own in terms.groups.values() for i in own) == [*range(len(terms.names))]
    # Two rows alone have another mean and range, and lack levels.
    loaded = Terms.from_json(json.loads(json.dumps(terms.to_json(), allow_nan=False)))
    assert loaded.names == terms.names
    assert_allclose(loaded.matrix(FRAME.iloc[[7, 4]]), expected.to_numpy(float)[[7, 4]], atol=1e-12)


def test_variables_are_listed_once_each():
    assert variables("log(ph.ecog) * `a b` + C(x, contr.sum) + x") == ("ph.ecog", "a b", "x")
    assert variables(None) == Terms.learn("1", FRAME).names == ()


@pytest.mark.parametrize("kind", [object, "string", "category"])
def test_an_unseen_level_is_an_error(kind):
    terms = Terms.learn("arm", FRAME.astype({"arm": kind}))
    assert terms.names == ("arm[T.b]", "arm[T.placebo]")
    with pytest.raises(ValueError, match="'c', in row 1, is not among the levels"):
        terms.matrix(pd.DataFrame({"arm": ["a", "c"]}).astype(kind))


@pytest.mark.parametrize(
    "text",
    [
        "I(open({path!r}, 'w'))",
        "{{open({path!r}, 'w')}}",
        "np.save({path!r}, age)",
        "I(age.to_csv({path!r}))",
        "C(arm, levels=open({path!r}, 'w'))",
        "C(arm, open({path!r}, 'w'))",
        "bs(age, df=open({path!r}, 'w').fileno())",
        "I([open({path!r}, 'w') for _ in age])",
        "I((lambda: open({path!r}, 'w'))())",
    ],
)
def test_a_formula_runs_no_code(tmp_path, text):
    formula = text.format(path=str(tmp_path / "made"))
    for use in (
        lambda: variables(formula),
        lambda: Terms.learn(formula, FRAME),
        lambda: Terms.from_json({"formula": formula, "factors": {}}),
    ):
        with pytest.raises(ValueError, match="cannot be used"):
            use()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("days ~ age", "only what follows the ~"),
        ("age - 1", "intercept"),
        ("age ** 2", r"write I\(x\*\*2\)"),
        ("age - dose", r"to subtract, write I\(a - b\)"),
        ("age / 10", r"write I\(x / 10\)"),
        ("2 * age", r"write I\(x \* 10\)"),
        ("agee", "needs a column 'agee'"),
        ("log(stage - 1)", "it is -inf in row 1, where stage is 1"),
        ("log(arm)", "not one column of numbers"),
        ("C(age):C(dose)", "the limit is 1,000; C.age. has 60 levels"),
        ("C(arm, contr.treatment('z'))", "the reference 'z' is not among"),
        ("age +", "cannot be used"),
    ],
)
def test_a_fault_is_named(formula, message):
    with pytest.raises(ValueError, match=message):
        Terms.learn(formula, FRAME).matrix(FRAME)


@pytest.mark.parametrize(
    ("formula", "advice"),
    [
        ("factor(stage)", r"C\(stage\)"),
        ("age + as.factor(stage)", r"C\(stage\)"),
        ("age + offset(log(dose))", "offset="),
        ("age + cluster(arm)", "cluster="),
        ("age + strata(arm)", "on="),
    ],
)
def test_rs_own_functions_are_refused_with_the_way_to_write_them(formula, advice):
    with pytest.raises(ValueError, match=advice):
        Terms.learn(formula, FRAME)
