"""What a formula's transforms learn from rows that each stand for several identical units.

formulaic takes no weights, and the units may be too many to write out. So it learns from the rows,
and its means, norms and knots are then replaced by those that the units would have given.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np


def learn(
    name: str,
    transform: Callable[..., Any],
    x: np.ndarray,
    counts: np.ndarray,
    settings: Mapping[str, Any],
    state: dict[str, Any],
) -> None:
    """Fill the empty `state` of formulaic's transform of this name."""
    # A B-spline's range must hold every row. Beyond the outer units, that changes no fit.
    transform(x if name == "bs" else x[counts > 0], **settings, _state=state)
    x, counts = x[counts > 0], counts[counts > 0]
    if name in ("center", "scale", "standardize"):
        _moments(x, counts, settings, state)
    elif name == "poly":
        _recurrence(x, counts, state)
    elif name == "bs":
        _knots(x, counts, settings, state)
    elif settings["constraints"] == "center":
        free = transform(x, **settings, _state=state | {"constraints": None})
        columns = np.array(list(getattr(free, "__wrapped__", free).values()))
        state["constraints"] = (columns @ counts / counts.sum())[None]


def _moments(
    x: np.ndarray, counts: np.ndarray, settings: Mapping[str, Any], state: dict[str, Any]
) -> None:
    if settings.get("center", True) is True:
        state["center"] = np.average(x, weights=counts)
    if state["scale"] is not None and settings.get("scale", settings.get("rescale", True)) is True:
        squares = counts @ (x - (state["center"] or 0)) ** 2
        state["scale"] = np.sqrt(squares / (counts.sum() - state["ddof"]))


def _recurrence(x: np.ndarray, counts: np.ndarray, state: dict[str, Any]) -> None:
    """The three-term recurrence of orthogonal polynomials (Forsythe, 1957). Raw ones have none."""
    before, now = np.zeros_like(x), np.ones_like(x)
    for k in sorted(norms := state.get("norms2", {})):
        norms[k] = counts @ now**2
        if k in state["alpha"]:
            state["alpha"][k] = counts @ (x * now**2) / norms[k]
            ratio = norms[k] / norms[k - 1] if k else 0.0
            before, now = now, (x - state["alpha"][k]) * now - ratio * before


def _knots(
    x: np.ndarray, counts: np.ndarray, settings: Mapping[str, Any], state: dict[str, Any]
) -> None:
    """The inner ones, at equally spaced quantiles of the units as NumPy interpolates them."""
    if not settings.get("df"):
        return
    if settings.get("extrapolation") != "extend":
        inside = (state["lower_bound"] <= x) & (x <= state["upper_bound"])
        x, counts = x[inside], counts[inside]
    order, outer = x.argsort(), settings.get("degree", 3) + 1
    ranks = np.linspace(0, counts.sum() - 1, len(state["knots"]) - 2 * outer + 2)[1:-1]
    below, above = (
        x[order[counts[order].cumsum().searchsorted(rank, "right")]]
        for rank in (np.floor(ranks), np.ceil(ranks))
    )
    state["knots"][outer:-outer] = (below + ranks % 1 * (above - below)).tolist()
