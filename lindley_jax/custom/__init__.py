"""A user's formula, made into a sound chain and checked."""

from .audit import fault, is_law, misread, never_failing, short_of_digits, unreached, usually_short
from .define import define, define_generator

__all__ = [
    "define",
    "define_generator",
    "fault",
    "is_law",
    "misread",
    "never_failing",
    "short_of_digits",
    "unreached",
    "usually_short",
]
