"""From an expression to one that float64 can run: each part as a mantissa times exp(scale).

Scales are sums, so exp(-800) and x^500 are harmless, and a scale that divides out cancels on paper.
A factor that may pass through 0 stays in the mantissa, where it keeps its derivatives. There it can
cancel too: exp(u) - 1 and log(1 + u) have the mantissa of u, so their ratios hold even at u = 0.
"""

from collections.abc import Collection
from functools import cache, reduce

from . import kernels
from .cancelling import less_one, without_cancelling
from .ends import End, log_near_one, settled
from .functions import cos, exp, log, select, sin
from .nodes import ONE, ZERO, Node, add, const, factors, mul, terms, walk
from .simplify import remade, summands, together

_LINEAR = 1.23e-5  # below this, two terms of a series give sin and its like
_PAST_POLE = 1.4321  # -w between the pole of log |1 + w| and its second zero


def log_of(variable: Node) -> Node:
    """The input that holds the log of a variable."""
    return Node("variable", (), f"log {variable.data}")


class Lowering:
    """`plain`, `size` and `split` give a node's value, log |value|, and mantissa and scale.

    They need be right only where none of `never_negative` is negative.
    """

    def __init__(self, ends: tuple[End, End], never_negative: Collection[Node] = ()) -> None:
        self._ends = ends
        self._never_negative = never_negative
        self.plain, self.split = cache(self._plain), cache(self._split)
        self._form = cache(self._stable)

    def size(self, node: Node) -> Node:
        mantissa, scale = self.split(node)
        return scale + log(mantissa)

    def sign(self, node: Node) -> Node:
        """Something with the sign of the node, which does not underflow."""
        moving = [part for part in summands(node) if part.moves]
        if len(moving) == 1 and _is_linear(*moving) and self._form(node) == settled(node) != node:
            # An observation that lies on a knot must fall on the side that the user wrote.
            knot = self.plain(node - moving[0])
            return kernels.unless_rounding(self.plain(moving[0]) + knot, knot)
        return self.split(node)[0]

    def _stable(self, node: Node) -> Node:
        if node.op == "bracket":
            return self._form(node.args[0])
        if (node.op == "sum" and len(node.args) > 1) or node.data in (sin, cos):
            form = without_cancelling(node, self._ends)
            return form if form == node else self._form(form)
        if node.op == "log" and (rest := less_one(node.args[0], self._ends)):
            return log_near_one(*rest)
        return node

    def _plain(self, node: Node) -> Node:
        node = self._form(node)
        if node.op == "settled":
            node = node.args[0]
        match node.op:
            case "sum":
                return add(*(self.plain(term) * c for term, c in terms(node).items()))
            case "product" if gap := _gap_in(node):
                mantissa, scale = self.split(node)
                at_end = gap * self.plain(node / gap)
                return select("positive", log_of(gap) + 1e5, mantissa * exp(scale), at_end)
            case "product" if _needs_scales(node):
                mantissa, scale = self.split(node)
                return mantissa * exp(scale)
            case "share":
                return exp(self.size(node))
            case "log":
                return self.size(node.args[0])
            case "expm1":
                return kernels.expm1(self.plain(node.args[0]))
            case "log1p":
                rest, whole = node.args
                mantissa = self.sign(rest)
                if mantissa.op == "const" and mantissa.data > 0 and not _gap_in(rest):
                    return -kernels.log_logistic(-self.size(rest))
                return kernels.log_of_either(self.plain(rest), self.size(whole))
            case "select":
                d, yes, no = node.args
                return select(node.data, self.sign(d), self.plain(yes), self.plain(no))
        return remade(node, [self.plain(arg) for arg in node.args])

    def _split(self, original: Node) -> tuple[Node, Node]:
        node = self._form(original)
        if node.op == "settled":
            node = node.args[0]
            if node.op == "sum":
                return self._split_sum(node, original)
        match node.op:
            case "variable":
                return ONE, log_of(node)
            case "parameter" if node.sign:
                return const(node.sign), log(node)
            case "exp":
                return ONE, self.plain(node.args[0])
            case "sum":  # of one term
                mantissa, scale = self.split(node.args[0])
                return mantissa * node.data[0], scale
            case "product":
                parts = [(self.split(arg), p) for arg, p in factors(node)[1].items()]
                return mul(*(m**p for (m, _), p in parts)), add(*(s * p for (_, s), p in parts))
            case "expm1":
                return self._split_expm1(node.args[0])
            case "log1p":
                return self._split_log1p(node)
            case "share":
                return ONE, kernels.log_logistic(self._log_odds(node) * (-1 if node.data[1] else 1))
            case "select":
                d, yes, no = node.args
                pairs = zip(self.split(yes), self.split(no), strict=True)
                mantissa, scale = (select(node.data, self.sign(d), *pair) for pair in pairs)
                return mantissa, scale
            case "call" if node.data.cubic is not None:
                mantissa, scale = self.split(node.args[0])
                large = self.size(node.args[0]) - log(const(_LINEAR))
                near = select("positive", large, ZERO, self.plain(node.args[0]))
                series = mantissa * (near * near * node.data.cubic + 1)
                return (
                    select("positive", large, self.plain(original), series),
                    select("positive", large, ZERO, scale),
                )
        return self.plain(original), ZERO

    def _split_sum(self, node: Node, original: Node) -> tuple[Node, Node]:
        if not node.moves and all(part.op not in ("exp", "expm1") for part in walk(node)):
            value = self.plain(original)
            return (const(node.sign), log(value)) if node.sign else (value, ZERO)
        mantissas, scales = zip(*map(self.split, summands(node)), strict=True)
        # What all the scales share stays outside, where it may cancel.
        first, *others = map(terms, scales)
        shared = add(*(t * c for t, c in first.items() if all(o.get(t) == c for o in others)))
        scales = tuple(scale - shared for scale in scales)
        if all(m.op == "const" and m.sign == mantissas[0].sign for m in mantissas):
            sizes = [scale + log(m) for m, scale in zip(mantissas, scales, strict=True)]
            return const(mantissas[0].sign), shared + reduce(kernels.logaddexp, sizes)
        top = reduce(kernels.leading, dict.fromkeys(scales))
        parts = [m * _small_exp(scale - top) for m, scale in zip(mantissas, scales, strict=True)]
        return add(*parts), shared + top

    def _split_log1p(self, node: Node) -> tuple[Node, Node]:
        """log |1 + w| has the sign of w only above w = -2, and passes through 0 there."""
        rest, whole = node.args
        mantissa, scale = self.split(rest)
        scale += kernels.log_logrel(self.plain(rest), self.plain(node), self.size(rest))
        if rest.low >= -1 or self._is_never_negative(whole):
            return mantissa, scale
        above = self.plain(rest) + _PAST_POLE
        return (
            select("positive", above, mantissa, self.plain(node)),
            select("positive", above, scale, ZERO),
        )

    def _is_never_negative(self, node: Node) -> bool:
        return node.sign > 0 or any((node / known).sign > 0 for known in self._never_negative)

    def _split_expm1(self, u: Node) -> tuple[Node, Node]:
        mantissa, scale = self.split(u)
        if mantissa.op != "const":
            return mantissa, scale + kernels.log_exprel(self.plain(u), self.size(u))
        growth = self.plain(u) if mantissa.data > 0 else ZERO
        return mantissa, scale + growth - kernels.log_gain(self.size(u))

    def _log_odds(self, node: Node) -> Node:
        law, (u, *shapes) = node.data[0], node.args
        place = self.plain(u) if law == "normal" else self.size(u)
        if law == "beta":
            place -= self.size(together(1 - u))
        return kernels.LOG_ODDS[law](place, *map(self.plain, shapes))


def _small_exp(u: Node) -> Node:
    """For an exponent that is hardly above 0, so that no overflow need be looked for."""
    found = exp(u)
    return Node("exp", found.args, None, (0.0, 1e3)) if found.op == "exp" else found


def _is_linear(node: Node) -> bool:
    return [(f.op, p) for f, p in factors(node)[1].items() if f.moves] == [("variable", 1)]


def _gap_in(node: Node) -> Node | None:
    """A factor that is the gap to an end. It is 0 there, where its log has no derivative."""
    parts = factors(node)[1].items()
    gaps = (f for f, p in parts if f.op == "variable" and f.data != "x" and p == 1)
    is_tame = all(f.op in ("variable", "parameter") or not f.moves for f, _ in parts)
    return next(gaps, None) if is_tame else None


def _needs_scales(product: Node) -> bool:
    """Whether its factors might overflow against each other, or be 0 / 0."""
    parts = factors(product)[1]
    return sum(abs(p) for part, p in parts.items() if part.moves) > 1 or any(
        part.op in ("exp", "expm1") or (p < 0 and (part.moves or not part.sign))
        for part, p in parts.items()
    )
