"""Where a formula would cancel, the form that does not."""

import math

from .ends import INFINITE, End, bare, bracket, expm1, is_small, settled
from .functions import exp, select
from .kernels import LONG_SERIES_REACH, SERIES_REACH, exp_beyond, exp_excess
from .nodes import ONE, ZERO, Node, add, const, factors, mul
from .simplify import summands, together

_HIGHEST_ORDER = 9


def without_cancelling(node: Node, ends: tuple[End, End]) -> Node:
    """A sum, sine or cosine, in a form that keeps its digits where it vanishes."""
    return _wave(node, ends) if node.op == "call" else _sum(node, ends)


def _wave(node: Node, ends: tuple[End, End]) -> Node:
    shifted = [e for e in ends if e.limit(node.args[0]) not in (ZERO, *INFINITE)]
    forms = [e.expanded(node) if e in shifted else None for e in ends if e.limit(node) == ZERO]
    if not node.moves or not any(forms):
        return node
    # A form that is `settled` alone is the call as it stands.
    found = [form or Node("settled", (node,)) for form in forms]
    steps = [e.rest(node.args[0]) for e in ends if e.limit(node.args[0]) not in INFINITE]
    return is_small(steps[0], steps[1], *found) if len(steps) == len(found) == 2 else found[0]


def _sum(node: Node, ends: tuple[End, End]) -> Node:
    parts = summands(node)
    exps = [part for part in parts if bare(part).op == "exp"]
    if exps and node.args[-1] == ONE and (paired := _as_expm1(parts, exps, node.data[-1])):
        if (len(summands(paired)) == 1 and paired.op != "settled") or not node.moves:
            return paired
    else:
        paired = None
    vanishing = [end for end in ends if node.moves and end.cancel(*parts)]
    forms = [end.rest_of_sum(*parts) for end in vanishing]
    if len(forms) == 2:  # whichever has the smaller terms loses less
        low, high = (settled(*(p * p for p in summands(_opened(form)))) for form in forms)
        return select("positive", settled(high, -low), *forms)
    if not forms:
        return _with_a_pair(parts, ends) or paired or settled(node)
    return _as_series(parts, vanishing[0], forms[0]) or _to_second_order(forms[0])


def _as_series(parts: list[Node], end: End, otherwise: Node) -> Node | None:
    """c - P exp(-t) is (c exp(t) - P) exp(-t), where a polynomial P cancels the series' start.

    So it is in every mixture of gamma laws with whole shapes. What is left has terms of one sign.
    """
    moving = [part for part in parts if part.moves]
    c = add(*(part for part in parts if not part.moves))
    shared = [f for f in factors(moving[0])[1] if all(factors(m)[1].get(f) == 1 for m in moving)]
    decay = next((f for f in shared if f.op == "exp" and end.limit(f.args[0]) == ZERO), None)
    if decay is None or c == ZERO or not c.sign or (t := -decay.args[0]).sign != 1:
        return None
    found = [c, *(part / decay for part in moving)]
    for order in range(1, _HIGHEST_ORDER + 1):
        found.append(c * t**order / math.factorial(order))
        if (left := together(add(*found))) == ZERO or left.sign == c.sign:
            series = settled(bracket(left), c * t ** (order + 1) * exp_beyond(order)(t))
            near = is_small(t, const(LONG_SERIES_REACH), decay * series, otherwise)
            return near if order > 1 else None  # the second-order form is shorter
    return None


def _to_second_order(form: Node) -> Node:
    """Where the slopes cancel too, as in 1 - (1 + t) exp(-t), they are made to do so on paper."""
    parts = summands(_opened(form))
    found = {f: p for part in parts for f, p in factors(part)[1].items() if f.op == "expm1"}
    if list(found.values()) != [1] or abs(sum(part.sign for part in parts)) == len(parts):
        return form
    (less_one,) = found
    u = less_one.args[0]
    weights = [part / less_one for part in parts if less_one in factors(part)[1]]
    others = [part for part in parts if less_one not in factors(part)[1]]
    grown = [part for part in others if factors(part)[1].get(exp(u)) == 1]  # exp is 1 + expm1
    weights += [part / exp(u) for part in grown]
    others = [part / exp(u) if part in grown else part for part in others]
    linear = together(add(*map(_unsettled, [*others, *(weight * u for weight in weights)])))
    if not others or not linear.sign:
        return form
    curved = [weight * u**2 * exp_excess(u) for weight in weights]
    return is_small(u, const(SERIES_REACH), settled(bracket(linear), *curved), form)


def _unsettled(part: Node) -> Node:
    constant, parts = factors(part)
    return mul(const(constant), *(_opened(factor) ** p for factor, p in parts.items()))


def _opened(form: Node) -> Node:
    whole = bare(form) if len(summands(form)) == 1 else form
    return whole.args[0] * (form / whole) if whole.op == "settled" else form


def _as_expm1(parts: list[Node], exps: list[Node], constant: float) -> Node | None:
    """exp(u) - 1 cancels wherever u is small, at an end or not."""
    for chosen in (exps, *([part] for part in exps)):
        weights = [(part / bare(part)).data for part in chosen]
        if abs(sum(weights) + constant) <= 1e-15 * abs(constant):
            others = [part for part in parts[:-1] if part not in chosen]
            pairs = zip(chosen, weights, strict=True)
            return settled(*others, *(expm1(bare(part).args[0]) * c for part, c in pairs))
    return None


def _with_a_pair(parts: list[Node], ends: tuple[End, End]) -> Node | None:
    """As in (1 - S) + b S, where the first two cancel and b may be tiny."""
    for end in ends:
        live = [part for part in parts if end.limit(part) != ZERO][:8]
        for i, first in enumerate(live):
            for second in live[i + 1 :]:
                if first.moves and end.cancel(first, second):
                    others = [part for part in parts if part not in (first, second)]
                    return settled(*others, end.rest_of_sum(first, second))
    return None


def less_one(node: Node, ends: tuple[End, End]) -> tuple[Node, Node] | None:
    """w and 1 + w, which is the node or its negative, if a small w has more digits than that."""
    for way in (1, -1):
        if node.sign == -way:
            continue
        difference = node * way - 1
        simpler = together(difference)
        if node.op == "sum" and len(summands(difference)) < len(node.args):
            return simpler, node * way
        if not node.moves:
            if node.low * way < 1 < node.high * way or len(summands(simpler)) == 1:
                return simpler, node * way
        elif len(summands(simpler)) == 1 or any(e.cancel(node * way, -ONE) for e in ends):
            return simpler, node * way
    return None
