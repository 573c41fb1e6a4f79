"""What every kind of file is read into: columns with names."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from sovgm.filters.arrays import Array


@dataclass(frozen=True)
class Layout:
    """What the user says of a text file, where it cannot be told from the file."""

    decimal: str | None = None  # "." or ","
    skip_rows: int = 0
    empty_rows: str | None = None  # "skip" or "gap"


@dataclass(frozen=True)
class Column:
    """`read` gives the values, with NaN for a gap. Only a column in use has to be sound."""

    number: int  # from 1
    names: tuple[str, ...]  # from each row above the data that could be a header, likeliest first
    numeric: bool
    read: Callable[[], Array]

    @property
    def name(self) -> str:
        return self.names[0] if self.names else ""

    def __str__(self) -> str:
        return self.name[:40] or f"column {self.number}"


@dataclass(frozen=True)
class Sheet:
    """The columns of one file."""

    path: Path
    columns: list[Column]
    rate: int | None = None  # samples per second, if the file says
    empty_lines: tuple[int, ...] = ()  # the empty rows inside the data that were skipped
