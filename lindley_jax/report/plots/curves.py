"""A law's functions on a grid, from the programs that fitting has already compiled."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...core.family import Family
from ...estimation import pointwise
from ...estimation.coordinates import constrain, slopes
from ...inference.estimate import point_of
from ...inference.result import Fit

_STEP = 1e-4  # in standard errors


@dataclass(frozen=True)
class Curve:
    """The law of those who survive to `origin` and fail by `limit`.

    `values` has the parameters on its last axis.
    """

    family: Family
    values: np.ndarray
    origin: float = 0.0
    label: str = ""
    style: dict[str, Any] = field(default_factory=dict)
    fit: Fit | None = None  # given if the curve is to have a band
    limit: float = np.inf

    def cumhazard(self, x: np.ndarray) -> np.ndarray:
        return np.maximum(self._from_birth(x) - self._at_origin(), 0)

    def survival(self, x: np.ndarray) -> np.ndarray:
        return np.exp(-self.cumhazard(x))

    def cdf(self, x: np.ndarray) -> np.ndarray:
        return -np.expm1(-self.cumhazard(x))

    def density(self, x: np.ndarray) -> np.ndarray:
        return np.exp(self._log_pdf(x) + self._at_origin())

    def hazard(self, x: np.ndarray) -> np.ndarray:
        total = self._from_birth(x)
        # Beyond this the two logarithms cancel to rounding error.
        return np.where(total < 1e11, np.exp(self._log_pdf(x) + total), np.nan)

    def quantile(self, p: np.ndarray) -> np.ndarray:
        total = self._at_origin() - np.log1p(-p)
        level = total + np.log(-np.expm1(-total))
        if self.limit < np.inf:
            log_cdf = level - total + self._log_reached()
            level = log_cdf - np.log(-np.expm1(log_cdf))
        return np.exp(pointwise.log_quantile(self.family, self.values, level))

    def band(self, function: str, x: np.ndarray, z: float) -> tuple[np.ndarray, np.ndarray] | None:
        """Pointwise bounds on "hazard" or "cumhazard", by the delta method on its logarithm.

        Differences along the covariance's axes are ample for a picture, and compile nothing.
        """
        fit = self.fit
        if fit is None or fit.status != "converged" or fit.method != "mle" or not fit.k:
            return None
        scale = slopes(self.family, self.values)
        covariance = fit.cov / scale / scale[:, None]
        lost = (np.diag(fit.cov) < 1e-300).sum() > len(fit.fixed)  # underflow, in extreme units
        if lost or not np.isfinite(covariance).all():
            return None
        variances, axes = np.linalg.eigh(covariance)
        steps = _STEP * (axes * np.sqrt(np.maximum(variances, 0))).T
        moved = constrain(self.family, point_of(fit) + np.stack([steps, -steps]))
        up, down = np.log(getattr(replace(self, values=moved[:, :, None]), function)(x))
        factor = np.exp(z * np.sqrt((((up - down) / (2 * _STEP)) ** 2).sum(axis=0)))
        centre = getattr(self, function)(x)
        low, high = centre / factor, centre * factor
        if function == "hazard":
            return low, high
        # Far from the data the bounds can turn back, as no cumulative hazard can. `x` is sorted.
        return np.fmax.accumulate(low), np.fmin.accumulate(high[::-1])[::-1]

    def _from_birth(self, x: np.ndarray) -> np.ndarray:
        log_odds = pointwise.log_odds(self.family, self.values, np.log(np.where(x > 0, x, 1)))
        total = np.logaddexp(0, log_odds)
        if self.limit < np.inf:
            total = total - np.log(-np.expm1(np.minimum(log_odds - self._limit_odds(), 0)))
        return np.where(x > 0, total, 0)

    def _limit_odds(self) -> np.ndarray:
        return pointwise.log_odds(self.family, self.values, np.log([self.limit]))

    def _log_reached(self) -> Any:
        return -np.logaddexp(0, -self._limit_odds()) if self.limit < np.inf else 0.0

    def _at_origin(self) -> Any:
        return self._from_birth(np.array([self.origin])) if self.origin else 0.0

    def _log_pdf(self, x: np.ndarray) -> np.ndarray:
        whole = pointwise.log_density(self.family, self.values, np.log(x)) - np.log(x)
        return np.where(x > self.limit, -np.inf, whole - self._log_reached())
