"""The lines of a text file -> rows of cells, whatever separates them."""

import csv
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

from sovgm.base.errors import InputError
from sovgm.recordings import cells
from sovgm.recordings.sheet import Layout

SPACES = " "

_COMMENT = re.compile(r"\s*(#+|%+|//)")
_COMMA_NUMBER = re.compile(r"[-+\u2212]?[\d:]*,\d+([eE][-+]?\d+)?")
_MORE_THAN_NUMBERS = re.compile(r'[":(\[#]')
# One cell between spaces: quoted, a date with its time, or a word with its unit.
_WORD = re.compile(
    r""" "[^"]*" | \d+[-/.]\d+[-/.]\d+\ \d+:\d\S*(?:\ [AP]M)? | \S+(?:\ [(\[][^)\]]*[)\]])? """,
    re.VERBOSE,
)

Item = TypeVar("Item")


class Row(NamedTuple):
    line: int
    cells: list[str]
    comment: bool = False


def sample(items: Sequence[Item]) -> Sequence[Item]:
    """A few hundred items from all along the file. The odd step cannot skip every other line."""
    return items[:: len(items) // 300 | 1]


def _is_comment(line: str) -> bool:
    """Excel's #N/A at the start of a line is a gap."""
    first = re.split(r"[\s,;|]", line.strip())[0]
    return bool(_COMMENT.match(line)) and cells.kind(first) != cells.GAP


def _split(line: str, separator: str) -> list[str]:
    if line == '""':  # how pandas writes a gap in a single column
        return ["NaN"]
    if separator == SPACES:
        if not _MORE_THAN_NUMBERS.search(line):
            return line.split()
        return [word.strip('"') for word in _WORD.findall(line.partition(" # ")[0])]
    if '"' not in line:
        return line.split(separator)
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def _separator(path: Path, lines: list[tuple[int, str]], layout: Layout, signals: int) -> str:
    numbered = [(number, line) for number, line in sample(lines) if re.search(r"\d", line)]
    bare = [re.sub(r'"[^"]*"', '""', line) for _, line in numbered]

    def most(tests: Sequence[object]) -> bool:
        return 2 * sum(map(bool, tests)) > len(tests)

    for separator in (";", "\t", "|"):
        rows = [_split(line, separator) for _, line in numbered]
        padded = most([f",{separator}" in line for line in bare])
        if not padded and most([row[1:] and cells.NUMBER in map(cells.kind, row) for row in rows]):
            return separator
    words = [[word for word in line.split() if "," in word] for line in bare]
    if not any(words):
        return SPACES
    if not most([all(map(_COMMA_NUMBER.fullmatch, each)) for each in words]):
        return ","
    if most([len(line.split()) > 1 for line in bare]) or not most(words):
        return SPACES
    return "," if _two_columns(path, lines, layout, signals) else SPACES


def _two_columns(path: Path, lines: list[tuple[int, str]], layout: Layout, signals: int) -> bool:
    """Whether lines such as 1,5 hold two whole numbers, and not one with a decimal comma."""
    if layout.decimal:
        return layout.decimal == "."
    first = next(i for i, (_, line) in enumerate(lines) if _COMMA_NUMBER.search(line))
    above = [line for _, line in lines[:first] if cells.kind(line) == cells.TEXT]
    if any(re.fullmatch(r"\s*[-+]?\d+,0\d+\s*", line) for _, line in lines):
        return False
    if above and "," not in above[-1] and signals == 1:
        return False
    if signals == 2 or above or any(re.search(r",\s*-", line) for _, line in lines):
        return True
    number, line = lines[first]
    raise InputError(
        f"{path}, line {number}: {line.strip()[:40]!r} could be one number with a decimal comma "
        "(give --decimal comma) or two columns (give --decimal point)"
    )


def _joined(lines: list[str]) -> Iterator[tuple[int, str]]:
    """The numbered lines, with a quoted cell that goes on over a line end kept on its first."""
    end = -1
    for index, line in enumerate(lines):
        if index <= end:
            continue
        if line.count('"') % 2 and re.search(r'(^|[,;\t|])"[^"]*("")?[^"]*$', line):
            following = range(index + 1, min(index + 20, len(lines)))
            end = next((i for i in following if lines[i].count('"') % 2), index)
            line = " ".join(lines[index : end + 1])
        yield index + 1, line


def split(path: Path, text: str, layout: Layout, signals: int) -> tuple[list[Row], str]:
    """The rows and their separator. `signals` is how many the file has to supply."""
    lines = text.split("\n")
    numbered = [pair for pair in _joined(lines) if pair[0] > layout.skip_rows]
    declared = re.match(r'"?sep=(.)"?\s*$', lines[0], re.IGNORECASE)
    numbered = numbered[1:] if declared and not layout.skip_rows else numbered
    marked = any(mark in text for mark in ("#", "%", "//"))
    comments = {number for number, line in numbered if marked and _is_comment(line)}
    plain = [pair for pair in numbered if pair[1].strip() and pair[0] not in comments]
    try:
        separator = declared[1] if declared else _separator(path, plain, layout, signals)
        return [
            Row(number, _split(_COMMENT.sub("", line, count=1), separator), True)
            if number in comments
            else Row(number, _split(line, separator))
            for number, line in numbered
        ], separator
    except (csv.Error, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{path}: cannot be split into columns: {error}") from None
