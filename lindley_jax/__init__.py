"""A JAX likelihood engine for lifetime distributions. Importing it turns on JAX's float64."""

import os as _os
import sys as _sys
from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

from ._version import __version__

# JAX itself is loaded on first use, so that `lindley --help` need not wait for it.
if "jax" in _sys.modules:
    _sys.modules["jax"].config.update("jax_enable_x64", True)
else:
    _os.environ["JAX_ENABLE_X64"] = "1"

_PUBLIC = {
    "catalogue": ("families", "family"),
    "core.constraints": ("interval", "positive", "real"),
    "core.define": ("define",),
    "core.distribution": ("Distribution",),
    "core.family": ("Family",),
    "core.properties": ("stress_strength",),
    "data.lifetimes": ("Lifetimes",),
    "data.reader": ("ReadError", "ReadWarning", "read"),
    "estimation.implicit": ("mle",),
    "estimation.information": ("fisher_information",),
    "estimation.likelihood": ("loglik", "observed_information", "score"),
    "inference.comparison": ("Comparison", "compare"),
    "inference.fitting": ("fit",),
    "inference.likelihood_ratio": ("lr_test",),
    "inference.result": ("Fit", "FitWarning"),
    "loading": ("load",),
    "simulation.censoring": ("Censoring",),
    "simulation.runner": ("simulate",),
    "simulation.study": ("Study",),
}
_MODULES = {
    "datasets": "data.datasets",
    "generators": "generators",
    "models": "models",
    "report": "report",
    "special": "special",
}
_HOMES = {name: module for module, names in _PUBLIC.items() for name in names}

__all__ = ["__version__", *_HOMES, *_MODULES]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in _MODULES:
            return _import_module(f".{_MODULES[name]}", __name__)
        if name in _HOMES:
            return getattr(_import_module(f".{_HOMES[name]}", __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted(__all__)
