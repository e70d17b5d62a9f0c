"""Algebra on expressions: cancelling, differentiating, and splitting into smooth cases."""

from collections.abc import Callable, Sequence

from .functions import exp, log, select, slope_of
from .nodes import (
    ONE,
    ZERO,
    Node,
    add,
    collect,
    factors,
    from_factors,
    from_terms,
    mul,
    terms,
    walk,
)

_MOST_TERMS = 40
_MOST_SPLITS = 4


def summands(node: Node) -> list[Node]:
    return [from_terms({term: c}) for term, c in terms(node).items()]


def together(node: Node) -> Node:
    """A sum with its shared factors drawn out; over one denominator, if terms then cancel."""
    parts = summands(node)
    if len(parts) < 2:
        return node
    powers = [factors(part)[1] for part in parts]
    least = {f: min(p.get(f, 0) for p in powers) for each in powers for f in each}
    if not _one_sign(parts) and len(parts) <= _MOST_TERMS:
        common = from_factors(1.0, least)
        if (cancelled := _cancelled([part / common for part in parts])) is not None:
            return common * together(cancelled)
    shared = from_factors(1.0, {f: n for f, n in least.items() if all(f in p for p in powers)})
    return shared * add(*(part / shared for part in parts))


def _one_sign(parts: Sequence[Node]) -> bool:
    return abs(sum(part.sign for part in parts)) == len(parts)


def _cancelled(parts: list[Node]) -> Node | None:
    """The sum, if opening brackets cancels terms and leaves no more, or leaves only one sign."""
    if 0 in (found := collect(parts)).values():
        return from_terms(found)
    parts = summands(from_terms(found))
    brackets = {f: None for part in parts for f in factors(part)[1] if f.op == "sum"}
    for bracket in brackets:
        found = collect(
            piece
            for part in parts
            for piece in (
                [part / bracket * term for term in summands(bracket)]
                if factors(part)[1].get(bracket) == 1
                else [part]
            )
        )
        if 0 in found.values() and sum(map(bool, found.values())) <= len(parts):
            return from_terms(found)
    opened = _opened(parts)
    if opened is not None and _one_sign(summands(add(*opened))):
        return add(*opened)
    return None


def _opened(parts: list[Node]) -> list[Node] | None:
    """The terms with every bracket multiplied out, unless they are too many."""
    done: list[Node] = []
    while parts:
        part, *parts = parts
        bracket = next((f for f, p in factors(part)[1].items() if f.op == "sum" and p > 0), None)
        if bracket is None:
            done.append(part)
        else:
            rest = part / bracket
            parts += [piece for term in summands(bracket) for piece in summands(rest * term)]
        if len(done) + len(parts) > _MOST_TERMS:
            return None
    return done


def derivative(root: Node) -> Node:
    """In the variable."""
    found: dict[Node, Node] = {}
    for node in walk(root):
        slopes = [found[arg] for arg in node.args]
        found[node] = _derivative(node, slopes) if node.moves else ZERO
    return found[root]


def _derivative(node: Node, slopes: list[Node]) -> Node:
    match node.op:
        case "variable":
            return ONE
        case "exp":
            return node * slopes[0]
        case "log":
            return slopes[0] / node.args[0]
        case "select":
            return select(node.data, node.args[0], *slopes[1:])
        case "sum":
            parts = [slope * c for slope, c in zip(slopes, node.data, strict=True)]
        case "product":
            each = zip(node.args, node.data, slopes, strict=True)
            parts = [node / arg * slope * p for arg, p, slope in each]
        case _:
            moving = [i for i, arg in enumerate(node.args) if arg.moves]
            parts = [slope_of(node, i, *node.args) * slopes[i] for i in moving]
    return together(add(*parts))


def remade(node: Node, args: Sequence[Node]) -> Node:
    """The same operation on other arguments."""
    if tuple(args) == node.args:
        return node
    match node.op:
        case "sum":
            return together(add(*(arg * c for arg, c in zip(args, node.data, strict=True))))
        case "product":
            return mul(*(arg**p for arg, p in zip(args, node.data, strict=True)))
        case "exp":
            return exp(*args)
        case "log":
            return log(*args)
        case "select":
            return select(node.data, *args)
        case "call":
            return node.data(*args)
    return Node(node.op, args, node.data, (node.low, node.high))


def breaks(roots: Sequence[Node]) -> list[Node]:
    """The selections that depend on the variable, innermost first."""
    return [node for node in walk(*roots) if node.op == "select" and node.args[0].moves]


def _has_test_of(node: Node, selection: Node) -> bool:
    """Whether it is a selection on the same test, or on a positive multiple of it."""
    if node.op != "select" or node.data != selection.data:
        return False
    ratio = node.args[0] / selection.args[0]
    return ratio.op == "const" and ratio.data > 0


def by_cases(
    roots: Sequence[Node],
    riders: Sequence[Node],
    smooth: Callable[[Sequence[Node], Sequence[Node]], Sequence[Node]],
    test: Callable[[Node], Node],
    splits: int = _MOST_SPLITS,
) -> Sequence[Node]:
    """`smooth(roots, riders)` for each way that the roots' selections may go, selected between.

    A piece of a formula cancels, and has limits, as the whole does not.
    """
    by_parameters = [node for node in walk(*roots) if node.op == "select" and node.moves]
    if not splits or not (found := breaks(roots) or by_parameters):
        return smooth(roots, riders)
    first, cases = found[0], []
    for branch in (1, 2):
        new: dict[Node, Node] = {}
        for node in walk(*roots, *riders):
            args = [new[arg] for arg in node.args]
            new[node] = args[branch] if _has_test_of(node, first) else remade(node, args)
        chosen = [new[root] for root in roots], [new[rider] for rider in riders]
        cases.append(by_cases(*chosen, smooth, test, splits - 1))
    d = test(first.args[0])
    return [select(first.data, d, yes, no) for yes, no in zip(*cases, strict=True)]
