"""Refit the papers' 104 fits and write docs/published-fits.md: `python -m benchmarks.published`."""

import csv
import warnings
from collections import Counter
from decimal import Decimal
from itertools import groupby
from pathlib import Path

import lindley_jax as lj

ROOT = Path(__file__).parent.parent
PAPERS = {"eplps": "EPLPS", "lep": "LEP", "bepl": "BEPL", "tihlpl": "TIHLPL", "obupl": "OBu-PL"}
INTRODUCTION = """# The papers' fits, refitted

Each fit of the five papers beside `lj.fit` from no starting values, as -2 log L: lower is better.
`python -m benchmarks.published` writes this page. [Errata](errata.md) cites the papers.

Of {total} fits, ours is lower than the paper's in {lower}, by more than its rounding and than 0.02,
and higher in {higher}. {converged} are converged and {boundary} are at a boundary.

"Reference" is the best point of a separate search from hundreds of random starts, evaluated to 60
digits. A star marks one that is a spike on a single observation, which `lj.fit` sets aside where a
proper maximum exists. The reference stops at logarithms of ±30. `lj.fit` follows a path that still
improves there as far as ±300, so at a boundary its value can be lower.
"""
HEADER = (
    "| model | paper | ours | reference | status | interior maximum |\n|---|--:|--:|--:|---|--:|"
)


def line(row: dict[str, str], tally: Counter[str]) -> str:
    with warnings.catch_warnings(action="ignore", category=lj.FitWarning):
        fit = lj.fit(row["model"], lj.datasets.load(row["dataset"]))
    ours, printed = -2 * fit.loglik, Decimal(row["published_neg2loglik"])
    rounding = max(0.02, 10.0 ** int(printed.as_tuple().exponent))
    tally.update(["total", fit.status])
    tally.update(lower=ours < float(printed) - rounding, higher=ours > float(printed) + rounding)
    status = ("spike" if fit.spike else fit.status) + f" ({', '.join(fit.limits)})" * bool(
        fit.limits
    )
    reference = f"{float(row['best_neg2loglik']):.2f}" + r"\*" * (row["kind"] == "unbounded")
    interior = f"{-2 * fit.interior.loglik:.2f}" if fit.interior else ""
    return f"| {row['model']} | {printed} | {ours:.2f} | {reference} | {status} | {interior} |"


def main() -> None:
    with (ROOT / "tests/reference/published_fits.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    tally: Counter[str] = Counter()
    sections = []
    for (paper, dataset), group in groupby(rows, lambda row: (row["paper"], row["dataset"])):
        title = f"\n## {PAPERS[paper.split('_')[1]]} paper: `{dataset}`\n"
        sections += [title, HEADER, *(line(row, tally) for row in group)]
    page = INTRODUCTION.format_map(tally) + "\n".join(sections) + "\n"
    (ROOT / "docs/published-fits.md").write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main()
