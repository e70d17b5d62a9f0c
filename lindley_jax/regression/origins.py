"""Whether a baseline can absorb a constant in a predictor, and the parameters that do so.

If it can, the fit is made at the covariates' means, where the solver is at ease, and carried to
their zero afterwards. If it cannot, the origin is part of the model, and stays where it is.

That is found by trial before the search. A user's law may have a knot or a fixed age that shows
only at some parameters, so the trial is repeated at the estimate, which has the last word.
"""

from typing import NamedTuple

import numpy as np

from ..estimation.by_row import jobs_in_a_call
from ..estimation.likelihood import Rows
from ..estimation.walls import named_ends
from ..search.problem import TIMES
from .effects import EFFECT, link_slopes, linked, unlinked
from .problem import Linear

_LOG_AGES = np.sinh(np.linspace(-4, 4, 64))  # from 1e-12 to 1e12, and closest together near 1
_DATA_AGES = 64  # taken from the data besides
_CONSTANTS = (-2.5, 1.5)  # added to the effect, for the baseline to absorb
_REMOTE = 1e6  # a log density beyond this magnifies rounding too much to be compared
_AGREE = 1e-6
_COLLINEAR = 1e-9  # parameters whose scores differ by less do the same thing
_NUDGE = 1e-4


class _Probes(NamedTuple):
    """Failures at many ages, through which two laws are compared."""

    rows: Rows
    predictors: np.ndarray  # of shape (predictors, 1, rows)


def trial_absorbers(problem: Linear, among: np.ndarray) -> np.ndarray:
    """Those of the marked parameters that together do what a constant effect does; perhaps none.

    They are tried at parameters that stand for any, with every predictor varying by row.
    """
    if not problem.predictors.effect or not among.any():
        return np.zeros(problem.k, bool)
    family, k = problem.family, problem.k
    baseline = np.sin(np.arange(k) + 0.5) / 2
    for name, way in named_ends(family):
        baseline[family.parameters.index(name)] = -4.0 * way
    baseline = np.where(problem.free[:k], baseline, problem.held[:k])
    rows = _failures(problem, _spread_rows(problem))
    phases = np.outer(np.arange(len(problem.predictors.names)) + 2.3, np.arange(len(rows["z"])))
    return _absorbers(problem, baseline, _Probes(rows, np.sin(phases)[:, None] / 4), among)


def absorbers_at(problem: Linear, point: np.ndarray, among: np.ndarray) -> np.ndarray:
    """The same at a fitted point, both at the data's ages and far beyond them."""
    return _absorbers(problem, point[: problem.k], _probes_at(problem, point), among)


def _spread_rows(problem: Linear) -> np.ndarray:
    """Some of the data's rows: the first and the last ages, and others from all over."""
    z = problem.rows["z"]
    places = np.linspace(0, len(z) - 1, _DATA_AGES - 2).astype(int)
    return np.append(places, [z.argmin(), z.argmax()])


def _failures(problem: Linear, taken: np.ndarray) -> Rows:
    # Just past the data's ages, since a fitted knot may lie exactly on one.
    z = np.append(problem.rows["z"][taken] + _NUDGE, _LOG_AGES)
    columns = [name for name in problem.rows if not name.startswith("~")]
    rows = {name: np.full(len(z), float(name in ("weight", "exact"))) for name in columns}
    return rows | {name: z + (name == "cutoff") for name in TIMES.intersection(columns)}


def _probes_at(problem: Linear, point: np.ndarray) -> _Probes:
    taken = _spread_rows(problem)
    predictors = problem.linear(point[None], np.append(taken, np.resize(taken, len(_LOG_AGES))))
    return _Probes(_failures(problem, taken), predictors)


def _absorbers(
    problem: Linear, baseline: np.ndarray, probes: _Probes, among: np.ndarray
) -> np.ndarray:
    family, own = problem.family, probes.predictors
    rates = _rates(problem, baseline[None], probes, among)[0]
    for constant in _CONSTANTS:
        moved = unlinked(family, linked(family, baseline) + constant * rates)
        shifted = own + constant * (np.arange(len(own)) == 0)[:, None, None]
        both = problem.by_row(np.stack([moved, baseline]), np.hstack([own, shifted]), probes.rows)[
            0
        ]
        both = both[:, abs(both).min(axis=0) < _REMOTE]
        if both.shape[1] < problem.k + 4 or not np.allclose(both[0], both[1], _AGREE, _AGREE):
            return np.zeros(problem.k, bool)
    return abs(rates) > _AGREE


def _rates(
    problem: Linear, baselines: np.ndarray, probes: _Probes, among: np.ndarray
) -> np.ndarray:
    """At each baseline, the change in the links that does what a unit of effect does."""
    k, rates, together = problem.k, np.zeros(baselines.shape), jobs_in_a_call(len(probes.rows["z"]))
    for first in range(0, len(baselines), together):
        some = baselines[first : first + together]
        terms = problem.by_row(some, probes.predictors.repeat(len(some), axis=1), probes.rows)
        for i, own in enumerate(terms[: k + 2].transpose(1, 2, 0), first):
            scores = own[np.isfinite(own).all(axis=1) & (abs(own[:, 0]) < _REMOTE), 1:]
            scores = scores / np.maximum(abs(scores).max(axis=1, keepdims=True), 1)
            in_links = (scores[:, :k] / link_slopes(problem.family, baselines[i]))[:, among]
            rates[i, among] = np.linalg.lstsq(in_links, scores[:, k], _COLLINEAR)[0]
    return rates


def centred(problem: Linear) -> tuple[str, ...]:
    """The predictors in which the baseline absorbs a constant."""
    free = dict(zip(problem.family.parameters, problem.free, strict=False))
    free[EFFECT] = np.any(problem.absorbing)
    return tuple(name for name in problem.predictors.names if free[name])


def at_zero(problem: Linear, point: np.ndarray, offset: float) -> tuple[np.ndarray, np.ndarray]:
    """The baseline's links where every term and the offset are 0, and their Jacobian in the point.

    `offset` is its value at the problem's origin.
    """
    family, k, estimate = problem.family, problem.k, problem.to_estimate @ point
    links, jacobian = linked(family, point[:k]), np.eye(k, len(estimate))
    jacobian[:, :k] *= link_slopes(family, point[:k])
    for name, span in zip(problem.predictors.names, problem.spans, strict=True):
        origin = problem.origin[span]
        constant = origin @ estimate[k:][span] + offset * (name == EFFECT)
        rates, slopes = np.array(family.parameters) == name, np.zeros((k, k))
        if name == EFFECT and (origin.any() or offset):
            rates, slopes = _effect_rates(problem, point)
        links = links - constant * rates
        jacobian[:, :k] -= constant * slopes
        jacobian[:, k:][:, span] -= np.outer(rates, origin)
    return links, jacobian @ problem.to_estimate


def _effect_rates(problem: Linear, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The absorbing parameters' rates at a point, and their slopes in the baseline's point."""
    k, among = problem.k, problem.absorbing
    baselines = point[:k] + _NUDGE * np.vstack([np.zeros(k), np.eye(k), -np.eye(k)])
    rates = _rates(problem, baselines, _probes_at(problem, point), among)
    slopes = (rates[1 : k + 1] - rates[k + 1 :]).T / (2 * _NUDGE)
    return rates[0], slopes * ~among  # the rates stay the same along the path that they make
