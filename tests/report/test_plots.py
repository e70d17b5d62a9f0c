"""What the figures draw, read back from their artists."""

import io
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import lindley_jax as lj
from lindley_jax import report

pytestmark = pytest.mark.xdist_group("inference")
weibull = lj.family("weibull")


def line(figure, label, panel=0):
    (found,) = [one for one in figure.axes[panel].lines if one.get_label() == f" {label}"]
    return found.get_xdata(), found.get_ydata()


def legend(figure):
    (box,) = figure.legends
    return [text.get_text() for text in (box.get_title(), *box.get_texts())]


def scipy_law(fit):
    return stats.weibull_min(fit.params["beta"], scale=1 / fit.params["lam"])


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("density", lambda law, x: law.pdf(x)),
        ("cdf", lambda law, x: law.cdf(x)),
        ("survival", lambda law, x: law.sf(x)),
        ("hazard", lambda law, x: law.pdf(x) / law.sf(x)),
        ("cumhazard", lambda law, x: -law.logsf(x)),
    ],
)
def test_curves_are_the_fitted_law(fit, kind, expected):
    for figure, label in (
        (fit.plot(kind), "weibull"),
        (report.plot_shapes([fit.dist, weibull(1, fit.params["lam"])], kind, limits=(0, 5)), None),
    ):
        x, y = line(figure, label) if label else figure.axes[0].lines[0].get_data()
        assert_allclose(y, expected(scipy_law(fit), x), rtol=1e-9, atol=1e-15)
        assert figure.axes[0].get_xlabel()
        assert figure.axes[0].get_ylabel()


def test_histogram_is_numpys(times):
    edges = [0, 1.005, 2.005, 3.505, 6]
    bars = report.plot_data(times, "density", bins=edges).axes[0].patches
    assert_allclose([bar.get_height() for bar in bars], np.histogram(times, edges, density=True)[0])


@pytest.mark.parametrize("name", [*lj.datasets.names(), "ties", "heavy"])
def test_default_bins_hold_every_value(name):
    made = {"ties": [0, 0, 1, 1, 2, 3, 3, 7], "heavy": np.geomspace(1e-3, 1e6, 50)}
    ax = report.plot_data(made[name] if name in made else lj.datasets.load(name), "density").axes[0]
    scale = np.log if name == "heavy" else np.array
    assert ax.get_xscale() == ("log" if name == "heavy" else "linear")
    areas = [np.diff(scale(bar.get_bbox().intervalx)) * bar.get_height() for bar in ax.patches]
    assert np.sum(areas) == pytest.approx(1)


def test_censored_units_are_not_drawn_as_failures():
    data = lj.Lifetimes([1, 2, 3, 4], [1, 0, 1, 0])
    figure = report.plot_data(data, ["survival", "density", "hazard"], bins=[0, 2, 4])
    assert_allclose(line(figure, "Right-censored"), [[2, 4], [3 / 4, 3 / 8]])
    assert_allclose([bar.get_height() for bar in figure.axes[1].patches], [1 / 8, 3 / 16])
    # 5/8 fail, over an area of 1 + 2 (3/4) under the curve.
    assert_allclose(figure.axes[2].patches[0].get_data().values, [0.25])


def test_pp_qq_and_ttt_of_complete_data():
    x = np.sort(np.random.default_rng(0).weibull(2, 30))
    fit, n = lj.fit("weibull", x), len(x)
    figure, shares = fit.plot(["pp", "qq", "ttt"]), (np.arange(n) + 0.5) / n
    assert_allclose(line(figure, "weibull", 0), [shares, scipy_law(fit).cdf(x)])
    assert_allclose(line(figure, "weibull", 1), [scipy_law(fit).ppf(shares), x])
    total = np.cumsum(x) + (n - np.arange(1, n + 1)) * x
    assert_allclose(line(figure, "Data", 2), [np.arange(n + 1) / n, np.append(0, total / x.sum())])


def test_late_entry_conditions_the_fitted_curves_too():
    x = np.random.default_rng(1).weibull(2, 60)
    fit = lj.fit("weibull", lj.Lifetimes(x[x > 0.5], entry=np.full((x > 0.5).sum(), 0.5)))
    figure, law = fit.plot(["survival", "qq"]), scipy_law(fit)
    t, y = line(figure, "weibull")
    assert_allclose(y, law.sf(t) / law.sf(0.5))
    assert "alive at 0.5" in figure.axes[0].get_ylabel()
    shares = (np.arange(fit.n) + 0.5) / fit.n
    assert_allclose(line(figure, "weibull", 1)[0], law.isf((1 - shares) * law.sf(0.5)))


def test_the_exponential_band_and_profile_have_closed_forms(times):
    fit, n = lj.fit("exponential", times), len(times)
    figure = fit.plot(["hazard", "ttt", "profile"], level=0.9)
    band = figure.axes[0].collections[0].get_paths()[0].vertices[:, 1]
    expected = np.exp(np.array([-1, 1]) * stats.norm.ppf(0.95) / np.sqrt(n)) / times.mean()
    assert_allclose([band.min(), band.max()], expected, rtol=1e-7)
    assert_allclose(*line(figure, "exponential", 1), atol=1e-5)
    rate, loglik = line(figure, "Profile of exponential", 2)
    assert_allclose(loglik, n * np.log(rate) - rate * times.sum())


def test_a_comparison_draws_the_best_or_those_named(comparison):
    assert legend(comparison.plot("pp", top=2)) == ["", "weibull", "lindley"]
    assert legend(comparison.plot("qq", models=["exponential", "W"])) == [
        "",
        "exponential",
        "weibull",
    ]
    ax = comparison.plot("ranking").axes[0]
    assert [label.get_text() for label in ax.get_yticklabels()] == list(comparison.fits)
    assert [text.get_text() for text in ax.texts] == [f"{d:.1f}" for d in comparison.table.delta]


def test_doubtful_fits_say_so(boundary, failed):
    assert any(text.startswith("weibull (") for text in legend(boundary.plot()))
    assert legend(failed.plot())[0] == "weibull could not be fitted"
    with pytest.raises(ValueError, match="could not be fitted"):
        failed.plot("profile")


@pytest.mark.parametrize(
    "data",
    [
        lj.Lifetimes([3.0]),
        lj.Lifetimes([0.0, 0.0]),
        lj.Lifetimes(np.arange(1, 9) * 1e-100),
        lj.Lifetimes(np.arange(1, 9) * 1e100),
        lj.Lifetimes([1, 2, 3], [1, 1, 0], weights=[2, 3, 10**9]),
        lj.Lifetimes.from_intervals([0, 1, 2, 3], [1, 2, 3, np.inf], weights=[3, 8, 5, 2]),
        lj.Lifetimes.from_intervals([0, 0], [1, 2]),
        lj.Lifetimes(np.random.default_rng(0).pareto(0.5, 200_000)),
    ],
    ids=repr,
)
def test_awkward_data_draw_within_finite_axes(fit, data):
    figure = replace(fit, data=data).plot()
    figure.draw_without_rendering()
    for ax in figure.axes:
        assert np.isfinite(ax.axis()).all()
        assert sum(len(one.get_xdata()) for one in ax.lines) < 20_000


def test_names_are_not_read_as_mathtext(fit):
    name = "_cost $\\bad{ in$ \x1b[31m"
    renamed = replace(fit, family=replace(fit.family, name="_$\\mine$"), status="failed")
    for figure in (fit.plot("cdf", label=name), renamed.plot("cdf", label=name)):
        figure.savefig(io.BytesIO())  # mathtext would refuse these
        assert figure.axes[0].get_xlabel() == name.replace("\x1b", "\\x1b")


def test_a_figure_shows_in_a_notebook_or_in_given_axes(fit):
    assert fit.plot("pp")._repr_png_().startswith(b"\x89PNG")
    mine = Figure()
    assert fit.plot("pp", ax=mine.add_subplot()) is mine
    with pytest.raises(ValueError, match="single plot"):
        fit.plot(ax=mine.axes[0])


def test_study_lines_and_bands_are_the_summary(study):
    figure = study.plot(["bias", "coverage"], scenarios=1, methods="mle")
    rows = study.summary().query("scenario == 1 and method == 'mle'")
    assert_allclose(line(figure, "λ = 3: mle"), [rows.n, rows.bias])
    band = figure.axes[0].collections[0].get_paths()[0].vertices[:, 1]
    assert band.max() == pytest.approx((rows.bias + stats.norm.ppf(0.975) * rows.bias_mcse).max())
    assert len(legend(study.plot())) == 1 + 2 * 2
    assert "started at the truth" in figure.get_suptitle()


def test_properties_across_parameters():
    shapes = np.array([0.8, 2, 5])
    figure = report.plot_properties(weibull(1, 1), {"beta": shapes})
    skewness, excess = stats.weibull_min(shapes).stats("sk")
    assert_allclose(line(figure, "weibull, λ = 1", 0)[1], skewness)
    assert_allclose(line(figure, "weibull, λ = 1", 1)[1], excess + 3)
    figure = report.plot_properties(weibull(1, 1), {"beta": [1, 2], "lam": [1, 2, 4]}, "mean")
    (contours,) = figure.axes[0].collections
    assert (contours.zmin, contours.zmax) == pytest.approx((np.sqrt(np.pi) / 8, 1))


def test_bad_requests(fit, comparison, study, times):
    for call, message in [
        (lambda: fit.plot("nope"), "unknown plot 'nope'"),
        (lambda: fit.plot(level=95), "level must lie"),
        (lambda: fit.plot("density", bins=0), "bins must be"),
        (lambda: report.plot_data(times, "qq"), "unknown plot"),
        (lambda: comparison.plot(models="gamma"), "was not compared"),
        (lambda: study.plot("nope"), "unknown measure"),
        (lambda: study.plot(methods="ls"), "methods are mle, mps"),
        (lambda: report.plot_properties(fit.dist, {"x": [1, 2]}), "no parameter 'x'"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
