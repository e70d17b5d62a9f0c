"""The tables of docs/models.md say what the catalogue holds."""

from pathlib import Path

import lindley_jax as lj
from lindley_jax.catalogue import ALIASES, FAMILIES, GENERATORS

PAGE = (Path(__file__).parents[2] / "docs" / "models.md").read_text(encoding="utf-8")


def documented(*headings):
    sections = (PAGE.split(f"\n## {heading}\n")[1].split("\n## ")[0] for heading in headings)
    return sorted(line for text in sections for line in text.splitlines() if line.startswith("| `"))


def row(entry, *aliases):
    parameters = ", ".join(
        f"`{name}`" if constraint == lj.positive else f"`{name}` ({constraint})"
        for name, constraint in entry.constraints.items()
    )
    cells = f"`{entry.name}`", *aliases, parameters or "none", f"`{entry.definition}`"
    return f"| {' | '.join(cells)} |"


def test_every_family_has_its_row():
    assert documented("Baselines", "Named models") == sorted(
        row(family, ", ".join(alias for alias, target in ALIASES.items() if target == name))
        for name, family in FAMILIES.items()
    )


def test_every_generator_has_its_row():
    assert documented("Generators") == sorted(map(row, GENERATORS.values()))
