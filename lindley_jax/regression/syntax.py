"""A formula's text, as terms that are products of factors. Nothing here evaluates anything."""

from __future__ import annotations

import ast
import math
import re
import warnings
from functools import lru_cache
from keyword import iskeyword
from typing import Any, NamedTuple

_MOST_CHARACTERS = 20_000
_MOST_TERMS = 2000  # that the operators may spell out, before repeats are merged
_MOST_FACTORS = 6  # in one interaction
_MOST_NODES = 300  # in one factor's syntax tree
# Text in quotes, a name in backticks, and a word that Python would respell.
_PIECES = re.compile(r"""("[^"\\]*"|'[^'\\]*')|`([^`]+)`|((?<!\w)\w*[^\W\x00-\x7f]\w*)""")
_FORBIDDEN = re.compile(r"""[`"'\\#;]|[\x00-\x08\x0e-\x1f]""")


class Factor(NamedTuple):
    label: str
    tree: ast.expr  # in which a Name is a column's own name, whatever its characters


class Parsed(NamedTuple):
    terms: tuple[tuple[str, ...], ...]  # the labels of each term's factors
    factors: dict[str, Factor]


def parse(formula: str | None) -> Parsed:
    if formula is None:
        return Parsed((), {})
    if not isinstance(formula, str):
        raise TypeError(f"a formula is text such as 'age + C(stage)', or None, not {formula!r}")
    if len(formula) > _MOST_CHARACTERS:
        raise ValueError(f"a formula has at most {_MOST_CHARACTERS:,} characters")
    return _parse(formula)


@lru_cache(maxsize=64)
def _parse(formula: str) -> Parsed:
    from formulaic.errors import FormulaicError

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Python's parser remarks on what is refused anyway
            return _parsed(formula)
    except SyntaxError as error:
        cause = f"{error.msg}. Put a name such as `class` or `dose (mg)` in backticks"
        if "as.factor(" in formula:
            cause = "in place of R's as.factor(), write C(), as in C(stage)"
    except (RecursionError, MemoryError):
        cause = "it is nested too deeply"
    except (FormulaicError, ValueError, TypeError, LookupError, StopIteration) as error:
        cause = str(error).partition("\n")[0] or "an operator lacks its terms"
    shown = formula if len(formula) < 80 else formula[:77] + "..."
    raise ValueError(f"the formula {shown!r} cannot be used: {cause}")


def _parsed(formula: str) -> Parsed:
    from formulaic import Formula
    from formulaic.parser import DefaultFormulaParser
    from formulaic.parser.algos import tokenize

    text, names = _with_plain_names(formula.strip().removeprefix("~"))
    for token in tokenize(text):
        if token.kind is token.Kind.OPERATOR and "~" in token.token:
            raise ValueError("write only what follows the ~, and name the times with time=")
        if token.token == "." or (token.kind is token.Kind.OPERATOR and "|" in token.token):
            raise ValueError(f"{token.token} has no meaning here: list the terms, joined by +")
    parser = DefaultFormulaParser(feature_flags=DefaultFormulaParser.FeatureFlags.NONE)
    _check_size(tree := parser.get_ast(text))
    _check_arithmetic(tree)
    terms = [term.factors for term in Formula(text, _parser=parser)]
    if [factor.expr for factor in next(iter(terms), ())] != ["1"]:
        raise ValueError("the family's own parameters stand for the intercept, so drop the 0 or -1")
    if max(map(len, terms)) > _MOST_FACTORS:
        raise ValueError(f"an interaction has at most {_MOST_FACTORS} factors")
    found = {f.expr: _factor(f, names) for term in terms[1:] for f in term}
    factors = {factor.label: factor for factor in found.values()}
    if len(factors) < len(found):
        raise ValueError("two of its factors would have the same name")
    return Parsed(tuple(tuple(found[f.expr].label for f in term) for term in terms[1:]), factors)


def _with_plain_names(formula: str) -> tuple[str, dict[str, str]]:
    """Stand-ins for the names that formulaic or Python would mangle, and what each stands for."""
    stem, standing = "v_", dict[str, str]()
    while stem in formula:
        stem += "_"

    def replaced(match: re.Match[str]) -> str:
        name = match[2] or match[3]
        if not name or (re.fullmatch(r"[A-Z_a-z]\w*", name, re.ASCII) and _is_plain(name)):
            return name or match[0]
        return standing.setdefault(name, f"{stem}{len(standing)}_")

    if mark := _FORBIDDEN.search(_PIECES.sub("", formula)):
        raise ValueError(f"there is a stray {mark[0]!r}; put a name that holds one in backticks")
    return _PIECES.sub(replaced, formula), {short: name for name, short in standing.items()}


def _is_plain(name: str) -> bool:
    return name.isidentifier() and not iskeyword(name)


def _check_size(tree: Any) -> None:
    """Bound the terms that each operator would spell out, before any is."""
    nodes, sizes = [tree], dict[int, float]()
    for node in nodes:
        nodes += getattr(node, "args", ())
    for node in reversed(nodes):
        parts = [sizes[id(part)] for part in getattr(node, "args", ())]
        symbol = node.operator.symbol if parts else ""
        size = {"": 1, ":": math.prod(parts), "*": math.prod(parts) + sum(parts)}.get(symbol)
        if symbol in ("**", "^"):
            power = getattr(node.args[1], "token", "")
            if power not in list("123456"):
                raise ValueError(f"{symbol} crosses terms 1 to 6 ways; for a power, write I(x**2)")
            if parts[0] == 1 and power != "1":
                raise ValueError(f"{symbol} crosses terms; for a power, write I(x**{power})")
            size = parts[0] ** int(power)
        sizes[id(node)] = size = size or sum(parts)
        if size > _MOST_TERMS:
            raise ValueError(f"it spells out more than {_MOST_TERMS:,} terms")


def _check_arithmetic(tree: Any) -> None:
    """Outside I(), end - start would quietly mean the term end alone."""
    nodes = [tree]
    for node in nodes:
        nodes += (parts := list[Any](getattr(node, "args", ())))
        symbol = node.operator.symbol if len(parts) == 2 else ""
        if symbol == "-" and _names_in(parts[1]) - _names_in(parts[0]):
            raise ValueError("- removes a term that is not there; to subtract, write I(a - b)")
        if symbol in ("*", "/") and not all(map(_names_in, parts)):
            raise ValueError(f"{symbol} combines terms; for arithmetic, write I(x {symbol} 10)")


def _names_in(node: Any) -> set[str]:
    if hasattr(node, "args"):
        return set().union(*map(_names_in, node.args))
    return set() if node.kind is node.Kind.VALUE else {"".join(node.token.split())}


def _factor(factor: Any, names: dict[str, str]) -> Factor:
    if factor.eval_method.value == "literal":
        raise ValueError(f"{factor.expr} is no column; for arithmetic, write as in I(2 * x)")
    pattern = "|".join(names) or "(?!)"
    if factor.eval_method.value == "lookup":
        name = re.sub(pattern, lambda match: names[match[0]], factor.expr)
        return Factor(name, ast.Name(name))

    def written(match: re.Match[str]) -> str:
        return name if _is_plain(name := names[match[0]]) else f"`{name}`"

    tree = ast.parse(factor.expr, mode="eval").body
    if sum(1 for _ in ast.walk(tree)) > _MOST_NODES:
        raise ValueError("one of its factors is too long: work it out as a column")
    return Factor(re.sub(pattern, written, factor.expr), _Names(names).visit(tree))


class _Names(ast.NodeTransformer):
    """A dotted name, such as ph.ecog or np.log, is one name: no attribute is ever looked up."""

    def __init__(self, names: dict[str, str]) -> None:
        self.names = names

    def visit_Name(self, node: ast.Name) -> ast.expr:
        return ast.Name(self.names.get(node.id, node.id))

    def visit_Attribute(self, node: ast.Attribute) -> ast.expr:
        owner, part = self.visit(node.value), self.names.get(node.attr, node.attr)
        return ast.Name(f"{owner.id}.{part}") if isinstance(owner, ast.Name) else node

    def visit_Call(self, node: ast.Call) -> ast.AST:
        match node:
            case ast.Call(ast.Name("Q"), [ast.Constant(str(name))], []):
                return ast.Name(name)
        return self.generic_visit(node)
