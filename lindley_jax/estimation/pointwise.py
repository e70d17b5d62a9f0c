"""A family's functions at many parameters and times."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import jax
import numpy as np

from ..core.family import Family, chain_at, is_custom
from ..runtime import programs


def log_odds(family: Family, values: np.ndarray, z: np.ndarray) -> np.ndarray:
    """log(F / S) at log times `z`. `values` has the parameters on its last axis."""
    return _at(_log_odds, family, values, z)


def log_density(family: Family, values: np.ndarray, z: np.ndarray) -> np.ndarray:
    """The log density of log X."""
    return _at(_log_density, family, values, z)


def log_quantile(family: Family, values: np.ndarray, level: np.ndarray) -> np.ndarray:
    """The log time at which the log-odds reach `level`."""
    return _at(_log_quantile, family, values, level)


def log_likelihood(family: Family, values: np.ndarray, rows: dict[str, Any]) -> Any:
    """Of exact and right-censored rows, which lie along the last axis."""
    terms = log_density(family, values, rows["z"]) - rows["z"]
    if "exact" in rows:
        log_sf = -np.logaddexp(0, log_odds(family, values, rows["z"]))
        terms = np.where(rows["exact"] > 0, terms, log_sf)
    return (rows["weight"] * terms).sum(axis=-1)


def _log_odds(family: Family, values: Any, z: Any) -> Any:
    return chain_at(family, values).forward(z)[0]


def _log_density(family: Family, values: Any, z: Any) -> Any:
    return chain_at(family, values).log_density(z)


def _log_quantile(family: Family, values: Any, level: Any) -> Any:
    return chain_at(family, values).inverse(level)


def _at(
    function: Callable[..., Any], family: Family, values: np.ndarray, at: np.ndarray
) -> np.ndarray:
    return programs.broadcast(function, family, (), values, at, in_runs=_tabulates(family))


@lru_cache(maxsize=256)
def _tabulates(family: Family) -> bool:
    if not is_custom(family):
        return False
    steps: list[Any] = []
    with jax.enable_x64(True):
        jax.eval_shape(
            lambda v: steps.extend(chain_at(family, v).steps), np.ones(len(family.parameters))
        )
    return any(step.tabulated for step in steps)
