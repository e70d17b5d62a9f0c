"""Whether a user's functions are a law, and the same one. A fault says what, where and how much."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from .agreement import disagreement
from .curves import DENSITIES, LOWER, UPPER, trial_values
from .definition import Definition
from .integration import WEIGHTS
from .support import Params
from .survey import Survey, quantiles_at, survey

_TOLERANCE = 1e-6
_HINT = ". If the law starts late or ends early, give support=(low, high)"
_OURS = "to keep its digits. That is a fault of the rewriting, so type the formula in another form"
_COMPARED = 200  # about so many of a survey's nodes are compared with the formula as written


class Fault(NamedTuple):
    text: str
    shows: bool = False  # the law itself is NaN there, so nothing silently rests on it
    is_ours: bool = False  # it lies in how the formula was rewritten, and not in the formula


class RewritingError(ValueError):
    """The rewritten formula is not the function that the user wrote."""


def trial_table(definition: Definition) -> np.ndarray:
    """A row for each set of parameters to try, the plainest first."""
    trials = trial_values(definition.parameters, definition.support)
    table = np.array(list(trials.values())).T if trials else np.zeros((1, 0))
    return table[np.argsort(abs(np.log(abs(table))).sum(1))]


def check_everywhere(definition: Definition) -> None:
    """Raise at a fault, unless it shows and marks parameters that ranges could not exclude."""
    table, names = trial_table(definition), definition.parameters
    faults = [fault_at(definition, dict(zip(names, row, strict=True))) for row in table]
    if ours := next((fault for fault in faults if fault and fault.is_ours), None):
        raise RewritingError(ours.text)
    faulty = np.array([fault is not None for fault in faults])
    real = [c.low == -math.inf for c in definition.parameters.values()]
    excused = (table[:, real] < 0).any(1)
    if 0 < (wrong := faulty & ~excused).sum() < (~excused).sum():
        # Unless one parameter alone tells the sound from the faulty, the condition is a joint one.
        bad, good = table[wrong], table[~faulty]
        excused |= not ((bad.max(0) < good.min(0)) | (bad.min(0) > good.max(0))).any()
    for fault, is_excused in zip(faults, np.ravel(excused & ~faulty.all()), strict=True):
        if fault and not (fault.shows and is_excused):
            raise ValueError(fault.text)


def fault_at(definition: Definition, params: Params) -> Fault | None:
    low, high = definition.support.ends(params)
    if not low < high:
        fault: Fault | None = Fault(f"the support runs from {low:.6g} down to {high:.6g}", True)
    else:
        with np.errstate(all="ignore"):
            fault = next(_faults(definition, params), None)
    return _located(fault, definition, params) if fault else None


def rewriting_fault(definition: Definition, params: Params, times: np.ndarray) -> Fault | None:
    """Where the rewritten functions of x differ from the user's own at these times, if they do."""
    low, high = map(float, definition.support.ends(params))
    times = times[(times > low) & (times < high)]
    w = np.log(times - low) - (np.log(high - times) if high < math.inf else 0)
    fault = next(_rewriting_faults(definition, params, definition.curves.keys() - {"ppf"}, w), None)
    return _located(fault, definition, params) if fault else None


def _rewriting_faults(
    definition: Definition, params: Params, roles: Iterable[str], w: np.ndarray
) -> Iterator[Fault]:
    for role in sorted(roles) if w.size else ():
        if text := disagreement(definition, params, role, w):
            yield Fault(f"{text} {_OURS}", is_ours=True)


def _located(fault: Fault, definition: Definition, params: Params) -> Fault:
    values = ", ".join(f"{name}={float(value):.6g}" for name, value in params.items())
    return fault._replace(text=f"{definition.name}{f' at {values}' * bool(values)}: {fault.text}")


def share_left(definition: Definition, params: Params) -> float:
    """What a tail or a hazard leaves unspent for ever. A density alone may leave nothing."""
    role = next((role for role in definition.curves if role in (*LOWER, *UPPER, "hazard")), None)
    if role is None or definition.support.high != math.inf:
        return 0.0
    with np.errstate(all="ignore"):
        cdf = _cdf(survey(definition, params, False), role)[0]
    # A tail that is merely very heavy is still being spent in the last panels.
    left, spent = 1 - cdf[-1], cdf[-1] - cdf[-2]
    return float(left) if left > _TOLERANCE and spent < 1e-9 * left else 0.0


def share_unreached(definition: Definition, params: Params) -> float:
    """What quadrature cannot reach of a density alone, if that leaves it without tails."""
    if definition.curves.keys() - set(DENSITIES):
        return 0.0
    role = next(iter(definition.curves))
    with np.errstate(all="ignore"):
        found = survey(definition, params, False)
        missing = float(1 - found.masses(role).sum())
        return missing if 2 * _TOLERANCE < missing < _beyond(found, role) else 0.0


def _faults(definition: Definition, params: Params) -> Iterator[Fault]:
    cdfs: dict[str, tuple[np.ndarray, float]] = {}
    name = definition.variable
    if definition.curves.keys() - {"ppf"}:
        found = survey(definition, params, False)
        yield from _rewriting_faults(definition, params, found.values, _some_nodes(found))
        has_tail = bool(found.values.keys() & {*LOWER, *UPPER, "hazard"})
        for role in found.values:
            if role in (*LOWER, *UPPER):
                yield from _tail_faults(found, role, name, definition.support.high != math.inf)
            else:
                yield from _rate_faults(found, role, has_tail, definition.support.high != math.inf)
            cdfs[role] = _cdf(found, role)
        (first, (cdf, doubt)), *others = cdfs.items()
        for role, (other, more) in others:
            miss = np.nan_to_num(abs(other - cdf))
            if miss.max() > _TOLERANCE + doubt + more:
                i = np.argmax(miss > 0.999 * miss.max())
                yield Fault(
                    f"{role} and {first} disagree by {miss[i]:.3g}: at {name}={found.x[i, -1]:.6g}"
                    f" they give F = {other[i]:.6g} and {cdf[i]:.6g}"
                )
    if "ppf" in definition.curves:
        quantiles = survey(definition, params, True)
        yield from _rewriting_faults(definition, params, ["ppf"], _some_nodes(quantiles))
        yield from _quantile_faults(quantiles)
        if cdfs:
            yield from _quantile_disagreement(definition, params, found, first, *cdfs[first])


def _some_nodes(found: Survey) -> np.ndarray:
    return found.w.ravel()[:: 1 + found.w.size // _COMPARED]


def _cdf(found: Survey, role: str) -> tuple[np.ndarray, float]:
    """F at the end of each panel by this role alone, and how much may be unknown."""
    values = found.values[role]
    if role in (*LOWER, *UPPER):
        return np.where(values["undefined"] > 0, np.nan, values["cdf"])[:, -1], 0.0
    total = np.cumsum(found.masses(role))
    return (-np.expm1(-total) if role == "hazard" else total), _doubt(found, role)


def _doubt(found: Survey, role: str) -> float:
    """A generous guess at the mass where digits ran out, or beyond the outermost panels."""
    lost = np.r_[True, np.isnan(found.values[role]["density"]).ravel(), role != "hazard"]
    beside = abs(found.density(role)).ravel() * (lost[:-2] | lost[2:])
    if role == "hazard":
        beside *= np.exp(-np.cumsum(found.masses(role))).repeat(len(WEIGHTS))
    near = 100 * beside[1:-1].sum() + 100 * min(beside[0] + beside[-1], 1e-4)
    return float(near + _beyond(found, role))


def _beyond(found: Survey, role: str) -> float:
    """Three times the mass past the outermost panels, if it falls as a power of log x."""
    density, total = abs(found.density(role)), 0.0
    survives = np.exp(-found.masses(role).sum()) if role == "hazard" else 1.0
    for panel, nodes, weight in ((0, [0, 1], 1.0), (-1, [-1, -2], survives)):
        w = abs(found.w[panel, nodes])
        outer, inner = density[panel, nodes] * w
        if outer > 0:
            total += weight * outer / max(np.log(inner / outer) / np.log(w[0] / w[1]), 1e-3)
    return min(3 * total, 1.0)


def _tail_faults(found: Survey, role: str, name: str, ends: bool) -> Iterator[Fault]:
    values = found.values[role]
    known = (values["undefined"] <= 0) & ~np.isnan(values["cdf"] + values["sf"])
    if not known.any():
        yield Fault(f"{role} is NaN at every {name}", True)
    x, cdf, sf = found.x[known], values["cdf"][known], values["sf"][known]
    own, letter = (cdf, "F") if role in LOWER else (sf, "S")
    middle = np.argsort(abs(found.w[known]), kind="stable")  # to report a point of ordinary size
    if role.startswith("log") and (own > 1 - 1e-9).all() and (own > 1 + 1e-9).any():
        i = middle[np.argmax(own[middle] > 1 + 1e-9)]
        text = f"{role} is {np.log(own[i]):.3g} at {name}={x[i]:.6g}"
        yield Fault(f"{text}, but must be the log of a probability", True)
    if (np.diff(cdf) < 1e-9).all() and cdf[0] > cdf[-1] + _TOLERANCE and cdf[-1] > -1e-9:
        way, other = ("rise", "sf") if role in LOWER else ("fall", "cdf")
        hint = f": is this the {'log' * role.startswith('log')}{other}?" * (role != "cumhazard")
        yield Fault(
            f"by {role}, {letter} goes from {own[0]:.3g} at {name}={x[0]:.3g} to {own[-1]:.3g} at"
            f" {name}={x[-1]:.3g}, but must {way} as {name} grows{hint}",
            True,
        )
    if (excess := np.maximum(-np.minimum(cdf, sf), own - 1)).max() > _TOLERANCE:
        i = middle[np.argmax(excess[middle] >= min(excess.max() / 2, 0.01))]
        text = f"{role} gives {letter} = {own[i]:.8g} at {name}={x[i]:.6g}"
        hint = _HINT * bool(name == "x" and excess.max() > 1)
        yield Fault(f"{text}, which is outside 0 to 1 by {excess[i]:.3g}{hint}", True)
    if (fall := np.maximum.accumulate(cdf) - cdf).max() > _TOLERANCE:
        i = fall.argmax()
        text = f"{role} runs the wrong way, so the density is negative: F falls by {fall[i]:.3g}"
        yield Fault(f"{text} between {name}={x[cdf[:i].argmax()]:.6g} and {x[i]:.6g}", True)
    undefined, slack = values["undefined"] > 0, _TOLERANCE + _doubt(found, role)
    masses = found.masses(role)
    # Beside an undeclared end, a power of the gap rises steeply within the rounding of x.
    steep = abs(found.density(role)).max() > 1e5
    if undefined.any() and masses.sum() < 1 - 100 * slack and not steep:
        i = np.argmin(np.where(undefined, abs(found.w), np.inf))
        text = f"{role} is NaN at {name}={found.x.flat[i]:.6g}"
        yield Fault(f"{text}, and the rest of it holds only {masses.sum():.6g} of the law", True)
    if not undefined.any() and cdf[0] > slack:
        text = f"{role} gives {letter} = {own[0]:.6g} at the start, {name}={x[0]:.6g}"
        yield Fault(f"{text}, which is {cdf[0]:.3g} away from {int(role in UPPER)}")
    if not undefined.any() and (sf[-1] > slack if ends else cdf[-1] <= 0):
        text = f"{role} gives {letter} = {own[-1]:.6g} at the end, {name}={x[-1]:.6g}"
        yield Fault(f"{text}, which is {sf[-1]:.3g} away from {int(role in LOWER)}")
    # The other tail was rewritten for the limits that this one had at the trial parameters.
    if (miss := abs(cdf + sf - 1)).max() > _TOLERANCE:
        i = miss.argmax()
        text = f"{role} gives {letter} = {own[i]:.8g} at {name}={x[i]:.6g}"
        yield Fault(f"{text}, and misses its limit at an end by {miss[i]:.3g}")
    whole = known.all(1) & ~np.isnan(values["density"]).any(1)
    jumps = np.where(whole, values["cdf"][:, -1] - values["cdf"][:, 0] - masses, 0)
    smooth = abs(masses) < 1e-3 * jumps
    if (jumps := jumps * smooth).max() > _TOLERANCE and not steep:
        text = f"{role} jumps by {jumps.max():.3g} at {name}={found.x[jumps.argmax(), 0]:.6g}"
        yield Fault(f"{text}, so the law has no density")


def _rate_faults(found: Survey, role: str, has_tail: bool, ends: bool) -> Iterator[Fault]:
    """Of a density or a hazard."""
    density, widths = found.density(role), found.w[:, -1] - found.w[:, 0]
    if np.minimum(density, 0) @ WEIGHTS @ widths < -1e-9:
        i = np.argmin(np.where(density < density.min().clip(-1) / 2, abs(found.w), np.inf))
        slope = np.gradient(found.x[i // len(WEIGHTS)], found.w[i // len(WEIGHTS)])
        value = density.flat[i] / slope[i % len(WEIGHTS)]
        hint = _HINT * bool(density.min() < -10)
        yield Fault(f"{role} is negative at x={found.x.flat[i]:.6g}: about {value:.2g}{hint}", True)
    total, undefined = found.masses(role).sum(), found.values[role]["undefined"] > 0
    if role == "hazard":
        if density[0, 0] > 1e-6:
            yield Fault(f"the integral of hazard is infinite from the start, x={found.x[0, 0]:.6g}")
        total = -np.expm1(-total)
    may_fall_short = has_tail and not undefined.any() and not ends and total > 0
    miss = total - 1 if may_fall_short else abs(total - 1)
    if miss > _TOLERANCE + _doubt(found, role) + _unresolved(found, role):
        span = f"from x={found.x[0, 0]:.3g} to {found.x[-1, -1] if ends else math.inf:.3g}"
        amount = f"{total:.8g}, not 1 (off by {total - 1:.3g})" if total < 1e5 else "infinity"
        what = role if role in DENSITIES else "the density that hazard gives"
        text = f"{what} integrates to {amount} {span}"
        if undefined.any():
            i = np.argmin(np.where(undefined, abs(found.w), np.inf))
            yield Fault(f"{text}, and is NaN at x={found.x.flat[i]:.6g}{_HINT}", True)
        hint = ": is this the pdf, and not its log?" * bool(role == "logpdf" and total > 1e5)
        yield Fault(text + hint)


def _unresolved(found: Survey, role: str) -> float:
    """The mass in panels that can be cut no finer, as at a pole inside the support."""
    narrow = found.w[:, -1] - found.w[:, 0] <= 1e-13 * (1 + abs(found.w[:, 0]))
    return float(min(10 * abs(found.masses(role)[narrow]).sum(), 0.01))


def _quantile_faults(found: Survey) -> Iterator[Fault]:
    values, ordinary = found.values["ppf"], np.where(abs(found.w) < 30, abs(found.w), np.nan)
    for wrong, text in (
        (values["undefined"] > 0, "is NaN"),
        ((values["sign"] < 0) & (values["density"] > -30), "must rise, but falls"),
        (np.minimum(values["cdf"], values["sf"]) < -1e-9, "lies outside the support"),
    ):
        if (wrong & (ordinary >= 0)).any():
            i = np.nanargmin(np.where(wrong, ordinary, np.nan))
            size = f", at a rate of {abs(found.density('ppf').flat[i]):.3g} in the log-odds"
            yield Fault(f"ppf {text} at p={found.x.flat[i]:.6g}{size * ('falls' in text)}", True)
    if not (found.density("ppf") > 0).any():
        yield Fault("ppf does not depend on p")


def _quantile_disagreement(
    definition: Definition, params: Params, found: Survey, role: str, cdf: np.ndarray, doubt: float
) -> Iterator[Fault]:
    """Each x must lie between the quantiles just below and just above its own F."""
    slack = _TOLERANCE + doubt
    inner = (cdf > 2 * slack) & (cdf < 1 - 2 * slack)
    p, x = cdf[inner] + np.array([[-slack], [0], [slack]]), found.x[inner, -1]
    if not inner.any():
        return
    low, high = definition.support.ends(params)
    shares = quantiles_at(definition, params, np.log(p / (1 - p)))
    below, at, above = low + shares * (1 if high == math.inf else high - low)
    wrong = (below > x * (1 + 1e-12)) | (above < x * (1 - 1e-12))
    if wrong.any():
        i = np.argmin(np.where(wrong, abs(p[1] - 0.5), np.inf))
        yield Fault(
            f"ppf and {role} disagree by {abs(at[i] - x[i]):.3g}: {role} gives F = {p[1, i]:.6g}"
            f" at x={x[i]:.6g}, but ppf gives {at[i]:.6g} there"
        )
