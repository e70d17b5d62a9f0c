"""Families and generators hold closures, so they are pickled as the call that made them."""

import os
from collections.abc import Callable
from importlib import import_module
from typing import Any, TypeVar

_Made = TypeVar("_Made")
_known: dict[bytes, Any] = {}


def made_by(result: _Made, function: Callable[..., Any], *args: Any) -> _Made:
    """Have `result` pickled as `function(*args)`. A copy by `dataclasses.replace` is not."""
    vars(result)["_recipe"] = function, args
    return result


def made_once_by(result: _Made, function: Callable[..., Any], *args: Any) -> _Made:
    """The same, but a process makes it only once however often it arrives, and so compiles once."""
    return _remember(result, os.urandom(16), function, args)


def built_in(module: str, name: str) -> Any:
    return getattr(import_module(f"lindley_jax.{module}"), name)


def _remember(result: _Made, token: bytes, function: Callable[..., Any], args: Any) -> _Made:
    _known[token] = result
    return made_by(result, _restore, token, function, args)


def _restore(token: bytes, function: Callable[..., Any], args: Any) -> Any:
    return _known.get(token) or _remember(function(*args), token, function, args)
