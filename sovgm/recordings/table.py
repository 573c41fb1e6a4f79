"""What every kind of file is read into: columns with names."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from sovgm.filters.arrays import Array


@dataclass(frozen=True)
class Layout:
    """What the user says of a file, where it cannot be told from the file."""

    decimal: str | None = None  # "." or ","
    skip_rows: int = 0
    empty_rows: str | None = None  # "skip" or "gap"
    sheet: str | None = None  # of a workbook
    time: str | None = None  # the time column, or "none"
    resample: str | None = None  # the step, as typed


@dataclass(frozen=True, eq=False)
class Column:
    """`read` gives the values, with NaN for a gap. Only a column in use has to be sound."""

    number: int  # from 1
    names: tuple[str, ...]  # from each row of the header, likeliest first; "" where it has none
    numeric: bool
    read: Callable[[], Array]
    aliases: tuple[str, ...] = ()  # other words above it, by which a user may still ask for it
    unit: str = ""  # from a row of units
    dated: bool = False  # it holds dates or clock times, which `read` gives in seconds
    length: int = 0  # if a file's columns may differ in it
    texts: Callable[[], list[str]] | None = None  # the cells as they are written, in a text

    @property
    def name(self) -> str:
        return self.names[0] if self.names else ""

    def __str__(self) -> str:
        return self.name[:40] or f"column {self.number}"


@dataclass(frozen=True, eq=False)
class Table:
    """The columns of one file."""

    path: Path
    columns: list[Column]
    step: float | None = None  # seconds between samples, if the file's header says
    full_scale: float | None = None  # of a WAV file's samples
    empty_lines: tuple[int, ...] = ()  # the empty rows inside the data that were skipped
    is_ordered: bool = True  # whether the file keeps its variables in an order
