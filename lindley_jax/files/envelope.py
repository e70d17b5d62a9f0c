"""Saved results: strict, versioned JSON, written whole or not at all. See docs/formats.md."""

import base64
import json
import math
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import numpy as np

from .._version import __version__
from .replacing import replacing

VERSIONS = {"fit": 2, "comparison": 2, "study": 2, "checkpoint": 3, "regression": 2, "posterior": 1}
_RESULTS = b' "results": ['
_PIECE = 3 * 4 * 2**14  # bytes at a time: whole groups of base64, whether written or read


def write(
    path: str | os.PathLike[str],
    kind: str,
    body: Mapping[str, Any],
    results: Sequence[np.ndarray] = (),
    version: int | None = None,
) -> None:
    """`results` may fill much of the memory, so they are encoded a piece at a time."""
    version = version or VERSIONS[kind]
    head = {"format": f"lindley_jax.{kind}", "version": version, "written_by": __version__}
    with replacing(path) as file:
        for i, (key, value) in enumerate((head | dict(body)).items()):
            text = json.dumps(plain(value), allow_nan=False)
            file.write(f'{"," if i else "{"}\n "{key}": {text}'.encode())
        for i, array in enumerate(results):
            file.write(b', "' if i else b",\n" + _RESULTS + b'"')
            numbers = array.reshape(-1)
            for first in range(0, numbers.size, _PIECE // 8):
                piece = numbers[first : first + _PIECE // 8]
                file.write(base64.b64encode(piece.astype("<f8").tobytes()))
            file.write(b'"')
        file.write(b"]\n}\n" if results else b"\n}\n")


def read(path: str | os.PathLike[str]) -> tuple[str, dict[str, Any]]:
    """The kind of thing that a file holds, and its content."""
    try:
        body = _parsed(Path(path))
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


def _parsed(path: Path) -> Any:
    """A study's results are decoded as they are read, unless the file has been laid out anew."""
    if path.is_file():
        with path.open("rb") as file, suppress(ValueError):
            head = bytearray()
            while (start := file.readline(len(_RESULTS))) and start != _RESULTS:
                head += start if start.endswith(b"\n") else start + file.readline()
            if not start:
                return json.loads(head)
            results = _decoded(file)
            return json.loads(head + _RESULTS + b"]" + file.read()) | {"results": results}
    return json.loads(path.read_bytes())


def _decoded(file: IO[bytes]) -> list[bytearray]:
    """The rest of a list of base64 texts."""
    results: list[bytearray] = []
    while (mark := file.read(1)) != b"]":
        if mark == b'"':
            results.append(bytearray())
            while piece := file.read(_PIECE):
                text, quote, beyond = piece.partition(b'"')
                results[-1] += base64.b64decode(text, validate=True)
                if quote:
                    file.seek(-len(beyond), os.SEEK_CUR)
                    break
        elif mark not in (b",", b" "):
            raise ValueError("not as it was written")
    return results


def to_array(result: str | bytearray) -> np.ndarray:
    """One of the `results` that `read` gives."""
    return np.frombuffer(base64.b64decode(result) if isinstance(result, str) else result, "<f8")


def plain(value: Any) -> Any:
    """JSON has no infinity or NaN, so they are stored as the text that `float` reads."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist() if np.isfinite(value).all() else plain(value.tolist())
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value
