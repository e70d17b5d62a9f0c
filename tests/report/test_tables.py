"""Tables in every format, and the HTML page."""

import csv
import io
import json
import os
import re
import shutil
import subprocess
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from markdown_it import MarkdownIt

import lindley_jax as lj
from lindley_jax import report

pytestmark = pytest.mark.xdist_group("inference")

NAMES = [
    "<img src=x onerror=alert(1)>",
    "=1+1",
    "@SUM(A1);-2",
    "[a](b) *c* _d_ `e` | f",
    "\\input{x} 50% $a^b_c$ #1 & ~",
    "Durée µs β 寿 Я",
]


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text.append(data)


def strict(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


@pytest.fixture(scope="module")
def results(fit, boundary, failed, comparison, study):
    frame = pd.DataFrame({"name": NAMES, NAMES[4]: [1e-300, -2.5, np.nan, np.inf, 0, 1e12]})
    return [
        (fit, {"gof": True, "source": NAMES[4]}),
        (boundary, {}),
        (failed, {}),
        (comparison, {"gof": True}),
        (study, {"ranks": True}),
        (study.summary(), {}),
        (frame, {}),
        ([lj.family("weibull")(2, 1)] * 2, {"moments": 2, "at": [1]}),
    ]


def test_every_result_is_strict_json_rectangular_csv_and_80_columns(results):
    for result, options in results:
        assert strict(report.table(result, "json", **options))
        rows = list(csv.reader(io.StringIO(report.table(result, "csv", **options))))
        assert len({len(row) for row in rows}) == 1 < len(rows)
        assert max(map(len, report.table(result, **options).splitlines())) <= 80


def test_a_fit_keeps_full_precision_and_null_for_what_is_missing(fit, boundary):
    found = strict(report.table(fit, "json", level=0.9, interval="wald"))
    assert (found["params"], found["stderr"]) == (fit.params, fit.stderr)
    assert found["confint"]["beta"][1] == pytest.approx(
        fit.params["beta"] + 1.6448536 * fit.stderr["beta"]
    )
    rows = list(csv.DictReader(io.StringIO(report.table(fit, "csv"))))
    assert {row["parameter"]: float(row["estimate"]) for row in rows} == fit.params
    found = strict(report.table(boundary, "json"))
    assert (found["stderr"]["beta"], found["limits"]["beta"]) == (None, "inf")


def test_latex_has_errors_in_parentheses(times, comparison):
    rate = 1 / times.mean()
    text = report.table(lj.fit("exponential", times), "latex")
    assert f"$\\lambda$ & {rate:.5f} ({rate / 10:.5f}) &" in text
    text = report.table(comparison, "latex", parts="estimates")
    assert f"$\\lambda$ = {rate:.4f} ({rate / 10:.5f})" in text
    assert text.count("\\toprule") == text.count("\\bottomrule") == 1


def test_a_precise_estimate_keeps_the_digits_that_its_error_justifies():
    fit = lj.fit("exponential", lj.Lifetimes([3.0], weights=[10**12]))
    assert re.search(r"lam +0\.33333333+ +3\.333e-07", report.table(fit))


def test_a_wide_table_is_split_and_never_cut():
    frame = pd.DataFrame(
        np.arange(40).reshape(2, 20) + 1234567890, pd.Index(["x", "y"], name="row")
    )
    text = report.table(frame)
    assert sorted(map(int, re.findall(r"\d{10}", text))) == list(frame.to_numpy().ravel())
    assert text.count("\nx ") == text.count("row") > 1


def test_each_part_of_a_split_table_says_which_row_is_which(study):
    text = report.table(study.summary())
    assert len(re.findall(r"scenario +n +method", text)) == text.count("scenario") > 1


def test_names_stay_text():
    frame = pd.DataFrame({"=name": [*NAMES, "\x1b[2J\u202e"], "value": -1.5})
    for format in ("table", "json", "csv", "markdown", "latex"):
        assert not set(report.table(frame, format)) & {"\x1b", "\u202e"}
    for delimiter in ",;":
        for row in csv.reader(io.StringIO(report.table(frame, "csv")), delimiter=delimiter):
            assert not [cell for cell in row if cell[0] in "=+-@" and cell != "-1.5"]
    page = Page(MarkdownIt().enable("table").render(report.table(frame, "markdown")))
    assert {tag for tag, _ in page.tags} == {"table", "thead", "tbody", "tr", "th", "td"}
    assert set(NAMES) <= set(page.text)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_within_the_page(results, tmp_path):
    body = "\n".join(report.table(result, "latex", **options) for result, options in results)
    head = "\\documentclass{article}\\usepackage{booktabs}\\begin{document}"
    (tmp_path / "t.tex").write_text(f"{head}\n{body}\\end{{document}}\n", encoding="ascii")
    command = [
        "pdflatex",
        "-halt-on-error",
        "-interaction=nonstopmode",
        "-no-shell-escape",
        "t.tex",
    ]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    if "booktabs.sty' not found" in done.stdout:
        pytest.skip("needs booktabs")
    assert done.returncode == 0, done.stdout[-2000:]
    assert re.findall(r"Overfull.*", done.stdout) == []


@pytest.fixture(scope="module")
def page(comparison, tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "report.html"
    report.html(comparison, path, source=NAMES[0], label=NAMES[4], command=f"lindley {NAMES[0]}")
    return path


def test_the_page_is_complete_and_self_contained(page, comparison):
    found = Page(page.read_text(encoding="utf-8"))
    text = " ".join(found.text)
    best, median = comparison.best, f"{np.median(comparison.data.time):.3f}"
    for part in (NAMES[0], "weibull ranks first", f"{best.aic:.2f}", lj.__version__, median):
        assert part in text
    links = [a[key] for _, a in found.tags for key in ("src", "href") if key in a]
    assert [link[:22] for link in links] == ["data:image/png;base64,"]
    assert "script" not in {tag for tag, _ in found.tags}


def test_a_page_warns_in_plain_words(boundary, failed):
    for fit in (boundary, failed):
        assert fit.message in " ".join(Page(report.html(fit)).text)


def test_the_call_on_a_study_page_repeats_it(study):
    (call,) = [text for text in Page(report.html(study)).text if text.startswith("lj.simulate")]
    pd.testing.assert_frame_equal(eval(call, {"lj": lj}).summary(), study.summary())


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_a_browser_sees_names_as_text(page, tmp_path):
    flags = ["--headless", "--dump-dom", "--no-first-run", "--disable-gpu", "--disable-quic"]
    flags += ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = ["chromium", *flags, f"--user-data-dir={tmp_path}", page.as_uri()]
    dom = Page(subprocess.run(command, capture_output=True, timeout=120).stdout.decode())
    assert f"Comparison of models: {NAMES[0]}" in dom.text
    assert [tag for tag, _ in dom.tags].count("img") == 1


def test_bad_requests(fit, comparison):
    with pytest.raises(ValueError, match="unknown format 'xml'"):
        report.table(fit, "xml")
    with pytest.raises(ValueError, match="parts are"):
        report.table(comparison, parts="nope")
    with pytest.raises(TypeError, match="not int"):
        report.table(3)
    with pytest.raises(TypeError, match="not int"):
        report.html(3)
