"""Distributions as tables and plots take them: a list, each with plain numbers as parameters."""

from typing import Any, NamedTuple

import numpy as np

from ..core.distribution import Distribution
from ..core.family import Family

MAX_LAWS = 1000


class Member(NamedTuple):
    family: Family
    params: dict[str, float]

    @property
    def dist(self) -> Distribution:
        return self.family(**self.params)

    @property
    def values(self) -> np.ndarray:
        return np.array(list(self.params.values()))


def members(dists: Any) -> list[Member]:
    """From a distribution or a list of them; array parameters give one for each element."""
    found = []
    for dist in dists if isinstance(dists, list | tuple) else [dists]:
        if not isinstance(dist, Distribution):
            raise TypeError(
                "expected a distribution, such as lj.family('weibull')(beta=2, lam=1), or a list of"
                f" them, not {type(dist).__name__}"
            )
        columns = [column.ravel().tolist() for column in np.broadcast_arrays(*dist.params.values())]
        for values in zip(*columns, strict=True):
            found.append(Member(dist.family, dict(zip(dist.params, values, strict=True))))
    if not 0 < len(found) <= MAX_LAWS:
        raise ValueError(f"give from 1 to {MAX_LAWS} distributions, not {len(found)}")
    return found
