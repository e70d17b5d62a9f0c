"""Points that are spread evenly without being random."""

from itertools import count, islice

import numpy as np


def halton(size: int, dimensions: int) -> np.ndarray:
    """Halton's (1960) points in the unit cube, from the second: the first is a corner."""
    primes = (n for n in count(2) if all(n % divisor for divisor in range(2, n)))
    index = np.arange(1, size + 1)[:, None]
    columns = []
    for base in islice(primes, dimensions):
        places = base ** np.arange(10.0)
        columns.append((index // places % base) @ (1 / (base * places)))
    return np.stack(columns, axis=1)
