"""`lindley regress`, and the tables, plots and pages of regressions.

With one factor and exponential lifetimes, each level's rate is its failures over its total time.
"""

import csv
import io
import json
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import stats

import lindley_jax as lj

pytestmark = [
    pytest.mark.xdist_group("regress"),
    pytest.mark.filterwarnings("ignore::lindley_jax.ReadWarning"),
]

FILE = """Hours;Status;arm;volts
1,5;dead;a;100
2,5;dead;a;100
6;alive;a;100
0,5;dead;b;200
1;dead;b;200
1,5;dead;b;200
1;alive;b;200
4;dead;;NA
"""
RATE_A, RATE_B, ERROR = 2 / 10, 3 / 4, np.sqrt(1 / 2 + 1 / 3)
COMMAND = "regress test.csv arm -m exponential --no-cache"


@pytest.fixture(autouse=True)
def _file(scratch):
    Path("test.csv").write_text(FILE)


def test_the_numbers_in_json(lindley):
    Path("at.csv").write_text("arm\nb\n")
    run = lindley(f"{COMMAND} --effect ph --level 0.9 --anova --at at.csv --at arm=a -f json")
    assert "dropped 1 row with a missing value, in 'arm' (1): line 9" in run.err
    found, z = run.json, stats.norm.ppf(0.95)
    (term,), (test,) = found["table"], found["anova"]
    assert (run.status, found["n"], found["dropped"], term["ratio_of"]) == (0, 7, 1, "hazard")
    assert [term[name] for name in ("ratio", "ratio_lower", "stderr")] == approx(
        [RATE_B / RATE_A, RATE_B / RATE_A * np.exp(-z * ERROR), ERROR]
    )
    gain = 2 * np.log(RATE_A) + 3 * np.log(RATE_B) - 5 * np.log(5 / 14)
    assert test["statistic"] == approx(2 * gain)
    medians = {row["at"]["arm"]: row["estimate"] for row in found["predictions"]}
    assert medians == approx({"a": np.log(2) / RATE_A, "b": np.log(2) / RATE_B})


def test_several_models_are_ranked_and_a_saved_result_gives_the_same_table(lindley):
    run = lindley(f"{COMMAND} -m lindley --effect ph --predict 'sf(1)' --save r.json -f json")
    first, second = run.json
    assert (first["rank"], second["delta"]) == (1, approx(second["aic"] - first["aic"]))
    assert [len(model["predictions"]) for model in run.json] == [2, 2]
    again = lj.report.table(lj.load("r.json"), "json", predict="sf(1)", source="test.csv")
    assert json.loads(again) == run.json
    assert "Ranking by AIC" in lj.report.table(lj.load("r.json"))


def test_names_stay_text_in_every_output(lindley):
    column, level = "=dose $\\x$", "z<b>_[red]$\\oops$ & 5%|"
    Path("test.csv").write_text(FILE.replace("arm", column).replace(";b;", f";{level};"))
    line = f"regress test.csv '`{column}`' -m exponential --effect ph --predict median --no-cache"
    run = lindley(f"{line} --report r.html --plot r.svg")
    assert (run.status, f"{column}[T.{level}]" in run.out) == (0, True)
    page = Path("r.html").read_text()
    assert "<b>" not in page
    assert "[T.z&lt;b&gt;_[red]$\\oops$ &amp; 5%|]" in page
    ElementTree.parse("r.svg")  # as mathtext, the name would have stopped the drawing
    latex = lindley(f"{line} -f latex").out
    assert r"\textless{}b\textgreater{}\_{[}red{]}\$\textbackslash{}oops\$ \& 5\%" in latex
    assert "\\oops" not in latex
    assert r"\<b>\_\[red\]\$\\oops\$ \& 5%\|" in lindley(f"{line} -f markdown").out
    rows = list(csv.DictReader(io.StringIO(lindley(f"{line} -f csv").out)))
    assert rows[0]["parameter"] == f"'{column}[T.{level}]"
    assert [row["role"] for row in rows] == ["term", "parameter", "prediction", "prediction"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--at arm=c", "'c', in row 0, is not among the levels"),
        ("--at volts=1", "Head the columns 'arm'"),
        ("--at volts=1,5", "cannot read --at"),
        ("--on lam", "cannot read --on"),
        ("--on 'lam ~ log(volts - 100)'", "it is -inf in line 2, where volts is 100"),
        ("--interval bca", "intervals are log, wald, profile"),
        ("--by arm", "add --plot"),
        ("--plot p.png --by volts", "cannot group by 'volts'"),
        ("--plot p.png --kind stress", "it has none"),
    ],
)
def test_a_fault_is_named(lindley, words, message):
    run = lindley(f"{COMMAND} --effect ph {words}")
    assert (run.status, message in run.err) == (2, True), run.err


def test_a_faulty_row_is_named_by_its_line_though_others_were_dropped(lindley):
    Path("test.csv").write_text("time,x\n3,NA\n0,1\n2,1\n5,2\n")
    run = lindley("regress test.csv x -m lognormal --time time --no-cache")
    assert "test.csv, line 3: the lifetime is 0" in run.err


def test_no_failures_is_status_1(lindley):
    Path("test.csv").write_text("time,event,arm\n1,0,a\n2,0,b\n")
    run = lindley(f"{COMMAND} --effect ph -f json")
    assert (run.status, run.json["status"]) == (1, "failed")


def drawn(figure):
    return {line.get_label().strip(): line.get_xydata().T for line in figure.axes[0].lines}


@pytest.mark.parametrize(
    ("origin", "label"), [(0, "x 0.1429 to 0.4286"), (2000, "x 2000.1 to 2000.4")]
)
def test_a_groups_range_has_the_figures_that_it_needs(origin, label):
    frame = pd.DataFrame({"time": [3, 1, 4, 1, 5, 9, 2, 6, 5], "x": origin + np.arange(1, 10) / 7})
    assert label in drawn(lj.regress("exponential", "center(x)", frame, "ph").plot("survival"))


def test_the_plots_draw_the_fitted_numbers():
    reg = lj.regress("exponential", "log(volts)", "test.csv", "ph")
    lines = drawn(reg.plot("survival"))
    for name, rate in ("volts = 100", RATE_A), ("volts = 200", RATE_B):
        assert_allclose(lines[name][1], np.exp(-rate * lines[name][0]), rtol=1e-6)
    power = np.log2(RATE_B / RATE_A)
    x, y = drawn(reg.plot("stress", use=50, level=None))["10% failed"]
    assert x[[0, -1]] == approx([50, 200])
    assert_allclose(y, -np.log(0.9) / RATE_A * (100 / x) ** power, rtol=1e-6)
    (bar,) = reg.plot("forest").axes[0].collections[0].get_segments()
    assert np.log(bar[:, 0]) == approx(power + stats.norm.ppf([0.025, 0.975]) * ERROR / np.log(2))
    snell, martingale, _ = reg.plot("residuals").axes
    assert snell.lines[0].get_xdata()[1] == approx(1.5 * RATE_A)  # the least of the failures
    assert_allclose(martingale.containers[0][0].get_xydata(), [[100, 0], [200, 0]], atol=1e-7)


@pytest.mark.parametrize("kind", ["censoring", "entry", "cutoff"])
def test_a_true_models_curve_follows_the_steps_of_a_mixed_group(kind):
    """Who is seen, and for how long, depends on a covariate that the group mixes."""
    from lindley_jax.data.nonparametric import estimate
    from lindley_jax.report.plots.groups import expected

    rng = np.random.default_rng(2)
    x = rng.integers(2, size=1400)
    life = rng.exponential(np.where(x, 0.5, 2))
    limit = rng.uniform(0, 4 if kind == "cutoff" else np.where(x, 0.6, 4))
    frame = pd.DataFrame({"x": x, "time": life, "event": 1})
    if kind == "censoring":
        frame = frame.assign(time=np.minimum(life, limit), event=1 * (life < limit))
    else:
        limit = limit * (rng.random(1400) < 0.7) if kind == "entry" else limit
        frame = frame.assign(**{kind: limit})[(life > limit) == (kind == "entry")]
    roles = {name: name for name in frame if name != "x"}
    reg = lj.regress("exponential", "x", frame, "ph", **roles)
    found, times = estimate(reg.data), np.linspace(0.02, 3, 150)
    curve = expected(reg, np.arange(len(frame)), found, times)
    assert_allclose(curve, found.at(times), atol=0.04)


def test_true_and_false_may_be_spelt_in_any_way(lindley):
    Path("flags.csv").write_text("time,flag\n1,FALSE\n4,TRUE\n3,FALSE\n8,TRUE\n")
    asked = "--at flag=false --at flag=1 --predict 'hazard(1)' -f json"
    found = lindley(f"regress flags.csv flag -m exponential {asked}").json
    assert [row["estimate"] for row in found["predictions"]] == approx([1 / 2, 1 / 6])


def test_sampling_weights(lindley):
    """The robust error of the log of a weighted mean."""
    t, w = np.array([1.0, 4, 3, 8]), np.array([10, 30, 20, 50])
    pd.DataFrame({"time": t, "pw": w}).to_csv("survey.csv", index=False)
    found = lindley("regress survey.csv -m exponential --weights pw --weight-type sampling -f json")
    rate = w.sum() / (w @ t)
    assert found.json["stderr"]["lam"] == approx(
        rate * np.linalg.norm(w * (1 - rate * t)) / w.sum()
    )
