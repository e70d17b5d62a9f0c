"""JAX's primitives in NumPy: arithmetic, changes of shape, reductions and random bits.

A rule takes an equation and gives the function that carries it out. Axes are counted from the
front, so the two that the interpreter adds at the end leave a rule's own axes where they were.
"""

import math
import string
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import jax
import numpy as np
from jax.extend.core import JaxprEqn
from scipy import special

from ..threefry import cipher

Shape = tuple[int, ...]
Operation = Callable[..., Any]
Rule = Callable[[JaxprEqn], Operation]

RULES: dict[str, Rule] = {}
SEVERAL_RESULTS = ("sort", "top_k", "split", "unstack")

# What the rules read, and what changes no value on a CPU.
_PARAMETERS = frozenset(
    "axes axis bit_width broadcast_dimensions dimension dimension_numbers dimensions dtype"  # noqa: SIM905
    " fill_value impl index_dtype k limit_indices mode new_dtype new_sizes num_keys num_streams"
    " padding_config permutation reps reverse rounding_method shape sizes slice_sizes"
    " start_indices strides update_consts update_jaxpr y"
    " accuracy indices_are_sorted is_stable out_sharding precision preferred_element_type sharding"
    " unique_indices unroll weak_type".split()
)


class UnsupportedError(Exception):
    """A traced function has something that only the compiler can run."""


def is_known(dtype: Any) -> bool:
    """Real numbers are, and random keys whose streams the rules below reproduce."""
    if isinstance(dtype, np.dtype):
        return dtype.kind in "biuf" or dtype == jax.dtypes.float0
    name = str(dtype)
    return name == "key<lindley>" or (name == "key<fry>" and jax.threefry_partitionable.value)


def is_understood(eqn: JaxprEqn) -> bool:
    """A later JAX may give a primitive another parameter or result, which its rule would miss."""
    name, given = eqn.primitive.name, {key for key, v in eqn.params.items() if v is not None}
    return (
        name in RULES
        and given <= _PARAMETERS
        and (len(eqn.outvars) == 1 or name in SEVERAL_RESULTS)
    )


def rule(*names: str) -> Callable[[Rule], Rule]:
    def register(function: Rule) -> Rule:
        RULES.update(dict.fromkeys(names, function))
        return function

    return register


def shapes(variables: Sequence[Any]) -> list[Shape]:
    return [variable.aval.shape for variable in variables]


def batch_of(*values: np.ndarray) -> Shape:
    """The number of jobs and of rows over which any of these varies."""
    jobs = rows = 1
    for value in values:
        if value.ndim:
            jobs, rows = max(jobs, value.shape[-2]), max(rows, value.shape[-1])
    return jobs, rows


def full(value: np.ndarray, shape: Shape, batch: Shape | None = None) -> np.ndarray:
    """With its traced shape written out."""
    wanted = shape + (batch or value.shape[-2:] or (1, 1))
    if value.shape == wanted:
        return value
    if value.size == math.prod(wanted):
        return value.reshape(wanted)
    filled = np.empty(wanted, value.dtype)
    filled[...] = value
    return filled


def plainest(value: Any) -> Any:
    """An array of one element as a NumPy scalar, which broadcasts as it does."""
    return value.flat[0] if type(value) is np.ndarray and value.size == 1 else value


def unchanged(value: np.ndarray) -> np.ndarray:
    return value


def select(condition: np.ndarray, no: np.ndarray, yes: np.ndarray) -> np.ndarray:
    """Most conditions guard against a rare case, and counting is far quicker than choosing."""
    if not condition.ndim:
        return yes if condition else no
    count = np.count_nonzero(condition)
    return no if count == 0 else yes if count == condition.size else np.where(condition, yes, no)


def _unsigned(shift: np.ufunc, x: np.ndarray, bits: np.ndarray) -> np.ndarray:
    kind = f"u{x.dtype.itemsize}"
    return shift(x.astype(kind), bits.astype(kind)).astype(x.dtype)


_SAME_NAME = (
    "add abs sign exp exp2 expm1 log log2 log1p sqrt cbrt square sin cos tan sinh cosh tanh floor"
    " ceil nextafter"
)
ELEMENTWISE: dict[str, Operation] = {
    **{name: getattr(np, name) for name in _SAME_NAME.split()},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan", "tan2")},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sinh", "cosh", "tanh")},
    "add_any": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "rem": np.fmod,
    "neg": np.negative,
    "pow": np.power,
    "max": np.maximum,
    "min": np.minimum,
    "clamp": lambda low, x, high: np.minimum(np.maximum(x, low), high),
    "sinpi": lambda x: special.sindg(180 * np.fmod(x, 2)),
    "cospi": lambda x: special.cosdg(180 * np.fmod(x, 2)),
    "one_minus_square": lambda x: (1 - x) * (1 + x),
    "fmuladd": lambda a, b, c: a * b + c,
    "rsqrt": lambda x: 1 / np.sqrt(x),
    "is_finite": np.isfinite,
    "eq": np.equal,
    "ne": np.not_equal,
    "lt": np.less,
    "le": np.less_equal,
    "gt": np.greater,
    "ge": np.greater_equal,
    "lt_to": lambda a, b: (a < b) | (np.isnan(b) & ~np.isnan(a)),  # NaN sorts last
    "le_to": lambda a, b: (a <= b) | np.isnan(b),
    "and": np.bitwise_and,
    "or": np.bitwise_or,
    "xor": np.bitwise_xor,
    "not": np.invert,
    "shift_left": partial(_unsigned, np.left_shift),
    "shift_right_logical": partial(_unsigned, np.right_shift),
    "shift_right_arithmetic": np.right_shift,
    "logistic": special.expit,
    "lgamma": special.gammaln,
    "digamma": special.digamma,
    "polygamma": special.polygamma,
    "zeta": special.zeta,
    "erf": special.erf,
    "erfc": special.erfc,
    "erf_inv": special.erfinv,
    "igamma": special.gammainc,
    "igammac": special.gammaincc,
    "regularized_incomplete_beta": special.betainc,
    "bessel_i0e": special.i0e,
    "bessel_i1e": special.i1e,
    "polynomial": lambda x, *terms: reduce(lambda total, term: total * x + term, terms[::-1]),
    "copy": unchanged,
    "stage": unchanged,
    "stop_gradient": unchanged,
}


@rule(*ELEMENTWISE)
def _elementwise(eqn: JaxprEqn) -> Operation:
    return ELEMENTWISE[eqn.primitive.name]


def _kind(variable: Any) -> str:
    return variable.aval.dtype.kind


def _truncated_quotient(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return (a - np.fmod(a, b)) // b


@rule("div")
def _divide(eqn: JaxprEqn) -> Operation:
    return np.divide if _kind(eqn.outvars[0]) == "f" else _truncated_quotient


@rule("integer_pow")
def _integer_power(eqn: JaxprEqn) -> Operation:
    def power(x: np.ndarray, y: int = eqn.params["y"]) -> np.ndarray:
        if y < 2:
            return x if y == 1 else np.ones_like(x) if y == 0 else 1 / power(x, -y)
        return power(x, y - 1) * x if y % 2 else power(x * x, y // 2)

    simple: dict[int, Operation] = {1: unchanged, 2: np.square}
    return simple.get(eqn.params["y"], power)


@rule("round")
def _round(eqn: JaxprEqn) -> Operation:
    if eqn.params["rounding_method"] == jax.lax.RoundingMethod.TO_NEAREST_EVEN:
        return np.rint
    return lambda x: np.where(abs(x - np.trunc(x)) == 0.5, np.trunc(x) + np.sign(x), np.rint(x))


@rule("select_n")
def _select(eqn: JaxprEqn) -> Operation:
    if _kind(eqn.invars[0]) == "b" and len(eqn.invars) == 3:
        return select
    return lambda which, *cases: np.choose(which, cases, mode="clip")


@rule("convert_element_type")
def _convert(eqn: JaxprEqn) -> Operation:
    new = np.dtype(eqn.params["new_dtype"])
    if new == eqn.invars[0].aval.dtype:  # type: ignore[attr-defined]
        return unchanged
    if _kind(eqn.invars[0]) != "f" or new.kind not in "iu":
        return lambda x: x.astype(new)
    low, high = np.iinfo(new).min, np.iinfo(new).max
    # XLA's conversion stops at the ends of the range, and takes NaN to 0.
    return lambda x: np.where(x >= high, high, np.where(x == x, np.maximum(x, low), 0).astype(new))


@rule("bitcast_convert_type")
def _bitcast(eqn: JaxprEqn) -> Operation:
    if shapes(eqn.invars) != shapes(eqn.outvars):
        raise UnsupportedError("a bit cast to another width")
    return lambda x: x.view(eqn.params["new_dtype"])


@rule("broadcast_in_dim")
def _broadcast(eqn: JaxprEqn) -> Operation:
    places, rank = tuple(eqn.params["broadcast_dimensions"]), len(eqn.params["shape"])
    if places == tuple(range(rank - len(places), rank)):
        return unchanged  # NumPy adds leading axes by itself
    spread = tuple(slice(None) if axis in places else None for axis in range(rank))
    return lambda x: x[(None,) * (len(places) + 2 - x.ndim)][spread]


def _in_full(eqn: JaxprEqn, function: Operation) -> Operation:
    """`function` of arguments that are written out to the same jobs and rows."""
    first, *others = traced = shapes(eqn.invars)
    if not others:
        return lambda x: plainest(function(full(x, first)))

    def call(*values: np.ndarray) -> Any:
        batch = batch_of(*values)
        return function(*(full(x, shape, batch) for x, shape in zip(values, traced, strict=True)))

    return call


@rule("reshape", "squeeze")
def _reshape(eqn: JaxprEqn) -> Operation:
    if eqn.primitive.name == "reshape" and eqn.params["dimensions"] is not None:
        raise UnsupportedError("a reshape that also transposes")
    (shape,) = shapes(eqn.outvars)
    return _in_full(eqn, lambda x: x.reshape(shape + x.shape[-2:]))


@rule("transpose")
def _transpose(eqn: JaxprEqn) -> Operation:
    return _in_full(eqn, lambda x: x.transpose(*eqn.params["permutation"], -2, -1))


@rule("rev")
def _reverse(eqn: JaxprEqn) -> Operation:
    return _in_full(eqn, partial(np.flip, axis=tuple(eqn.params["dimensions"])))


@rule("slice")
def _slice(eqn: JaxprEqn) -> Operation:
    starts, limits = eqn.params["start_indices"], eqn.params["limit_indices"]
    part = tuple(map(slice, starts, limits, eqn.params["strides"] or [1] * len(starts)))
    return _in_full(eqn, lambda x: x[part])


@rule("concatenate")
def _concatenate(eqn: JaxprEqn) -> Operation:
    return _in_full(eqn, lambda *parts: np.concatenate(parts, eqn.params["dimension"]))


@rule("stack")
def _stack(eqn: JaxprEqn) -> Operation:
    return _in_full(eqn, lambda *parts: np.stack(parts, eqn.params["axis"]))


@rule("unstack")
def _unstack(eqn: JaxprEqn) -> Operation:
    return _in_full(eqn, lambda x: list(np.moveaxis(x, eqn.params["axis"], 0)))


@rule("split")
def _split(eqn: JaxprEqn) -> Operation:
    cuts = np.cumsum(eqn.params["sizes"])[:-1]
    return _in_full(eqn, lambda x: np.split(x, cuts, eqn.params["axis"]))


@rule("tile")
def _tile(eqn: JaxprEqn) -> Operation:
    return _in_full(eqn, lambda x: np.tile(x, (*eqn.params["reps"], 1, 1)))


@rule("pad")
def _pad(eqn: JaxprEqn) -> Operation:
    (old, _), (new,) = shapes(eqn.invars), shapes(eqn.outvars)
    room, placed, kept = [], [], []
    for size, total, (low, high, gap) in zip(old, new, eqn.params["padding_config"], strict=True):
        span, before = max(size + (size - 1) * gap, 0), max(low, 0)
        room.append(before + span + max(high, 0))
        placed.append(slice(before, before + span, gap + 1))
        kept.append(slice(before - low, before - low + total))  # negative padding crops

    def pad(x: np.ndarray, filler: np.ndarray) -> np.ndarray:
        padded = np.full((*room, *batch_of(x, filler)), filler)
        padded[tuple(placed)] = x
        return padded[tuple(kept)]

    return pad


def along(axis: int, size: int, rank: int) -> np.ndarray:
    """0, 1, 2, ... on one of `rank` traced axes."""
    return np.arange(size).reshape(size, *(1,) * (rank + 1 - axis))


@rule("iota")
def _iota(eqn: JaxprEqn) -> Operation:
    shape, axis = eqn.params["shape"], eqn.params["dimension"]
    return lambda: along(axis, shape[axis], len(shape)).astype(eqn.params["dtype"])


_COMBINE: dict[str, np.ufunc] = {
    "sum": np.add,
    "prod": np.multiply,
    "max": np.maximum,
    "min": np.minimum,
    "and": np.bitwise_and,
    "or": np.bitwise_or,
    "logsumexp": np.logaddexp,
}


@rule(*(f"reduce_{name}" for name in _COMBINE))
def _reduce(eqn: JaxprEqn) -> Operation:
    combine, axes = _COMBINE[eqn.primitive.name.removeprefix("reduce_")], tuple(eqn.params["axes"])
    if combine.identity is None and 0 in shapes(eqn.invars)[0]:
        raise UnsupportedError("the extreme of no values")
    return _in_full(eqn, lambda x: combine.reduce(x, axes, x.dtype)) if axes else unchanged


@rule(*(f"cum{name}" for name in _COMBINE))
def _accumulate(eqn: JaxprEqn) -> Operation:
    combine, axis = _COMBINE[eqn.primitive.name.removeprefix("cum")], eqn.params["axis"]
    order = (*[slice(None)] * axis, slice(None, None, -1 if eqn.params["reverse"] else 1))
    return _in_full(eqn, lambda x: combine.accumulate(x[order], axis, x.dtype)[order])


@rule("argmax", "argmin")
def _place_of_extreme(eqn: JaxprEqn) -> Operation:
    find, (axis,) = getattr(np.ndarray, eqn.primitive.name), eqn.params["axes"]
    return _in_full(eqn, lambda x: find(x, axis).astype(eqn.params["index_dtype"]))


@rule("sort")
def _sort(eqn: JaxprEqn) -> Operation:
    axis, keys = eqn.params["dimension"], eqn.params["num_keys"]

    def sort(*columns: np.ndarray) -> list[np.ndarray]:
        if len(columns) == 1:
            return [np.sort(columns[0], axis)]
        order = np.lexsort(columns[:keys][::-1], axis)
        return [np.take_along_axis(column, order, axis) for column in columns]

    return _in_full(eqn, sort)


@rule("top_k")
def _top(eqn: JaxprEqn) -> Operation:
    axis = eqn.params.get("axis", len(shapes(eqn.invars)[0]) - 1)

    def top(x: np.ndarray) -> list[np.ndarray]:
        # Sorted backwards, so that NaN is the largest and the first of equals comes first.
        last = x.shape[axis] - 1
        order = last - np.flip(np.argsort(np.flip(x, axis), axis, "stable"), axis)
        order = order.take(range(eqn.params["k"]), axis)
        return [np.take_along_axis(x, order, axis), order.astype(np.int32)]

    return _in_full(eqn, top)


@rule("dot_general")
def _dot(eqn: JaxprEqn) -> Operation:
    (summed, partners), (paired, mates) = eqn.params["dimension_numbers"]
    first, second = shapes(eqn.invars)
    left = list(string.ascii_lowercase[: len(first)])
    right = list(string.ascii_uppercase[: len(second)])
    for i, j in zip((*summed, *paired), (*partners, *mates), strict=True):
        right[j] = left[i]
    kept = [left[i] for i in paired] + [a for a in left + right if (a in left) != (a in right)]
    formula = "{}...,{}...->{}...".format(*map("".join, (left, right, kept)))
    kind = eqn.outvars[0].aval.dtype  # type: ignore[attr-defined]
    return lambda a, b: plainest(np.einsum(formula, full(a, first), full(b, second), dtype=kind))


# A random key is held as one 64-bit word, so that it moves about like any other number.


def as_word(pairs: np.ndarray, axis: int) -> np.ndarray:
    high, low = np.moveaxis(pairs.astype(np.uint64), axis, 0)
    return high << 32 | low


def _halves(key: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return (key >> 32).astype(np.uint32), key.astype(np.uint32)


@rule("random_seed")
def _seed(eqn: JaxprEqn) -> Operation:
    if jax.config.values.get("jax_random_seed_offset"):
        raise UnsupportedError("an offset to every seed")
    return lambda seed: seed.astype(f"u{seed.dtype.itemsize}").astype(np.uint64)


@rule("random_wrap")
def _wrap(eqn: JaxprEqn) -> Operation:
    return _in_full(eqn, partial(as_word, axis=-3))


@rule("random_unwrap")
def _unwrap(eqn: JaxprEqn) -> Operation:
    return _in_full(eqn, lambda key: np.stack(_halves(key), axis=-3))


@rule("random_fold_in")
def _fold_in(eqn: JaxprEqn) -> Operation:
    return lambda key, data: cipher(*_halves(key), data.astype(np.uint32))


@rule("random_split", "random_bits")
def _random_words(eqn: JaxprEqn) -> Operation:
    shape, width = tuple(eqn.params["shape"]), eqn.params.get("bit_width", 64)

    def words(key: np.ndarray) -> np.ndarray:
        counters = np.arange(math.prod(shape), dtype=np.uint32).reshape(*shape, 1, 1)
        found = cipher(*_halves(key[..., *[None] * len(shape), :, :]), counters)
        return found if width == 64 else (found ^ found >> 32).astype(f"uint{width}")

    return _in_full(eqn, words)
