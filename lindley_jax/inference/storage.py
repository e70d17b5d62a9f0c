"""Saved results: strict, versioned JSON, written whole or not at all. See docs/formats.md."""

from __future__ import annotations

import json
import math
import os
import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, NoReturn

import numpy as np

from .. import catalogue
from .._version import __version__
from ..core.constraints import Constraint
from ..core.define import defined
from ..core.family import Family
from ..data.lifetimes import Lifetimes

if TYPE_CHECKING:
    from .result import Fit

VERSIONS = {"fit": 1, "comparison": 1, "study": 1, "checkpoint": 1}
_COLUMNS = ("lower", "upper", "entry", "weights")


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` only once it is complete."""
    target = Path(path).resolve()
    if target.exists() and not target.is_file():  # a device or a pipe must not be replaced
        with open(path, "wb") as file:
            yield file
        return
    temporary = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.tmp")
    try:
        with open(temporary, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def write(path: str | os.PathLike[str], kind: str, body: Mapping[str, Any]) -> None:
    head = {"format": f"lindley_jax.{kind}", "version": VERSIONS[kind], "written_by": __version__}
    with replacing(path) as file:
        for i, (key, value) in enumerate((head | dict(body)).items()):
            text = json.dumps(plain(value), allow_nan=False)
            file.write(f'{"," if i else "{"}\n "{key}": {text}'.encode())
        file.write(b"\n}\n")


def read(path: str | os.PathLike[str]) -> tuple[str, dict[str, Any]]:
    """The kind of thing that a file holds, and its content."""
    try:
        body = json.loads(Path(path).read_bytes())
        kind = {f"lindley_jax.{kind}": kind for kind in VERSIONS}[body["format"]]
        version = body["version"]
    except (ValueError, LookupError, TypeError, RecursionError):
        raise ValueError(f"{path} was not saved by lindley_jax, or is damaged") from None
    if version not in range(1, VERSIONS[kind] + 1):
        raise ValueError(
            f"{path} holds a {kind} in format version {version}, and this lindley_jax reads up to"
            f" version {VERSIONS[kind]}: upgrade to a newer release"
        )
    return kind, body


def plain(value: Any) -> Any:
    """JSON has no infinity or NaN, so they are stored as the text that `float` reads."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist() if np.isfinite(value).all() else plain(value.tolist())
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def from_family(family: Family) -> dict[str, Any]:
    ranges = {name: [c.low, c.high] for name, c in family.constraints.items()}
    return {"name": family.name, "parameters": ranges, "custom": family._custom}


def to_family(body: Mapping[str, Any], given: Family | None = None) -> Family:
    """Code is never stored. A user's own family is found by name, or stands empty until it is."""
    name = body["name"]
    ranges = {key: Constraint(*map(float, ends)) for key, ends in body["parameters"].items()}
    if not body["custom"]:
        return catalogue.family(name)
    candidates = [given, defined.get(name)]
    with suppress(ValueError):
        candidates.append(catalogue.family(name))
    for family in candidates:
        if family and family._custom and family.name == name and family.constraints == ranges:
            return family

    def missing(*values: Any) -> NoReturn:
        raise ValueError(
            f"{name} is your own family, and files hold no code: define it as before, then load"
            " the file again with lj.load(path, family)"
        )

    return Family(name, ranges, "your own, and not defined here", missing, True)


def from_data(data: Lifetimes) -> dict[str, Any]:
    return {name: getattr(data, name) for name in _COLUMNS}


def to_data(body: Mapping[str, Any]) -> Lifetimes:
    return Lifetimes.from_intervals(*(np.array(body[name], float) for name in _COLUMNS))


def from_fit(fit: Fit) -> dict[str, Any]:
    return from_estimate(fit) | {"data": from_data(fit.data)}


def from_estimate(fit: Fit) -> dict[str, Any]:
    """A fit without its data."""
    names = "method solver fixed status message params stderr cov loglik warnings limits spike"
    return {
        "family": from_family(fit.family),
        **{name: getattr(fit, name) for name in names.split()},
        "interior": fit.interior and from_estimate(fit.interior),
    }
