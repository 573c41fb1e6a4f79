"""Which column is the input, and which the output."""

import re
from collections.abc import Callable

import numpy as np

from sovgm.base.errors import InputError, shown
from sovgm.base.names import fold, unknown
from sovgm.recordings.sheet import Column, Sheet

_ROLES = {
    "input": {"x", "u", "in", "input"},
    "output": {"y", "d", "out", "output", "desired", "target"},
}
_CLOCKS = {"t", "ts", "time", "timestamp", "date", "n", "k", "index", "sample", "unnamed:_0"}


def _bare(name: str) -> str:
    """A name without its letter case and its unit."""
    return fold(re.sub(r"\s*[(\[].*[)\]]\s*$", "", name))


def _listing(columns: list[Column]) -> str:
    return ", ".join(f"{c.number} {c.name[:40]}".strip() for c in columns[:20]) or "none"


def matching(sheet: Sheet, wanted: str) -> list[Column]:
    """The columns that a name fits best."""
    spellings: tuple[Callable[[str], str], ...] = (str.strip, fold, _bare)
    for spelling in spellings:
        for depth in (1, None):
            fits = [c for c in sheet.columns if spelling(wanted) in map(spelling, c.names[:depth])]
            if fits:
                return fits
    return []


def find(sheet: Sheet, wanted: str, option: str) -> Column:
    """The column that the user gave by name or by number."""
    fits = matching(sheet, wanted)
    if len(fits) == 1:
        return fits[0]
    place = f"{sheet.path}: {option} {wanted[:60]}"
    if fits:
        raise InputError(
            f"{place}: several columns have that name ({_listing(fits)}); give a number"
        )
    if re.fullmatch(r"[-+]?[0-9]{1,9}", wanted.strip()):
        if not 1 <= int(wanted) <= len(sheet.columns):
            raise InputError(f"{place}: columns count from 1, and there are {len(sheet.columns)}")
        return sheet.columns[int(wanted) - 1]
    if names := [column.name for column in sheet.columns if column.name]:
        raise InputError(f"{place}: {unknown('column', wanted, names[:50])}")
    raise InputError(
        f"{place}: no header names the columns, so {shown(wanted)} cannot be found; give a "
        f"number from 1 to {len(sheet.columns)}"
    )


def _counts_up(column: Column) -> bool:
    try:
        steps = np.diff(column.read())
    except InputError:
        return False
    return len(steps) > 2 and steps[0] > 0 and np.allclose(steps, steps[0], rtol=0.02, atol=0)


def choose(sheet: Sheet, wanted: dict[str, str | None]) -> dict[str, Column]:
    """A column for each role, "input" or "output": the one wanted, or else the only likely one."""
    chosen = {role: find(sheet, name, f"--{role}") for role, name in wanted.items() if name}
    free = [c for c in sheet.columns if c.numeric and c not in chosen.values()]
    for role in wanted:
        fits = [column for column in free if _ROLES[role] & set(map(_bare, column.names))]
        if role not in chosen and len(fits) == 1:
            chosen[role] = fits[0]
            free.remove(fits[0])
    missing = [role for role in wanted if role not in chosen]
    free = [column for column in free if _bare(column.name) not in _CLOCKS]
    if missing and len(free) > len(missing):
        free = [column for column in free if not _counts_up(column)]
    if missing and len(free) != len(missing):
        options = " and ".join(f"--{role} COLUMN" for role in missing)
        numeric = [column for column in sheet.columns if column.numeric]
        advice = options if len(numeric) >= len(wanted) else "the output as a second file"
        raise InputError(
            f"{sheet.path}: cannot tell which column is the {' and which the '.join(missing)}. "
            f"The columns of numbers are: {_listing(numeric)}. Give {advice}"
        )
    chosen |= dict(zip(missing, free, strict=False))
    if len(wanted) > len({column.number for column in chosen.values()}):
        raise InputError(f"{sheet.path}: --input and --output are the same column")
    return chosen
