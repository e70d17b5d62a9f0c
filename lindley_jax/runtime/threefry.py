"""The Threefry-2x32 cipher (Salmon et al., 2011), from which JAX makes random bits."""

from typing import Any

import numpy as np

_ROTATIONS = ((13, 15, 26, 6), (17, 29, 16, 24))
_PARITY = np.uint32(0x1BD11BDA)


def cipher(high: Any, low: Any, counter: Any) -> Any:
    """64 bits for each 32-bit counter, from the two words of a key. Takes NumPy or JAX arrays."""
    keys = (high, low, high ^ low ^ _PARITY)
    x, y = keys[0], counter + keys[1]
    for turn in range(5):
        for bits in _ROTATIONS[turn % 2]:
            x = x + y
            y = x ^ (y << bits | y >> (32 - bits))
        x, y = x + keys[(turn + 1) % 3], y + keys[(turn + 2) % 3] + (turn + 1)
    return x.astype(np.uint64) << 32 | y.astype(np.uint64)
