"""Compiled programs: tuned for their device, made once, and optionally kept on disk."""

import os
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from functools import cache, partial
from typing import Any, Protocol

import jax
import numpy as np

from . import disk_cache
from .devices import default_device
from .layout import is_wide, lanes_for
from .provenance import jax_settings
from .tuning import hot_loop, without_collection

_CPU_OPTIONS: dict[str, Any] = {
    "xla_cpu_prefer_vector_width": 512,
    # The first pass would undo `together`, and without it the second never comes to rest. The third
    # would split each small tile over threads, which costs more than it saves.
    "xla_disable_hlo_passes": "algsimp,reshape-mover,cpu-parallel-task-assigner",
    "xla_cpu_use_fusion_emitters": False,  # where the older emitter exists, it compiles faster
}
_KEPT = 128  # each program holds memory mappings, of which a process has a limited number

_programs: OrderedDict[Hashable, dict[str, Any]] = OrderedDict()
_lock = threading.Lock()


class Subject(Hashable, Protocol):
    def __program_key__(self) -> str | None:
        """Text that means the same code in every process, or None if there is none."""


def launch(
    function: Callable[..., Any],
    subject: Subject,
    settings: tuple[Any, ...],
    *args: Any,
    device: Any = None,
) -> Any:
    """`function(subject, *settings, *args)` left on the device. The first two are compiled in."""
    device = device or default_device()
    program = _program(function, subject, settings, args, device)
    with jax.enable_x64(True), jax.default_device(device):
        return program(*args)


def prepared(
    function: Callable[..., Any], subject: Subject, settings: tuple[Any, ...], *like: Any
) -> Callable[..., np.ndarray]:
    """`launch` for many quick calls that give one array, with arguments shaped as these are."""
    program = _program(function, subject, settings, like, default_device())

    def call(*args: Any) -> np.ndarray:
        with jax.enable_x64(True):
            return np.asarray(program(*args))

    return call


def _program(
    function: Callable[..., Any],
    subject: Subject,
    settings: tuple[Any, ...],
    args: tuple[Any, ...],
    device: Any,
) -> Any:
    hot = device.platform == "cpu" and not is_wide(lanes_for(device))
    with jax.enable_x64(True), jax.default_device(device):
        shapes = jax.tree.map(lambda a: (a.shape, a.dtype.str), args)
        name = f"{function.__module__}.{function.__name__}"
        label = f"{name} {settings} {shapes} {hot} {jax_settings()} {device}"
        with _lock:
            entry = _programs.setdefault((subject, label), {"lock": threading.Lock()})
            _programs.move_to_end((subject, label))
            if len(_programs) > _KEPT:
                _programs.popitem(last=False)
        with entry["lock"]:
            if "program" not in entry:
                build = partial(_compile, partial(function, subject, *settings), args, hot)
                key = subject.__program_key__()
                entry["program"] = disk_cache.fetch(key + label, build, device) if key else build()
        return entry["program"]


def _compile(function: Callable[..., Any], args: tuple[Any, ...], hot: bool) -> Any:
    with without_collection(), hot_loop(hot), jax.threefry_partitionable(True):
        lowered = jax.jit(function).lower(*args)
    return lowered.compile(compiler_options=_cpu_options() if hot else None)


@cache
def _cpu_options() -> dict[str, Any]:
    """Without the last ones, if this XLA does not know them: an unknown one is an error."""
    level = "xla_backend_optimization_level"
    # Higher levels give no faster loops, but the user's own choice stands.
    options: dict[str, Any] = {} if level in os.environ.get("XLA_FLAGS", "") else {level: 1}
    options |= _CPU_OPTIONS
    nothing = jax.jit(lambda: ()).lower()
    while options:
        try:
            nothing.compile(compiler_options=options)
            break
        except jax.errors.JaxRuntimeError:
            options.popitem()
    return options
