"""Prior times likelihood, at thousands of points at a time. Points are the columns of an array."""

from collections.abc import Mapping

import numpy as np

from ..estimation.coordinates import constrain
from ..estimation.walls import extremes, named_ends
from ..search.problem import Problem
from .likelihood import Likelihood
from .priors import Prior


class Target:
    """A point has a coordinate for each free parameter, on its prior's scale."""

    def __init__(
        self, problem: Problem, priors: Mapping[str, Prior], shortcuts: bool = True
    ) -> None:
        self.problem, self.family, self.priors = problem, problem.family, dict(priors)
        for name, way in named_ends(self.family):
            if name in priors:
                wall = float(np.exp(extremes(problem.rows)[way < 0]))
                self.priors[name] = priors[name].up_to(wall, way)
        self.reach = np.array([prior.reach for prior in self.priors.values()]).T[..., None]
        self.loglik = Likelihood(problem.objective, problem.rows, shortcuts)

    def values(self, points: np.ndarray) -> np.ndarray:
        """Of all the parameters, fixed ones too."""
        values = constrain(self.family, self.problem.held)[:, None].repeat(points.shape[1], axis=1)
        pairs = zip(self.priors.values(), points, strict=True)
        values[self.problem.free] = [prior.values(row) for prior, row in pairs]
        return values

    def log_prior(self, points: np.ndarray) -> np.ndarray:
        pairs = zip(self.priors.values(), points, strict=True)
        return np.sum([prior.log_density(row) for prior, row in pairs], axis=0)

    def beyond(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which points lie outside float64's range, and what the likelihood gains out to each."""
        edge = points.clip(*self.reach)
        far = np.flatnonzero((edge != points).any(axis=0))
        if not len(far):
            return far, np.zeros(0)
        edge, excess = edge[:, far], (points - edge)[:, far]
        distance = abs(excess).max(axis=0)
        both = np.hstack([edge, edge - excess / distance])
        outer, inner = np.split(self.loglik(self.values(both)), 2)
        return far, np.where(outer > -np.inf, (outer - inner) * distance, 0)

    def lost(self, points: np.ndarray, weights: np.ndarray) -> float:
        """The weight that lies outside float64's range, where the likelihood is still changing."""
        with np.errstate(all="ignore"):
            far, gains = self.beyond(points)
        return float(weights[far] @ (abs(gains) > 0.01))

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """Its log. Outside float64's range, a likelihood that was falling goes on falling."""
        logs = self.log_prior(points) + self.loglik(self.values(points))
        far, gains = self.beyond(points)
        logs[far] += np.minimum(gains, 0)
        return logs
