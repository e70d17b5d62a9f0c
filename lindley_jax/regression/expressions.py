"""What a factor may say, and its value. Its syntax tree is walked: no text is ever run as code."""

from __future__ import annotations

import ast
import operator
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from .counts import learn as learn_from_counts

_BOLTZMANN = 8.617333262e-5  # in electronvolts for each kelvin
_NUMPY = "log log2 log10 log1p exp exp2 expm1 sqrt square abs sin cos tanh floor ceil"
_FUNCTIONS: dict[str, tuple[int, Callable[..., Any]]] = {
    **{name: (1, getattr(np, name)) for name in _NUMPY.split()},
    **{name: (2, getattr(np, name)) for name in ("minimum", "maximum", "power")},
    "I": (1, lambda x: x),
    "arrhenius": (1, lambda c: 1 / (_BOLTZMANN * np.where(c > -273.15, c + 273.15, np.nan))),
}
_ARITHMETIC: dict[type, Callable[..., Any]] = {
    **{ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide},
    **{ast.Pow: np.power, ast.FloorDiv: np.floor_divide, ast.Mod: np.mod},
    **{ast.USub: np.negative, ast.UAdd: np.positive},
    **{ast.BitAnd: np.logical_and, ast.BitOr: np.logical_or, ast.Invert: np.logical_not},
}
_COMPARISONS: dict[type, Callable[..., Any]] = {
    **{ast.Eq: operator.eq, ast.NotEq: operator.ne, ast.Lt: operator.lt, ast.LtE: operator.le},
    **{ast.Gt: operator.gt, ast.GtE: operator.ge},
}
# formulaic's transforms that learn from the data, with their options in order.
_CUBIC = "df knots lower_bound upper_bound extrapolation"
_LEARNERS = {
    "center": "",
    "scale": "center scale ddof",
    "standardize": "center rescale ddof",
    "poly": "degree raw",
    "bs": "df knots degree lower_bound upper_bound extrapolation",
    **dict.fromkeys(("cr", "cs", "cc"), f"{_CUBIC} constraints"),
}
_FROM_R = {
    **dict.fromkeys(("factor", "ordered"), "write C(), as in C(stage)"),
    "relevel": "write as in C(arm, contr.treatment('placebo'))",
    "offset": "put its values in a column, and name that with offset= (--offset)",
    "cluster": "name the column with cluster= (--cluster)",
    "strata": "give a shape a formula of its own, as in on={'beta': 'site'} (--on 'beta ~ site')",
    "ns": "write cr(), as in cr(age, df=3)",
}
_MOST = {"df": 50, "degree": 10, "knots": 50}

Counts = np.ndarray | None
"""How many identical units each row stands for, unless that is always one."""

State = dict[str, dict[str, Any]]
"""What each call of such a transform has learnt, by the call's text."""


class Call(NamedTuple):
    name: str
    argument: ast.expr
    options: dict[str, ast.expr]


def call_of(node: ast.expr, names: Mapping[str, str]) -> Call | None:
    """A call of one of these functions, with each of its options under its name."""
    match node:
        case ast.Call(ast.Name(name), [argument, *rest], keywords) if name in names:
            return Call(name, argument, options_of(name, rest, keywords, names[name].split()))
    return None


def options_of(
    name: str, given: list[ast.expr], keywords: list[ast.keyword], allowed: list[str]
) -> dict[str, ast.expr]:
    options = dict(zip(allowed, given, strict=False)) | {str(k.arg): k.value for k in keywords}
    if len(options) < len(given) + len(keywords) or not options.keys() <= {*allowed}:
        raise ValueError(f"the options of {name} are: {', '.join(allowed) or 'none'}")
    return options


def constant(node: ast.expr) -> Any:
    """A number, text, True, False or None, or a flat list of these."""
    match node:
        case ast.Constant(int() | float() | str() | None as value):
            if isinstance(value, int) and value > 2**63:
                raise ValueError("a whole number is too large")
            return value
        case ast.UnaryOp(ast.USub(), ast.Constant(int() | float()) as number):
            return -constant(number)
        case ast.List(items) | ast.Tuple(items):
            if not any(isinstance(item, ast.List | ast.Tuple) for item in items):
                return [constant(item) for item in items]
    raise ValueError(f"{ast.unparse(node)} must be a plain number, or text in quotes")


def columns_in(node: ast.expr) -> Iterator[str]:
    """The columns that an expression reads. Whatever is not on the lists above is refused."""
    if call := call_of(node, _LEARNERS):
        _settings(call)
        yield from columns_in(call.argument)
    elif isinstance(node, ast.Name):
        yield node.id
    elif isinstance(node, ast.Constant) and node.value is not None:
        constant(node)
    else:
        for part in _operation(node)[1]:
            yield from columns_in(part)


def _operation(node: ast.expr) -> tuple[Callable[..., Any], list[ast.expr]]:
    match node:
        case ast.BinOp(_, ast.BitXor(), _):
            raise ValueError("write a power with **, as in I(x**2)")
        case ast.BinOp(left, op, right) if type(op) in _ARITHMETIC:
            return _ARITHMETIC[type(op)], [left, right]
        case ast.UnaryOp(sign, operand) if type(sign) in _ARITHMETIC:
            return _ARITHMETIC[type(sign)], [operand]
        case ast.Compare(left, [test], [right]) if type(test) in _COMPARISONS:
            return _COMPARISONS[type(test)], [left, right]
        case ast.Call(ast.Name(name), arguments, keywords):
            if name.removeprefix("np.") not in _FUNCTIONS:
                if name in _FROM_R:
                    raise ValueError(f"in place of R's {name}(), {_FROM_R[name]}")
                known = ", ".join(["C (outermost)", *_LEARNERS, *_FUNCTIONS])
                raise ValueError(f"{name} is not one of a formula's functions: {known}")
            count, function = _FUNCTIONS[name.removeprefix("np.")]
            if keywords or len(arguments) != count:
                raise ValueError(f"{name} takes {('one argument', 'two arguments')[count - 1]}")
            return function, arguments
    raise ValueError(
        f"{ast.unparse(node)} is not allowed: a factor is made of columns, numbers, arithmetic,"
        " comparisons and a formula's functions"
    )


def _settings(call: Call) -> dict[str, Any]:
    settings = {name: constant(value) for name, value in call.options.items()}
    for name, most in _MOST.items():
        if (value := settings.get(name)) is not None:
            size = len(value) if name == "knots" and isinstance(value, list) else value
            if (
                type(size) is not int
                or not 0 < size <= most
                or (name == "knots") == (size is value)
            ):
                kind = "a list of numbers, in length" if name == "knots" else "a whole number"
                raise ValueError(f"{name} of {call.name} must be {kind} from 1 to {most}")
    if "constraints" in _LEARNERS[call.name]:  # uncentred, the columns add up to an intercept
        settings.setdefault("constraints", "center")
    return settings


def value_of(
    node: ast.expr, columns: Mapping[str, np.ndarray], state: State, counts: Counts = None
) -> Any:
    """An array, or one for each of a basis's columns in a dict. What `state` lacks is learnt."""
    if isinstance(node, ast.Name):
        return columns[node.id]
    if isinstance(node, ast.Constant):
        return node.value if isinstance(node.value, str) else np.float64(constant(node))
    if call := call_of(node, _LEARNERS):
        return _transformed(
            call, _numbers(call.argument, columns, state, counts), node, state, counts
        )
    function, parts = _operation(node)
    if function in (operator.eq, operator.ne):
        left, right = (value_of(part, columns, state, counts) for part in parts)
        if isinstance(left, dict) or isinstance(right, dict) or is_text(left) != is_text(right):
            raise ValueError("it compares numbers with something else")
        return function(left, right)
    return function(*(_numbers(part, columns, state, counts) for part in parts))


def is_text(value: Any) -> bool:
    return isinstance(value, str) or value.dtype.kind not in "biuf"


def _numbers(
    node: ast.expr, columns: Mapping[str, np.ndarray], state: State, counts: Counts
) -> np.ndarray:
    value = value_of(node, columns, state, counts)
    if isinstance(value, dict) or is_text(value):
        raise ValueError(f"{ast.unparse(node)} is not one column of numbers")
    return np.asarray(value, float)


def _transformed(call: Call, x: np.ndarray, node: ast.expr, state: State, counts: Counts) -> Any:
    from formulaic.transforms import TRANSFORMS

    if not np.isfinite(x).all():
        return x  # the caller names the row
    transform: Any = TRANSFORMS[call.name]
    settings, learnt = _settings(call), state.setdefault(ast.unparse(node), {})
    orthogonal = call.name == "poly" and not settings.get("raw")
    if orthogonal and not learnt and len(np.unique(x)) <= settings.get("degree", 1):
        raise ValueError("its degree must be less than the number of distinct values")
    try:
        if counts is not None and not learnt:
            learn_from_counts(call.name, transform, x, counts, settings, learnt)
        found = transform(x, **settings, _state=learnt)
    except (ValueError, TypeError, LookupError, ArithmeticError, AttributeError) as error:
        low, high = learnt.get("lower_bound", -np.inf), learnt.get("upper_bound", np.inf)
        if call.name == "bs" and (beyond := x[(x < low) | (x > high)]).size:
            raise ValueError(
                f"{beyond[0]:g} is outside the spline's range, {low:g} to {high:g}: set lower_bound"
                " and upper_bound, or use cr, which goes on as a straight line"
            ) from None
        raise ValueError(str(error)) from None
    found = getattr(found, "__wrapped__", found)
    if isinstance(found, dict):
        return {key: column for key, column in found.items() if key or call.name != "bs"}
    return dict(enumerate(found.T, not settings.get("raw"))) if found.ndim > 1 else found
