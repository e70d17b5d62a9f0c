"""Parameters' names as the letters that papers print."""

import re

_NAMES = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma"
GREEK = dict(zip(f"{_NAMES} tau phi chi psi omega".split(), "αβγδεζηθικλμνξπρστφχψω", strict=True))


def split(name: str) -> tuple[str, str] | None:
    """A letter, Latin or the name of a Greek one, and its index; None for any other name."""
    match = re.fullmatch(r"([A-Za-z]+)([0-9]*)", name)
    stem = match and ("lambda" if match[1] == "lam" else match[1])
    return (stem, match[2]) if match and stem and (stem in GREEK or len(stem) == 1) else None


def letter(name: str) -> str:
    stem, index = split(name) or (name, "")
    return GREEK.get(stem, stem) + index
