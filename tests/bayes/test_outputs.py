"""A posterior's files, tables, plots and command."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from pytest import approx
from scipy import stats

import lindley_jax as lj
from lindley_jax.cli import main
from lindley_jax.simulation import blocks

pytestmark = pytest.mark.xdist_group("bayes")

SAMPLES = Path(__file__).parent.parent / "samples"
X = lj.datasets.load("aarset")
STUDY = {"dist": lj.models.exponential(2), "sizes": 12, "reps": 3, "methods": ("mle", "bayes")}
STUDY["priors"] = {"lam": "gamma(2, 3)"}


@pytest.fixture(scope="module")
def posterior():
    return lj.posterior("weibull", X, {"beta": "gamma(2, 1)", "lam": "gamma(0.001, 0.001)"})


def test_a_saved_posterior_opens_whole(posterior, tmp_path):
    posterior.save(tmp_path / "saved.json")
    json.loads((tmp_path / "saved.json").read_text(), parse_constant=pytest.fail)
    again = lj.load(tmp_path / "saved.json")
    assert_frame_equal(again.draws, posterior.draws)
    options = {"loss": "linex(c=2)", "predict": ["sf(1.5)"]}
    assert lj.report.table(again, "json", **options) == lj.report.table(
        posterior, "json", **options
    )


def test_sample_posterior_version_1():
    found = lj.load(SAMPLES / "posterior-1.json")
    assert (found.priors, len(found.draws)) == ({"lam": "gamma(alpha=2, lam=3)"}, 100)
    assert found.data.counts()["right-censored"] == 1
    assert found.estimate()["lam"] == approx((2 + 3) / (3 + 10), abs=4 * found.mcse()["lam"])
    assert "Posterior of exponential" in lj.report.html(found)


def test_sample_study_and_checkpoint_with_bayes(tmp_path, monkeypatch):
    shutil.copytree(SAMPLES / "checkpoint-3-bayes", tmp_path / "copy")
    monkeypatch.setattr(blocks, "run", lambda *args: pytest.fail("a block was not read"))
    resumed = lj.simulate(**STUDY, checkpoint=tmp_path / "copy")
    for study in resumed, lj.load(SAMPLES / "study-2-bayes.json"):
        totals = np.array([study.replicate(12, rep).sum() for rep in range(3)])
        assert study.estimates().lam[:3].tolist() == approx(12 / totals)
        assert study.estimates().lam[3:].tolist() == approx(14 / (3 + totals), rel=0.02)


def test_plots_show_the_priors_and_the_band(posterior):
    beta, lam, _, survival = posterior.plot().axes
    for ax, prior in (beta, stats.gamma(2)), (lam, stats.gamma(0.001, scale=1000)):
        x, density = ax.lines[0].get_data()
        assert x[0] <= ax.get_xlim()[0] < ax.get_xlim()[1] <= x[-1]
        assert density == approx(prior.pdf(x))
    x, mean = survival.lines[-1].get_data()
    draws = posterior.draws.to_numpy()[..., None]
    assert mean == approx(np.exp(-((draws[:, 1] * x) ** draws[:, 0])).mean(axis=0), abs=0.01)


def test_the_survival_curve_is_conditioned_as_truncated_data_are():
    found = lj.posterior(
        "exponential", lj.Lifetimes(X, cutoff=0 * X + 90), {"lam": "gamma(2, 100)"}
    )
    x, mean = found.plot("survival").axes[0].lines[-1].get_data()
    rate = found.draws.to_numpy()
    exact = 1 - np.expm1(-rate * x.clip(max=90)) / np.expm1(-rate * 90)
    assert mean == approx(exact.mean(axis=0), abs=0.01)


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
def test_arviz_takes_the_draws(posterior):
    draws = posterior.to_dict()
    assert {name: one.shape for name, one in draws.items()} == dict.fromkeys(
        ["beta", "lam"], (1, 4000)
    )
    arviz = pytest.importorskip("arviz")
    data = arviz.from_dict(draws if arviz.__version__ < "1" else {"posterior": draws})
    assert float(data.posterior["beta"].mean()) == approx(posterior.estimate()["beta"], rel=0.01)


def test_the_command(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    line = ["bayes", "aarset", "-m", "exponential", "--prior", "lam=gamma(alpha=2, lam=3)"]
    more = "--loss entropy(c=1) --predict sf(1) --save p.json --report p.html -f json"
    assert main([*line, *more.split()]) == 0
    found, a, b = json.loads(capsys.readouterr().out), 2 + len(X), 3 + X.sum()
    (row,), (sf,) = found["parameters"], found["predictions"]
    assert [row["mean"], row["entropy(c=1)"]] == approx([a / b, (a - 1) / b], rel=0.008)
    assert sf["mean"] == approx((1 + 1 / b) ** -a, abs=4 * sf["mcse"])
    assert lj.load("p.json").log_evidence == found["log_evidence"]
    assert "gamma(alpha=2, lam=3)" in Path("p.html").read_text(encoding="utf-8")
    assert main(line[:4]) == 2
    assert "needs a proper prior" in " ".join(capsys.readouterr().err.split())


def test_the_command_fails_with_its_posterior(tmp_path, capsys):
    (tmp_path / "one.csv").write_text("time\n2\n")
    priors = [f"--prior={name}=gamma(0.001, 0.001)" for name in ("beta", "lam")]
    assert main(["bayes", str(tmp_path / "one.csv"), "-m", "weibull", *priors]) == 1
    assert "not to be believed" in " ".join(capsys.readouterr().err.split())


def test_the_command_for_a_study(capsys):
    line = "simulate exponential lam=2 --sizes 12 --reps 3 --method bayes --prior lam=gamma(2,3)"
    assert main([*line.split(), "-f", "json"]) == 0
    (row,) = json.loads(capsys.readouterr().out)
    assert row["mean"] == approx(lj.simulate(**STUDY).summary()["mean"][1])


def test_a_checkpoint_whose_label_lacks_the_priors_numbers_resumes(tmp_path, monkeypatch):
    study = STUDY | {"priors": {"lam": stats.Uniform(a=1, b=3)}, "checkpoint": tmp_path / "kept"}
    with monkeypatch.context() as earlier:
        earlier.setattr("lindley_jax.bayes.densities.label", lambda given: "Uniform")
        first = lj.simulate(**study)
    monkeypatch.setattr(blocks, "run", lambda *args: pytest.fail("a block was not read"))
    assert lj.simulate(**study).estimates().equals(first.estimates())
    with pytest.raises(ValueError, match="another design"):
        lj.simulate(**study | {"priors": {"lam": stats.Uniform(a=1, b=4)}})
