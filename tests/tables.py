"""The published reference tables, and the small sample that the hard cases share."""

import csv
from pathlib import Path

import numpy as np

SEVEN = np.array([0.8, 1.3, 2.1, 2.9, 4.4, 6.0, 9.5])


def rows(name):
    with (Path(__file__).parent / "reference" / f"{name}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))
