"""Other ways to fit the same samples from the same start.

Each returns seconds a sample and the log-parameters, or raises ImportError if not installed. They
are handed their samples, and only R is asked for a Hessian: both of which favour them.
"""

import shutil
import subprocess
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from scipy import optimize

from .laws import LOG_DENSITIES
from .timing import best_time

Fitted = tuple[float, np.ndarray]


def scipy_fit(model: str, start: np.ndarray, logx: np.ndarray) -> Any:
    def objective(u: np.ndarray) -> float:
        return -LOG_DENSITIES[model](np, u, logx).sum()

    with np.errstate(all="ignore"):
        return optimize.minimize(objective, start, method="L-BFGS-B")


def scipy_loop(model: str, start: np.ndarray, samples: np.ndarray) -> Fitted:
    seconds, found = best_time(lambda: [scipy_fit(model, start, logx).x for logx in samples], 2)
    return seconds / len(samples), np.array(found)


def r_optim(model: str, start: np.ndarray, samples: np.ndarray) -> Fitted:
    if not shutil.which("Rscript"):
        raise ImportError("R")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "samples"
        samples.astype("<f8").tofile(path)
        script = Path(__file__).with_name(f"{model}.R")
        command = ["Rscript", str(script), str(path), *map(str, (*samples.shape, *start))]
        seconds, *found = subprocess.check_output(command, text=True).split()
    return float(seconds) / len(samples), np.array(found, float).reshape(len(samples), -1)


def optimistix_bfgs(model: str, start: np.ndarray, samples: np.ndarray) -> Fitted:
    import optimistix

    def solve(objective: Callable[..., Any], logx: jax.Array) -> jax.Array:
        solver = optimistix.BFGS(rtol=1e-6, atol=1e-6)
        return optimistix.minimise(objective, solver, jnp.array(start), logx, throw=False).value

    return _under_vmap(solve, model, samples)


def jaxopt_lbfgs(model: str, start: np.ndarray, samples: np.ndarray) -> Fitted:
    with warnings.catch_warnings(action="ignore"):
        import jaxopt

    def solve(objective: Callable[..., Any], logx: jax.Array) -> jax.Array:
        return jaxopt.LBFGS(objective, maxiter=100, tol=1e-5).run(jnp.array(start), logx).params

    return _under_vmap(solve, model, samples)


def _under_vmap(solve: Callable[..., jax.Array], model: str, samples: np.ndarray) -> Fitted:
    def objective(u: jax.Array, logx: jax.Array) -> jax.Array:
        value = -LOG_DENSITIES[model](jnp, u, logx).mean()
        return jnp.where(jnp.isnan(value), jnp.inf, value)

    batch = jax.jit(jax.vmap(lambda logx: solve(objective, logx))).lower(samples).compile()
    seconds, found = best_time(lambda: np.asarray(batch(samples)), 2)
    return seconds / len(samples), found
