"""Numbers as people type them, and the ranges that settings must lie in."""

import math
import numbers
import re
import unicodedata
from dataclasses import dataclass
from typing import Any

from sovgm.base.errors import InputError, at, shown
from sovgm.base.names import fold

MINUS_SIGNS = str.maketrans(dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-"))
ODD_SPACES = str.maketrans("\u00a0\u2007\u2009\u202f", "    ", "\u200b")  # pasted from web pages


def _parse(text: str) -> float:
    """Read `0.3`, `1e-3` or `1/15`; NaN for anything else."""
    text = text.translate(MINUS_SIGNS)
    if re.fullmatch(r"\s*[-+]?\d*,\d+(e[-+]?\d+)?\s*", text, re.IGNORECASE):
        raise InputError(decimal_comma(text.strip()))
    # Only vulgar fractions are expanded: the same step would turn 10³ into 103.
    if len(text) == 1:
        text = unicodedata.normalize("NFKC", text)
    top, slash, bottom = text.replace("\u2044", "/").partition("/")
    try:
        if slash:
            return float(top) / float(bottom)
        return int(top) if top.strip().isdecimal() else float(top)
    except (ValueError, ZeroDivisionError):
        return math.nan


def decimal_comma(text: str) -> str:
    """The message for a number that holds a comma."""
    return (
        f"{shown(text)} looks like a decimal comma: write {text[:60].replace(',', '.')} with a "
        f"point, a large number without separators, or a list as [{text[:60].replace(',', ', ')}]"
    )


def not_real(place: str, dtype: Any) -> InputError:
    """The error for an array of this NumPy type, where a signal was expected."""
    found = "complex numbers" if dtype.kind == "c" else f"values of type {dtype}"
    return InputError(f"{place}: found {found}, expected real numbers")


@dataclass(frozen=True)
class Range:
    """The finite numbers that a setting allows, and any words that may stand for one."""

    low: float = -math.inf
    high: float = math.inf
    above: bool = False  # `low` itself is excluded
    below: bool = False  # `high` itself is excluded
    whole: bool = False
    words: tuple[str, ...] = ()

    def __str__(self) -> str:
        text = "a whole number" if self.whole else "a number"
        low, high = (f"{end:,.0f}" if self.whole else f"{end:g}" for end in (self.low, self.high))
        if self.whole and math.isfinite(self.high):
            text += f" from {low} to {high}"
        elif math.isfinite(self.high):
            text += f" in {'[('[self.above]}{low}, {high}{'])'[self.below]}"
        elif math.isfinite(self.low):
            text += f" {'>' if self.above else '>='} {low}"
        return " or ".join([text, *map(repr, self.words)])

    def read(self, value: object, name: str = "") -> Any:
        """`value` as a number or word of this range; `name` starts the error message."""
        if isinstance(value, str) and fold(value) in self.words:
            return fold(value)
        number: Any = math.nan
        if isinstance(value, str):
            number = _parse(value)
        elif isinstance(value, numbers.Real) and not isinstance(value, bool):
            number = value
        if not self._holds(number):
            raise InputError(at(name, f"found {shown(value)}, expected {self}"))
        return int(number) if self.whole else float(number)

    def _holds(self, number: float) -> bool:
        try:
            finite = math.isfinite(number)
        except OverflowError:
            return False
        return (
            finite
            and (number > self.low if self.above else number >= self.low)
            and (number < self.high if self.below else number <= self.high)
            and not (self.whole and number % 1)
        )


@dataclass(frozen=True)
class Boolean:
    """What a setting that is on or off allows."""

    def __str__(self) -> str:
        return "true or false"

    def read(self, value: object, name: str = "") -> bool:
        word = fold(str(value))
        if word not in ("true", "yes", "on", "false", "no", "off"):
            raise InputError(at(name, f"found {shown(value)}, expected {self}"))
        return word in ("true", "yes", "on")


@dataclass(frozen=True)
class Word:
    """What a setting that names a choice allows. It is passed on as it was typed."""

    def __str__(self) -> str:
        return "a word of up to 60 characters"

    def read(self, value: object, name: str = "") -> str:
        if not (isinstance(value, str) and value.isprintable() and len(value) <= 60):
            raise InputError(at(name, f"found {shown(value)}, expected {self}"))
        return str(value)


Allowed = Range | Boolean | Word
ANY = Range()
POSITIVE = Range(0, 1e50, above=True)  # the bound keeps fourth powers finite
