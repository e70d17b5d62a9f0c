"""Symmetric systems. Small ones go entry by entry: one fused loop on any device, and no LAPACK."""

from collections.abc import Sequence
from typing import Any

import numpy as np

SMALL = 8  # unknowns, past which LAPACK is quicker on the host, one system at a time


def solve(matrix: Sequence[Sequence[Any]], vector: Sequence[Any], xp: Any) -> list[Any]:
    """By elimination on the lower triangle, whose entries are arrays. NaN unless it is definite."""
    if not len(vector):
        return []
    *others, (*column, pivot) = matrix
    inverse = xp.where(pivot > 0, 1 / pivot, xp.nan)
    shares = [entry * inverse for entry in column]
    rest = solve(
        [[row[j] - shares[i] * column[j] for j in range(i + 1)] for i, row in enumerate(others)],
        [vector[i] - share * vector[-1] for i, share in enumerate(shares)],
        xp,
    )
    last = vector[-1] * inverse
    for share, known in zip(shares, rest, strict=True):
        last = last - share * known
    return [*rest, last]


def solve_each(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """The same on the host, for systems whose own axes come first, by Gauss-Jordan elimination."""
    k, count = len(vectors), vectors[0].size
    if k > SMALL:
        pairs = zip(matrices.reshape(k, k, count).T, vectors.reshape(k, count).T, strict=True)
        return np.transpose([solve_on_host(*pair) for pair in pairs]).reshape(vectors.shape)
    table = np.concatenate([matrices, vectors[:, None]], axis=1)
    for i in range(k):
        row = table[i, i + 1 :] / np.where(table[i, i] > 0, table[i, i], np.nan)
        table[:, i + 1 :] -= table[:, i, None] * row
        table[i, i + 1 :] = row
    return table[:, k]


def solve_on_host(matrix: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """The same for one system of any size, by Cholesky's factor."""
    import scipy.linalg

    _, solution, failed = scipy.linalg.lapack.dposv(matrix, vector)
    return solution * np.nan if failed else solution
