"""The performance measures that a study's tables and plots can show."""

from collections.abc import Sequence

LABELS = {
    "mean": "mean",
    "bias": "bias",
    "relative_bias": "relative bias",
    "median_bias": "median bias",
    "empirical_se": "empirical SE",
    "model_se": "model SE",
    "mse": "MSE",
    "rmse": "RMSE",
    "coverage": "coverage",
    "length": "length",
    "median_length": "median length",
    "converged": "converged",
}
DEFAULT = ("bias", "mse", "coverage", "length")


def chosen(measures: str | Sequence[str] | None) -> list[str]:
    names = [measures] if isinstance(measures, str) else list(measures or DEFAULT)
    if unknown := [name for name in names if name not in LABELS]:
        raise ValueError(f"unknown measure {unknown[0]!r}: choose from {', '.join(LABELS)}")
    return names
