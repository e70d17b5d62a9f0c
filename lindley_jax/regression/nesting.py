"""`lr_test` for regressions as well as fits: of the same rows, and the one within the other."""

from typing import Any

import numpy as np

from ..data.lifetimes import COLUMNS
from ..estimation.coordinates import constrain
from ..inference import likelihood_ratio
from ..inference.estimate import values_of
from ..inference.likelihood_ratio import LikelihoodRatio
from ..inference.result import Fit
from .effects import EFFECT
from .hypotheses import ROBUST
from .result import Regression

_EITHER = {"exponential": {"aft", "ph"}, "weibull": {"aft", "ph"}, "log_logistic": {"aft", "po"}}


def lr_test(null_fit: Any, full_fit: Any, *, bootstrap: int = 0, seed: int = 0) -> LikelihoodRatio:
    """Test a smaller fit or regression against a larger one that contains it, by chi-square.

    For two fits, with `bootstrap=N` the p-value comes from N samples of the null's law, and so
    does not need the null to lie inside the larger model's range.
    """
    null, full = fits = null_fit, full_fit
    for fit in fits:
        if not isinstance(fit, Fit | Regression):
            raise TypeError(f"lr_test takes fits or regressions, not {type(fit).__name__}")
    if isinstance(null, Fit) and isinstance(full, Fit):
        return likelihood_ratio.lr_test(null, full, bootstrap=bootstrap, seed=seed)
    if bootstrap:
        raise ValueError("a regression is not resampled: leave out bootstrap")
    df = likelihood_ratio.degrees(null, full)
    notes = _of_terms(null, full) + _of_families(null, full)
    notes += [ROBUST] * any(getattr(fit, "robust", False) for fit in fits)
    return likelihood_ratio.reported(likelihood_ratio.by_chi_square(null, full, df, notes))


def _of_families(null: Any, full: Any) -> list[str]:
    if null.family is full.family and full.fixed == null.fixed:
        return []
    is_fit = isinstance(null, Fit)
    values = values_of(null) if is_fit else constrain(null.family, null.estimate.point)
    return likelihood_ratio.nesting(null.family, values, full.family, full)


def _of_terms(null: Any, full: Any) -> list[str]:
    small = _designs(null, slice(None))
    large = _designs(full, _aligned(null, full) if small else slice(None))
    ones, doubtful = np.ones((len(null.data if small else full.data), 1)), False
    for name in dict.fromkeys([*small, *large]):
        (own, offset), (wider, other) = (d.get(name, (ones[:, :0], 0.0)) for d in (small, large))
        own = np.column_stack([own, ones[:, 0] * (offset - other)])
        if not (inside := _within(own, [ones, *(x for x, _ in large.values())])).all():
            labels = [*(null.model.columns(name) if name in small else ()), "an offset"]
            raise ValueError(
                f"the models are not nested: they differ in {labels[inside.argmin()]}, for which"
                " the larger has no term. Compare them by AIC"
            )
        # Without an intercept, a centred covariate is another covariate.
        centred = any(
            isinstance(f, Regression) and name in f.estimate.centred for f in (null, full)
        )
        doubtful |= not _within(own, [wider, ones * centred]).all()
    if EFFECT in small and EFFECT in large and null.effect != full.effect:
        doubtful |= {null.effect, full.effect} != _EITHER.get(null.family.name)
    note = "the smaller model's terms act in another way than the larger's, so it is not known to"
    return [f"{note} be nested, and the p-value may mean nothing"] * doubtful


def _designs(reg: Any, rows: Any) -> dict[str, tuple[np.ndarray, Any]]:
    """Each predictor's columns and offset."""
    if isinstance(reg, Fit):
        return {}
    model, frame = reg.model, reg.sample.frame.iloc[rows]
    return {
        name: (model.matrix(name, frame), model.offsets(frame) * (name == EFFECT))
        for name in model.predictors.names
    }


def _aligned(null: Regression, full: Any) -> Any:
    """Where each of the null's rows is among the larger model's."""
    if isinstance(full, Fit):
        return slice(None)
    own, other = null.sample.frame.index, full.sample.frame.index
    for rows in (slice(None), other.get_indexer(own) if other.is_unique else slice(None)):
        pairs = ((getattr(null.data, c), getattr(full.data, c)[rows]) for c in COLUMNS)
        if all(np.array_equal(*pair) for pair in pairs):
            return rows
    raise ValueError("the two regressions have their rows in different orders: use one table")


def _within(columns: np.ndarray, others: list[np.ndarray]) -> np.ndarray:
    """Which columns are combinations of the others."""
    basis = np.hstack(others)
    basis = basis / np.maximum(np.linalg.norm(basis, axis=0), 1e-300)
    left = columns - basis @ np.linalg.lstsq(basis, columns, 1e-14)[0]
    size = 1e-6 * columns.std(axis=0) + 1e-11 * abs(columns).max(axis=0)
    return np.sqrt((left**2).mean(axis=0)) <= size
