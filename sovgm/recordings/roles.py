"""Which column is the input, and which the output."""

import re
from collections.abc import Callable

from sovgm.base.errors import InputError, shown, warn
from sovgm.base.names import fold, unknown
from sovgm.recordings.table import Column, Table
from sovgm.recordings.time import clocks

_ROLES = {
    "input": {"x", "u", "in", "input"},
    "output": {"y", "d", "out", "output", "desired", "target"},
}


def _bare(name: str) -> str:
    """A name without its letter case and its unit."""
    return fold(re.sub(r"\s*[(\[].*[)\]]\s*$", "", name))


def _listing(columns: list[Column]) -> str:
    return ", ".join(f"{c.number} {c.name[:40]}".strip() for c in columns[:20]) or "none"


def _matching(columns: list[Column], wanted: str) -> list[Column]:
    """The columns that a name fits best."""
    spellings: tuple[Callable[[str], str], ...] = (str.strip, fold, _bare)
    for words in (lambda c: c.names[:1], lambda c: c.names, lambda c: c.aliases):
        for spelling in spellings:
            if fits := [
                c for c in columns if spelling(wanted) in [spelling(w) for w in words(c) if w]
            ]:
                return fits
    return []


def find(table: Table, wanted: str, option: str) -> Column:
    """The column that the user gave by name or by number, or as name:N or number:N."""
    place, count = f"{table.path}: {option} {wanted[:60]}", len(table.columns)
    how, bare = wanted.split(":", 1) if wanted.startswith(("name:", "number:")) else ("", wanted)
    fits = [] if how == "number" else _matching(table.columns, bare)
    number = int(bare) if how != "name" and re.fullmatch(r"[-+]?[0-9]{1,9}", bare.strip()) else None
    if len(fits) == 1 and number and 1 <= number <= count and number != fits[0].number:
        raise InputError(
            f"{place}: {number} is both the name of column {fits[0].number} and the number of the "
            f"column {str(table.columns[number - 1])!r}; give {option} name:{number} or {option} "
            f"number:{number}"
        )
    if len(fits) == 1:
        return fits[0]
    if fits:
        raise InputError(
            f"{place}: several columns have that name ({_listing(fits)}); give a number"
        )
    if number is not None:
        if not 1 <= number <= count:
            raise InputError(f"{place}: columns count from 1, and there are {count}")
        return table.columns[number - 1]
    if names := [column.name for column in table.columns if column.name]:
        raise InputError(f"{place}: {unknown('column', bare, names[:50])}")
    raise InputError(
        f"{place}: no header names the columns, so {shown(bare)} cannot be found; give a "
        f"number from 1 to {count}"
    )


def _signals(table: Table) -> list[Column]:
    return [c for c in table.columns if c.numeric and c not in clocks.among(table)]


def _by_role(columns: list[Column]) -> dict[str, Column]:
    """The columns whose names tell their role. A further row of names counts if it tells both."""
    for row in range(max((len(column.names) for column in columns), default=0)):
        fits = {
            role: [c for c in columns if _bare(c.names[row]) in words]
            for role, words in _ROLES.items()
        }
        found = {role: each[0] for role, each in fits.items() if len(each) == 1}
        if len(found) >= (2 if row and not columns[0].length else 1):
            return found
    return {}


def _narrowed(free: list[Column], needed: int) -> list[Column]:
    """If there are too many: without those named like a clock, and short lists of settings."""
    if len(free) > needed:
        free = [column for column in free if not clocks.named_clock(column)]
    if len(free) > needed:
        free = [column for column in free if 2 * column.length >= max(c.length for c in free)]
    return free


def _undecided(table: Table, missing: list[str], wanted: int) -> InputError:
    numeric = [column for column in table.columns if column.numeric]
    counters = [column for column in numeric if column in clocks.among(table)]
    options = " and ".join(f"--{role} COLUMN" for role in missing)
    if len(numeric) - len(counters) < wanted == 2:
        second_file = "the output as a second file"
        options = f"{second_file}, or {options}" if len(numeric) > 1 else second_file
    sentences = [
        f"{table.path}: cannot tell which column is the {' and which the '.join(missing)}",
        f"The columns of numbers are: {_listing(numeric)}",
    ]
    if counters:
        sentences.append(f"These count up like a clock: {_listing(counters)}")
    return InputError(". ".join([*sentences, f"Give {options}"]))


def choose(table: Table, wanted: dict[str, str | None]) -> dict[str, Column]:
    """A column for each role, "input" or "output": the one wanted, or else the only likely one."""
    chosen = {role: find(table, name, f"--{role}") for role, name in wanted.items() if name}
    if len(chosen) > len(set(chosen.values())):
        raise InputError(f"{table.path}: --input and --output are the same column")
    for role, column in chosen.items():
        if column in clocks.among(table):
            warn(f"{table.path}: the {role}, {column}, counts up like a clock: is it a signal?")
    for role, column in _by_role(_signals(table)).items():
        if role in wanted and column not in chosen.values():
            chosen.setdefault(role, column)
    missing = [role for role in wanted if role not in chosen]
    free = _narrowed([c for c in _signals(table) if c not in chosen.values()], len(missing))
    if missing and len(free) != len(missing):
        raise _undecided(table, missing, len(wanted))
    return chosen | dict(zip(missing, free, strict=False))


def place(table: Table, column: Column) -> tuple[int, int]:
    """A column's number among the signals, or 0 for a clock; and how many signals there are."""
    signals = _signals(table)
    return signals.index(column) + 1 if column in signals else 0, max(1, len(signals))


def as_fitted(table: Table, name: str, number: int, among: int) -> Column:
    """The input of a model that was fitted on the column of this name and `place`.

    A model that was not told the place (`among` is 0) takes the first of two signals.
    """
    signals, was_clock = _signals(table), among and not number
    if name and len(fits := _matching(table.columns if was_clock else signals, name)) == 1:
        return fits[0]
    if was_clock:
        raise _undecided(table, ["input"], 1)
    column = signals[number - 1] if 0 < number <= among == len(signals) else None
    if column and column.name == name:
        return column
    try:
        return choose(table, {"input": None})["input"]
    except InputError:
        if not column and number <= 1 and len(_narrowed(signals, 2)) == 2:
            column = choose(table, {"input": None, "output": None})["input"]
        if not column:
            raise
    if number:
        warn(
            f"{table.path}: no name shows which column is the model's input, so {column} is taken "
            "by its place; if that is wrong, give --input COLUMN"
        )
    return column
