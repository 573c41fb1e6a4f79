"""Comparing a stored CSV file with the same file computed again."""

import csv
import io
import math
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from sovgm.base import reading
from sovgm.base.errors import InputError, shown

TOLERANCE_DB = 0.01


class Difference(NamedTuple):
    """`gap` is infinite unless both cells are numbers. Row 0 is the first below the header."""

    message: str
    gap: float = math.inf
    row: int = -1
    column: int = -1


def _without_newer_column(stored: list[list[str]], fresh: list[list[str]]) -> list[list[str]]:
    """A summary of the first release ends at `theory_note`."""
    ends_early = (
        stored and stored[0][-1] == "theory_note" and fresh[0][: len(stored[0])] == stored[0]
    )
    return [row[: len(stored[0])] for row in fresh] if ends_early else fresh


def _rows(text: str) -> list[list[str]]:
    return [row for row in csv.reader(io.StringIO(text)) if row]


def _gap(stored: str, fresh: str) -> float:
    try:
        gap = abs(float(stored) - float(fresh))
    except ValueError:
        return math.inf
    return math.inf if math.isnan(gap) else gap


def differences(path: Path, content: bytes) -> Iterator[Difference]:
    """Each way in which the file at `path` differs from the fresh `content`."""
    try:
        stored = _rows(reading.decode(reading.read_bytes(path), path))
    except (InputError, csv.Error) as error:
        yield Difference(str(error) if isinstance(error, InputError) else f"{path}: {error}")
        return
    fresh = _without_newer_column(stored, _rows(content.decode()))
    if len(stored) != len(fresh):
        yield Difference(f"{path}: {len(stored)} lines are stored, {len(fresh)} computed")
        return
    for row, (old, new) in enumerate(zip(stored, fresh, strict=True), -1):
        place = f"{path}, line {row + 2}"
        if len(old) != len(new):
            yield Difference(f"{place}: {len(old)} cells are stored, {len(new)} computed")
            continue
        for column, (name, a, b) in enumerate(zip(fresh[0], old, new, strict=True)):
            if a == b or name == "theory_note":  # its wording is not a result
                continue
            if (gap := _gap(a, b)) > (TOLERANCE_DB + 1e-9 if name.endswith("_db") else 0):
                message = f"{place}, {name}: stored {shown(a)}, computed {shown(b)}"
                yield Difference(message, gap, row, column)
