"""`load`: open whatever `save` wrote."""

import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from .core.family import Family
from .data.lifetimes import Lifetimes
from .estimation import recomputed
from .estimation.newton import STATUSES
from .estimation.objectives import check_method
from .estimation.walls import named_ends
from .files import envelope, parts
from .inference.comparison import Comparison
from .inference.own_law import check_stored, recognised
from .inference.result import Fit

_INSIDE = 1e-14


def load(path: str | os.PathLike[str], family: Family | None = None) -> Any:
    """A saved fit, comparison, regression, posterior or study. Nothing in the file is ever run.

    A family of your own is found by its name if `define` has made it; otherwise pass it. If it no
    longer computes what it did, there is a warning, and the result has its numbers alone.
    """
    if os.path.isdir(path):
        raise ValueError(f"{path} is a folder: to resume a checkpoint, run the same study again")
    kind, body = envelope.read(path)
    try:
        if kind == "fit":
            return _checked_fit(body, parts.to_data(body["data"]), family)
        if kind == "comparison":
            data = parts.to_data(body["data"])
            fits = [_checked_fit(fit, data, family) for fit in body["fits"]]
            return Comparison({fit.family.name: fit for fit in fits}, body["criterion"])
        if kind == "regression":
            from .regression.ranking import restored as regressions

            return regressions(body, family)
        if kind == "study":
            from .simulation.study import restored

            return restored(body, family)
        if kind == "posterior":
            from .bayes import result

            return result.restored(body, family)
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise ValueError(f"{path} holds a damaged {kind}: {error!r}") from error
    raise ValueError(f"{path} belongs to a checkpoint: run the same study again to resume it")


def _checked_fit(body: Mapping[str, Any], data: Lifetimes, given: Family | None) -> Fit:
    fit = _fit(body, data, parts.to_family(body["family"], given))
    statistics = {name: float(value) for name, value in body.get("statistics", {}).items()}
    evidence = (
        (list(one.params.values()), data, one.loglik)
        for one in (fit, fit.interior)
        if one and one.status != "failed"
    )
    family = recognised(fit.family, body.get("law"), evidence, statistics=statistics)
    fit = _fit(body, data, family)
    for one in filter(None, (fit, fit.interior)):
        _check(one)
    return fit


def _check(fit: Fit) -> None:
    """The numbers of a file that was edited no longer agree with each other."""
    if any(fit.params[name] != value for name, value in fit.fixed.items()):
        raise ValueError("a fixed parameter is not at its value")
    if fit.status == "failed":
        return
    parts.check_ranges(fit.family, fit.params.values())
    parts.check_errors(fit.stderr.values(), fit.cov)
    if not (fit.spike or isinstance(fit.family, parts.Absent)) and math.isfinite(fit.loglik):
        # The density at an end of the support is a limit from inside.
        inside = {name: 1 - way * _INSIDE for name, way in named_ends(fit.family)}
        values = [value * inside.get(name, 1) for name, value in fit.params.items()]
        check_stored(fit, recomputed.discrepancy(fit.family, values, fit.data, fit.loglik))


def _fit(body: Mapping[str, Any], data: Lifetimes, family: Family) -> Fit:
    check_method(body["method"])
    k = len(family.parameters)
    return Fit(
        family,
        data,
        body["method"],
        body["solver"],
        parts.by_parameter(family, body["fixed"]),
        STATUSES[STATUSES.index(body["status"])],
        body["message"],
        {name: float(body["params"][name]) for name in family.parameters},
        {name: float(body["stderr"][name]) for name in family.parameters},
        np.array(body["cov"], float).reshape(k, k),
        float(body["loglik"]),
        tuple(body["warnings"]),
        body["interior"] and _fit(body["interior"], data, family),
        parts.by_parameter(family, body["limits"]),
        body["spike"],
    )
