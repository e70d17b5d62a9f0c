"""Regressions as a saved file holds them. See docs/formats.md."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.family import Family
from ..estimation import fingerprint
from ..estimation.coordinates import constrain
from ..estimation.newton import STATUSES
from ..files import envelope, parts
from ..inference.own_law import recognised
from ..runtime import lazy_pandas as pd
from .effects import EFFECT, EFFECTS
from .formulas import Terms
from .model import Estimate, Model
from .sample import SAMPLING, Sample

if TYPE_CHECKING:
    from .result import Regression

_NUMBERS = ("fixed", "params", "stderr", "coef", "coef_stderr", "limits")
_OF_SAMPLE = ("offset", "cluster", "subject", "dropped", "notes", "source", "label", "lines")
_OTHERS = ("robust", "status", "message", "cov", "loglik", "warnings", "notes", "spike")


def save(
    path: str | os.PathLike[str], fits: Sequence[Regression], criterion: str | None = None
) -> None:
    model, sample = fits[0].model, fits[0].sample
    terms = {name: terms.to_json() for name, terms in model.terms.items()}
    columns = {name: _from_column(column) for name, column in sample.frame.items()}
    body: dict[str, Any] = {
        "model": {"effect": model.effect, "terms": terms, "offset": model.offset},
        "criterion": criterion,
        "fits": [_from_fit(fit) for fit in fits],
        "data": parts.from_data(sample.data),
        "sample": {name: getattr(sample, name) for name in _OF_SAMPLE},
        "frame": {"index": _from_column(sample.frame.index), "columns": columns},
    }
    version = 1  # the oldest that holds it
    if sample.weight_type == SAMPLING:
        version, body["sample"]["weight_type"] = 2, SAMPLING
    envelope.write(path, "regression", body, version=version)


def fields_of(body: Mapping[str, Any], given: Family | None) -> list[dict[str, Any]]:
    """Of each `Regression` in a file. Its `interior` is None, or the same again."""
    saved, stored, frame = body["model"], body["sample"], body["frame"]
    terms = {name: Terms.from_json(one) for name, one in saved["terms"].items()}
    if saved["effect"] not in EFFECTS:
        raise ValueError(f"unknown effect {saved['effect']!r}")
    model = _in_order(Model(saved["effect"], terms, saved["offset"]), body["fits"])
    read = [name for own in model.terms.values() for name in own.variables]
    names = dict.fromkeys([*read, *frame["columns"]])
    columns = {name: _to_column(frame["columns"][name]) for name in names}
    labels = ("offset", "cluster", "subject")
    arrays = {name: np.array(stored[name]) for name in labels if stored[name] is not None}
    table = pd.DataFrame(columns, pd.Index(_to_column(frame["index"])))
    sample = Sample(parts.to_data(body["data"]), table, **stored | arrays)
    if any(len(column) != len(sample.data) for column in (table, *arrays.values())):
        raise ValueError("its columns differ in length")
    families = (
        recognised(parts.to_family(fit["family"], given), fit["law"], ()) for fit in body["fits"]
    )
    return [_to_fit(*pair, model, sample) for pair in zip(body["fits"], families, strict=True)]


def _in_order(model: Model, fits: Sequence[Mapping[str, Any]]) -> Model:
    """With its predictors in the order that an estimate's arrays have, whatever that of its keys.

    Each coefficient is stored twice, by its name and in its place, which shows that order.
    """
    order = sorted(model.terms, key=lambda name: name != EFFECT)
    fits = [one for fit in fits for one in (fit, fit["interior"]) if one]
    if fit := next((fit for fit in fits if fit["status"] != "failed"), None):
        placed, left = fit["estimate"]["point"][len(fit["params"]) :], order
        order = []
        while left:
            named = {name: [fit["coef"][c] for c in model.columns(name)] for name in left}
            first = next((name for name in left if named[name] == placed[: len(named[name])]), None)
            if first is None:
                raise ValueError("its estimates are not those of its model")
            order.append(first)
            placed, left = placed[len(named[first]) :], [name for name in left if name != first]
    return replace(model, terms={name: model.terms[name] for name in order})


def _from_fit(fit: Regression) -> dict[str, Any]:
    baseline = constrain(fit.family, fit.estimate.point)
    return {
        "family": parts.from_family(fit.family),
        "law": fingerprint.to_store(fit.family, baseline.tolist()),
        **{name: getattr(fit, name) for name in _NUMBERS + _OTHERS},
        "estimate": fit.estimate._asdict(),
        "interior": fit.interior and _from_fit(fit.interior),
    }


def _to_fit(body: Mapping[str, Any], family: Family, model: Model, sample: Sample) -> Any:
    numbers = {key: {name: float(v) for name, v in body[key].items()} for key in _NUMBERS}
    for keys, names in (
        (("params", "stderr"), family.parameters),
        (("coef", "coef_stderr"), model.names),
    ):
        if any(numbers[key].keys() != {*names} for key in keys):
            raise ValueError("its estimates are not those of its model")
        numbers |= {key: {name: numbers[key][name] for name in names} for key in keys}
    numbers["fixed"] = parts.by_parameter(family, body["fixed"])
    places = [*model.names, *family.parameters]
    numbers["limits"] = dict(sorted(numbers["limits"].items(), key=lambda p: places.index(p[0])))
    k, saved = len(family.parameters), body["estimate"]
    size = k + len(model.names)
    shapes = {
        "origin": size - k,
        "point": size,
        "root": (size, -1),
        "flat": (size, -1),
        "links": (2, k),
    }
    arrays: Any = {name: np.array(saved[name], float).reshape(to) for name, to in shapes.items()}
    estimate = Estimate(centred=tuple(saved["centred"]), offset=float(saved["offset"]), **arrays)
    return {
        **{name: body[name] for name in _OTHERS},
        **numbers,
        **{"family": family, "model": model, "sample": sample, "estimate": estimate},
        "status": STATUSES[STATUSES.index(body["status"])],
        "cov": np.array(body["cov"], float).reshape(size, size),
        "loglik": float(body["loglik"]),
        "warnings": tuple(body["warnings"]),
        "notes": tuple(body["notes"]),
        "interior": body["interior"] and _to_fit(body["interior"], family, model, sample),
    }


def _from_column(column: Any) -> dict[str, Any]:
    """Whatever is neither a number nor text is kept as text, as a level of it is."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return {"levels": _from_column(column.array.categories), "codes": column.array.codes}
    values = np.asarray(column)
    if values.dtype.kind in "biuf":
        return {"floats" if values.dtype.kind == "f" else "values": values}
    plain = (v.item() if isinstance(v, np.number | np.bool_) else v for v in column)
    return {"values": [v if isinstance(v, int | float | str) else str(v) for v in plain]}


def _to_column(body: Mapping[str, Any]) -> Any:
    if "codes" in body:
        return pd.Categorical.from_codes(body["codes"], _to_column(body["levels"]))
    return (
        np.array(body["floats"], float)
        if "floats" in body
        else pd.Series(body["values"]).to_numpy()
    )
