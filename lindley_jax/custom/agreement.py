"""Whether a rewritten formula gives what the user's own does, wherever that keeps its digits."""

import math
from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from scipy import special

from ..runtime import programs
from .curves import LOWER, UPPER
from .definition import Definition
from .formula.evaluation import AS_GOOD_AS_INFINITE, error, evaluate
from .formula.written import with_spread
from .support import Params

_TOLERANCE = 1e-5  # relative: twenty times what rounding may do to a rewritten value
_SPREADS = 1e3  # the written formula's error is taken to be at most so many times its spread
_STEP = 1e-5  # of a difference quotient, as a share of the distance over which the law changes
_OFFSETS = (0, -1, 3, 1)  # in steps
_LARGEST_LOG = 690.0  # beyond this, x itself is out of float64's range


def disagreement(definition: Definition, params: Params, role: str, w: np.ndarray) -> str | None:
    """The first one, in words, at these values of the support's free variable."""
    if role not in definition.rewritten:
        return None
    values = np.array([params[name] for name in definition.parameters], np.float64)
    w = w[abs(w) < _LARGEST_LOG]
    w = w[np.argsort(abs(w))]  # to report a point of ordinary size
    # The rewritten formula's own rounding is dear to bound, so that waits until there is a doubt.
    for strict in (False, True):
        found = programs.broadcast(_rewritten, definition, (role, strict), values, w)
        with np.errstate(all="ignore"):
            text = _compared(definition, params, role, found)
        if not text:
            break
    return text


def _rewritten(
    definition: Definition, role: str, strict: bool, values: Sequence[Any], w: Any
) -> dict[str, Any]:
    params, curve = dict(zip(definition.parameters, values, strict=True)), definition.curves[role]
    inputs = curve.domain.support.at(w, params).inputs
    roots = {name: curve.outputs[name] for name in ("density", "sign", "odds", "undefined")}
    known = evaluate(list(roots.values()), inputs | params)
    found = {name: known[root] + jnp.zeros_like(w) for name, root in roots.items()}
    for name in ("density", "odds"):  # such a log stands for infinity, and has no digits to compare
        found[name] = jnp.where(abs(found[name]) > AS_GOOD_AS_INFINITE, jnp.nan, found[name])
    for name in ("density", "odds") if strict else ():
        allowed = _TOLERANCE / 10 * jnp.maximum(1, 1e-3 * abs(found[name]))
        found[name] = jnp.where(error(roots[name], known) <= allowed, found[name], jnp.nan)
    gap = jnp.minimum(inputs["above"], inputs.get("below", math.inf))
    argument = inputs["below" if definition.argument(role) == "S" else "x"]
    return found | {"argument": argument, "gap": gap}


def _written(definition: Definition, role: str, values: Sequence[Any], x: Any) -> Any:
    return with_spread(definition.rewritten[role], x, *values, rounded=1)


def _compared(definition: Definition, params: Params, role: str, found: Any) -> str | None:
    log_cdf, log_sf = special.log_expit(found["odds"]), special.log_expit(-found["odds"])
    reach = 10 * np.exp(np.minimum(log_cdf, log_sf) - found["density"])
    is_tail, step = role in (*LOWER, *UPPER), _STEP * np.fmin(found["gap"], reach)
    x = found["argument"] + np.outer(_OFFSETS if is_tail else [0], step)
    values = np.array([params[name] for name in definition.parameters], np.float64)
    written, spread = programs.broadcast(_written, definition, (role,), values, x)
    value, doubt = written[0], _SPREADS * spread[0]
    if is_tail:
        own = log_cdf if role in LOWER else log_sf
        ours, scale, per_density = _as_tail(role, own, value)
    elif role == "ppf":
        low, high = definition.support.ends(params)
        share = np.exp(found["odds"]) if high == math.inf else np.exp(log_cdf) * (high - low)
        ours, scale = np.where((low <= value) & (value <= high), low + share, np.nan), abs(value)
    elif role == "logpdf":
        ours, scale = found["density"], np.maximum(abs(value), 1)
    else:
        ours, scale = np.sign(found["sign"]) * np.exp(found["density"]), abs(value)
    undefined = found["undefined"] > 0
    wrong = np.where(undefined, doubt <= abs(value), abs(ours - value) > _TOLERANCE * scale + doubt)
    wrong &= np.isfinite(value)

    def text(what: str, i: Any, ours: np.ndarray, theirs: np.ndarray) -> str:
        place = f"{definition.argument(role)}={x[0, i]:.6g}"
        return f"{what} is {theirs[i]:.8g} at {place} as written, but {ours[i]:.8g} as rewritten"

    if wrong.any():
        return text(role, wrong.argmax(), np.where(undefined, np.nan, ours), value)
    if not is_tail:
        return None
    way = -1 if definition.argument(role) == "S" else 1
    slope = way * per_density * np.sign(found["sign"]) * np.exp(found["density"])
    # Beside a kink or a cusp, quotients over different steps disagree among themselves.
    *_, forward = quotients = (written[1:] - value) / (x[1:] - x[0])
    doubt = 30 * np.ptp(quotients, axis=0)
    doubt += _SPREADS * (spread.max(0) + np.spacing(abs(value))) / step
    wrong = abs(slope - forward) > _TOLERANCE * abs(forward) + doubt
    wrong &= ~undefined & np.isfinite(slope + ours) & (found["density"] > -_LARGEST_LOG)
    return text(f"the slope of {role}", wrong.argmax(), slope, forward) if wrong.any() else None


def _as_tail(role: str, log_tail: np.ndarray, written: np.ndarray) -> tuple[Any, Any, Any]:
    """A tail in the form that the user gave, and NaN where theirs is no probability.

    Also the size against which it is judged, and its slope for each unit of density.
    """
    way = 1 if role in LOWER else -1
    if role in ("cdf", "sf"):
        scale = np.minimum(written, 1 - written)
        rounding = 1e-9 * written + 1e-300  # of exp, on our side
        return np.where(scale >= 0, np.exp(log_tail), np.nan), scale + rounding, way
    sign = -1 if role == "cumhazard" else 1
    ours = np.where(sign * written <= 0, sign * log_tail, np.nan)
    return ours, abs(written) + 1e-300, sign * way * np.exp(-log_tail)
