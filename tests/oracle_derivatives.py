"""Gradients and Hessians by central differences, with digits enough to make them exact."""

from itertools import combinations

import numpy as np
from mpmath import mp, mpf

STEP = mpf(10) ** -15


def differences(function, point, scales, second=True):
    """The gradient and Hessian of each result of `function(*point)`, in units of `scales`."""
    size = len(point)

    def at(*axes, sign=1):
        moved = [mpf(v) + sign * STEP * scales[i] * (i in axes) for i, v in enumerate(point)]
        return np.array(function(*moved), object)

    with mp.workdps(80):
        centre = at()
        up, down = ([at(i, sign=sign) for i in range(size)] for sign in (1, -1))
        gradient = [(u - d) / (2 * STEP) for u, d in zip(up, down, strict=True)]
        if not second:
            return np.array(gradient, float).T, None
        hessian = np.empty((size, size, len(centre)), object)
        for i in range(size):
            hessian[i, i] = (up[i] + down[i] - 2 * centre) / STEP**2
        for i, j in combinations(range(size), 2):
            diagonal = (at(i, j) + at(i, j, sign=-1) - 2 * centre) / STEP**2
            hessian[i, j] = hessian[j, i] = (diagonal - hessian[i, i] - hessian[j, j]) / 2
    return np.array(gradient, float).T, hessian.astype(float).T
