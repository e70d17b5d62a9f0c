"""The one decision: whether a traced function is interpreted by NumPy or compiled by XLA.

Compiling takes a second or more, and the result then runs some ten times faster. So a call is
interpreted until its counted work would pay for compiling. No clock is read, and a call that is
repeated goes the way that it went before, so that it gives the same digits.
"""

import math
import os
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np

from .devices import default_device
from .interpreter import Interpreted, UnsupportedError
from .layout import is_wide, lanes_for
from .tuning import hot_loop, interpreting, without_collection

SWITCH = "LINDLEY_JAX_ENGINE"
LARGE = 2**15  # rows: a sample or an array as long as this is compiled without being counted

# What compiling costs, in the interpreter's units of work, which are about a nanosecond.
_FOR_ANY_PROGRAM, _FOR_EACH_OPERATION = 500_000_000, 2_500_000
_ALWAYS_REPAYS = 2**25  # evaluations, of even the simplest law
_KEPT = 512

_decided: ContextVar[str] = ContextVar("decided", default="auto")
_accounts: OrderedDict[Hashable, "_Account | None"] = OrderedDict()
_lock = threading.RLock()


class Work(NamedTuple):
    """A function that a request will run, with arguments as for `interpreted`."""

    function: Callable[..., Any]
    static: tuple[Any, ...]
    like: Any
    rows: int
    passes: dict[int, int]  # for each number of jobs, how many times


@dataclass
class _Account:
    """A function's tape, and digests of the calls for which it was chosen."""

    program: Interpreted
    calls: set[int] = field(default_factory=set)

    @property
    def price(self) -> int:
        return _FOR_ANY_PROGRAM + _FOR_EACH_OPERATION * self.program.tape.length


@contextmanager
def decided(way: str) -> Iterator[None]:
    """For all that one request runs. Within a request that has been decided, that decision stands.

    The way is "interpret", "compile", "compile loops", or "auto" to decide call by call.
    """
    token = _decided.set(way if _decided.get() == "auto" else _decided.get())
    try:
        yield
    finally:
        _decided.reset(token)


def for_sample(rows: int) -> str:
    """The way for work on a sample, of which a call may see only a part."""
    return "compile loops" if rows >= LARGE else "auto"


def repays_compiling(*request: Work, with_earlier_work: bool = False) -> bool:
    """Whether a whole request does, by itself or with what its functions have done before."""
    if (way := _way(None)) in ("compile", "interpret"):
        return way == "compile"
    parts = []
    for function, static, like, rows, passes in request:
        if rows >= LARGE or rows * sum(map(math.prod, passes.items())) > _ALWAYS_REPAYS:
            return True
        leaves, tree = jax.tree.flatten(like)
        if not (account := _account(function, static, tree, _types(leaves))):
            return True
        work = (times * account.program.work(leaves, jobs, rows) for jobs, times in passes.items())
        parts.append((account, sum(work), leaves))
    if with_earlier_work:
        return _tips_the_balance(parts)
    return sum(work - account.price for account, work, _ in parts) > 0


def _tips_the_balance(parts: Sequence[tuple[_Account, int, Sequence[np.ndarray]]]) -> bool:
    """Whether this work, on these arguments, is new and brings the total past the price."""
    call = hash(tuple((work, *(leaf.tobytes() for leaf in leaves)) for _, work, leaves in parts))
    seen = parts[0][0].calls
    if call in seen:
        return False
    if sum(account.program.work_done + work - account.price for account, work, _ in parts) > 0:
        return True
    seen.add(call)
    return False


def interpreted(
    function: Callable[..., Any],
    static: tuple[Any, ...],
    tree: Any,
    leaves: Sequence[np.ndarray],
    *,
    passes: int | None = None,
    device: Any = None,
    dtypes: Sequence[Any] | None = None,
) -> Interpreted | None:
    """`function(*static, *arguments)` for NumPy to run, or None if it should be compiled.

    The arguments' leaves end in axes for jobs and rows. A loop says how many `passes` it expects.
    `dtypes` gives their types in JAX, where some are random keys.
    """
    jobs = max((leaf.shape[-2] for leaf in leaves), default=1)
    rows = max((leaf.shape[-1] for leaf in leaves), default=1)
    way, empty = _way(device), any(0 in leaf.shape[:-2] for leaf in leaves)
    if way == "compile loops" or (way == "auto" and rows >= LARGE):
        way = "compile" if passes else "auto"
    passes = passes or 1
    if way == "compile" or empty or (way == "auto" and jobs * rows * passes > _ALWAYS_REPAYS):
        return None
    types = _types(leaves, dtypes)
    if not (account := _account(function, static, tree, types)):
        return None
    if way == "auto":
        work = passes * account.program.work(leaves, jobs, rows)
        if _tips_the_balance([(account, work, leaves)]):
            return None
    return account.program


def is_large(size: int) -> bool:
    """Whether an array of this size is compiled whatever its function costs."""
    return size >= LARGE and _way(None) != "interpret"


def _way(device: Any) -> str:
    forced = os.environ.get(SWITCH) or "auto"
    if forced not in ("auto", "interpret", "compile"):
        raise ValueError(f"{SWITCH} must be auto, interpret or compile, not {forced!r}")
    device = device or default_device()
    if device.platform != "cpu" or is_wide(lanes_for(device)):
        return "compile"
    return _decided.get() if forced == "auto" else forced


def _types(leaves: Sequence[np.ndarray], dtypes: Sequence[Any] | None = None) -> tuple[Any, ...]:
    dtypes = dtypes or [leaf.dtype for leaf in leaves]
    return tuple((leaf.shape[:-2], dtype) for leaf, dtype in zip(leaves, dtypes, strict=True))


def _account(function: Callable[..., Any], static: Any, tree: Any, types: Any) -> _Account | None:
    """None if only the compiler can run it."""
    key = (function, static, tree, types, jax.threefry_partitionable.value)
    with _lock:  # or two threads would trace the same function
        if key not in _accounts:
            _accounts[key] = _traced(partial(function, *static), tree, types)
        _accounts.move_to_end(key)
        if len(_accounts) > _KEPT:
            _accounts.popitem(last=False)
        return _accounts[key]


def _traced(function: Callable[..., Any], tree: Any, types: Any) -> _Account | None:
    shapes = [jax.ShapeDtypeStruct(*pair) for pair in types]
    with (
        without_collection(),
        jax.enable_x64(True),
        jax.disable_jit(False),
        hot_loop(False),
        interpreting(True),
    ):
        try:
            return _Account(Interpreted(function, tree, shapes))
        except UnsupportedError:
            return None
