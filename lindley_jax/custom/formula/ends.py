"""Each part of a formula as its limit at an end of the support, plus what is left.

Where limits cancel, as in 1 - (1 - exp(-t))^a far out, what is left is the answer with all its
digits. The rules are identities whatever is taken as the limit, so a limit that is misjudged can
cost digits but not truth, and one that is unknown is taken as 0.
"""

import math
from collections.abc import Mapping
from functools import cache

import numpy as np

from .evaluation import on_host
from .functions import SHARE_RANGES, atan, cos, exp, gauss_area, log, select, share, sin, slope_of
from .nodes import HUGE, ONE, ZERO, Node, add, const, mul, terms, walk
from .simplify import remade, summands, together

INFINITE = {const(HUGE): math.inf, const(-HUGE): -math.inf}


def expm1(u: Node) -> Node:
    return ZERO if u == ZERO else Node("expm1", (u,), None, (exp(u).low - 1, exp(u).high - 1))


def log_near_one(less_one: Node, whole: Node) -> Node:
    """log |whole|, where whole - 1 is known better than whole."""
    return Node("log1p", (less_one, whole), None, (log(whole).low, log(whole).high))


def settled(*parts: Node) -> Node:
    """A sum that is to be added up as it stands."""
    found = add(*parts)
    if len(summands(found)) < 2:
        return found
    return Node("settled", (found,), None, (found.low, found.high))


def bracket(node: Node) -> Node:
    """A sum that is not to become part of one that is settled."""
    return Node("bracket", (node,), None, (node.low, node.high)) if len(terms(node)) > 1 else node


def bare(part: Node) -> Node:
    """A summand without its coefficient."""
    return part.args[0] if part.op == "sum" else part


def is_small(u: Node, bound: Node, yes: Node, no: Node) -> Node:
    return select("positive", settled(bound * bound, -u * u), yes, no)


class End:
    """The variable tends to `place`, from which it differs by `gap`.

    `trials` has values for each parameter, and for the variable near this end. An expression in the
    parameters that vanishes at them all is taken to vanish.
    """

    def __init__(self, place: Node, gap: Node, trials: Mapping[str, np.ndarray]) -> None:
        self._place, self._gap, self._trials = place, gap, trials
        self._tried: dict[Node, np.ndarray] = {}
        self.opposite = self
        self.limit, self.rest = cache(self._limit), cache(self._rest)

    def cancel(self, *parts: Node) -> bool:
        """Whether the limits of some terms add up to nothing."""
        limits = [self.limit(part) for part in parts]
        if any(limit in INFINITE for limit in limits):
            return False
        values = np.array(np.broadcast_arrays(*map(self._try, limits)))
        with np.errstate(all="ignore"):
            size, left = abs(values).sum(0), abs(values.sum(0))
        known = np.isfinite(size)
        vanishes = known.mean() > 0.3 and (left <= 1e-13 * size)[known].all()
        return bool(vanishes) and not any(map(self._is_untried, walk(together(add(*limits)))))

    def _is_untried(self, node: Node) -> bool:
        """Whether it may do at other parameters what it does at none of the trials.

        So may min(a, 50), and exp(-1000 a), which is 0 at them all.
        """

        def varies(part: Node) -> bool:
            return not np.ptp(self._try(part)) <= 1e-9

        if node.op in ("sum", "product") or not node.args:
            return False
        with np.errstate(all="ignore"):
            return node.op == "select" or (not varies(node) and any(map(varies, node.args)))

    def _try(self, node: Node) -> np.ndarray:
        return on_host(node, self._trials, self._tried)

    def _limit(self, node: Node) -> Node:
        if not node.moves:
            return node
        if node.op == "variable":
            return self._place if node.data == "x" else ZERO
        limits = [self.limit(arg) for arg in node.args]
        first, finite = limits[0], not any(limit in INFINITE for limit in limits)
        match node.op:
            case "sum" if finite:
                vanishes = len(limits) > 1 and self.cancel(*summands(node))
                return ZERO if vanishes else remade(node, limits)
            case "sum" if len(limits) == 1:
                return first * math.copysign(1, node.data[0])
            case "product" if all(a != ZERO or p > 0 for a, p in zip(limits, node.data)) and finite:  # noqa: B905
                return remade(node, limits)
            case "exp" | "log":
                grows = first == const(HUGE) or (node.op == "log" and first in INFINITE)
                return const(HUGE) if grows else remade(node, limits)
            case "share":
                ends = map(const, SHARE_RANGES[node.data[0]])
                for top, end in enumerate(ends):
                    if first == end or self.cancel(first, -end):
                        return const(top != node.data[1])
            case "call" if node.data in (atan, gauss_area) or (finite and node.data in (sin, cos)):
                return self._snapped(remade(node, limits))
        if node.op in ("call", "share") and finite and self._is_smooth(node, limits):
            return remade(node, limits)
        return self._judged(node, limits)

    def _snapped(self, limit: Node) -> Node:
        return ZERO if (abs(self._try(limit)) < 1e-15).all() else limit

    def _is_smooth(self, node: Node, limits: list[Node]) -> bool:
        moving = [i for i, arg in enumerate(node.args) if arg.moves]
        if len(moving) != 1:
            return False
        value = self._try(remade(node, limits))
        if not (np.isfinite(value) & (value != 0)).all():
            return False
        slope = self._try(slope_of(node, moving[0], *limits))
        return bool((np.isfinite(slope) & (slope != 0)).all())

    def _judged(self, node: Node, limits: list[Node]) -> Node:
        """Infinity, if its parts or its values near the end say so; otherwise 0."""
        if node.op not in ("sum", "product"):
            return ZERO
        values = np.nan_to_num(self._try(node))
        sign = node.sign or (1 if (values >= 0).all() else -1 if (values <= 0).all() else 0)
        if node.op == "product":
            ways = {
                (limit in INFINITE) == (p > 0)
                for limit, p in zip(limits, node.data, strict=True)
                if limit == ZERO or limit in INFINITE
            }
            if ways != {True} and (ways == {False} or np.median(abs(values)) < 100):
                return ZERO
        return const(sign * HUGE)

    def _rest(self, node: Node) -> Node:
        """The node less its limit, which must be finite."""
        if not node.moves:
            return ZERO
        if self.limit(node) != ZERO:
            return self._gap if node.op == "variable" else self.expanded(node)
        return bracket(node)

    def expanded(self, node: Node) -> Node:
        """The same from what is left of its arguments, even if its own limit is 0."""
        if node.op == "sum":
            return self.rest_of_sum(*summands(node))
        if node.op == "product":
            return self._rest_of_product(node)
        u, start = node.args[0], self.limit(node.args[0])
        if node.op == "exp":
            return exp(start) * expm1(self.rest(u))
        if node.op == "log":
            return log_near_one(self.rest(u) / start, u / start)
        if node.op == "share" and self.limit(node) == ONE:
            return -share(node.data[0], not node.data[1], *node.args)
        if start in INFINITE and node.data == atan:
            # True only on the side of 0 where the limit lies.
            way = math.copysign(1, start.data)
            return select("positive", u * way, -atan(u**-1), settled(node, -self.limit(node)))
        if start in INFINITE and node.data == gauss_area:
            way = math.copysign(1, start.data)
            return share("normal", True, u * (way * math.sqrt(2))) * (-way * math.sqrt(math.pi))
        if node.data in (sin, cos):
            step, slope = self.rest(u), self._snapped(slope_of(node, 0, start))
            return settled(slope * sin(step), self.limit(node) * sin(step / 2) ** 2 * -2)
        return self._by_midpoint(node)

    def rest_of_sum(self, *parts: Node) -> Node:
        return settled(*(self.rest(bare(part)) * (part / bare(part)) for part in parts))

    def _rest_of_product(self, node: Node) -> Node:
        pairs = list(zip(node.args, node.data, strict=True))
        fixed = mul(*(arg**p for arg, p in pairs if not arg.moves))
        whole, rest = ONE, ZERO

        def growth(pair: tuple[Node, int]) -> int:
            limit = self.opposite.limit(pair[0])
            return pair[1] * ((limit in INFINITE) - (limit == ZERO))

        # A factor that grows towards the other end goes first, so that those that shrink tame it.
        for arg, p in sorted((pair for pair in pairs if pair[0].moves), key=growth, reverse=True):
            start, n = self.limit(arg), abs(p)
            change = self.rest(arg) * settled(*(arg**i * start ** (n - 1 - i) for i in range(n)))
            change = change if p > 0 else -change * (arg * start) ** p
            whole, rest = whole * start**p, settled(rest * arg**p, whole * change)
        return fixed * rest

    def _by_midpoint(self, node: Node) -> Node:
        """For a function that is known only by its values and slopes."""
        i = next(i for i, arg in enumerate(node.args) if arg.moves)
        args, step, limit = list(node.args), self.rest(node.args[i]), self.limit(node)
        args[i] = settled(self.limit(args[i]), step / 2)
        direct = settled(node, -limit)
        slope = slope_of(node, i, *args)
        near = step * slope
        if node.op == "call" and node.data.opaque:  # its slope may bend sharply, as that of x^1.1
            ends = slope_of(node, i, *node.args), slope_of(node, i, *map(self.limit, node.args))
            near = is_small(settled(*ends, slope * -2), slope * 1e-7, near, direct)
        near = is_small(direct, limit * 1e-6, near, direct)
        return is_small(step, const(1e-5), near, direct)
