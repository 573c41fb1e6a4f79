"""A text file -> columns: where the data start and end, and which row names them."""

import functools
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from sovgm.base.errors import InputError, log, shown
from sovgm.filters.arrays import Array
from sovgm.recordings import cells, rows
from sovgm.recordings.cells import GAP, NUMBER, TEXT
from sovgm.recordings.rows import Row
from sovgm.recordings.sheet import Column, Layout, Sheet

_UNIT = re.compile(r"[(\[].*[)\]]|[mkµu]?(s|V|A|N|m|g|W|Pa|Hz)|°.|deg.?|.{1,3}/.{1,3}|%|-")


def _cell(row: Row, index: int) -> str:
    return row.cells[index] if index < len(row.cells) else ""


def _is_empty(row: Row) -> bool:
    return not "".join(row.cells).strip()


class _Shape:
    """What the usual row looks like: which columns hold numbers, and which dates."""

    def __init__(self, filled: Sequence[Row]) -> None:
        kinds = [(row, list(map(cells.kind, row.cells))) for row in rows.sample(filled)]
        most = Counter(kind.count(NUMBER) for _, kind in kinds if NUMBER in kind).most_common(1)
        usual = [
            (row, kind) for row, kind in kinds if most and 2 * kind.count(NUMBER) >= most[0][0]
        ]
        widths = Counter(len(row.cells) for row, _ in usual).most_common(1)
        self.width = widths[0][0] if widths else 0
        self.numeric, self.dense, self.dated = [], [], []
        for index in range(self.width):
            found = Counter(kind[index] for _, kind in usual if index < len(kind))
            if found[NUMBER] > max(found[TEXT], len(usual) / 20):
                self.numeric.append(index)
                self.dense += [index] * (found[NUMBER] > len(usual) / 2)
            elif sum(_has_digit(_cell(row, index)) for row, _ in usual) > 0.9 * len(usual):
                self.dated.append(index)

    def holds_data(self, row: Row, whole: bool = False) -> bool:
        """Whether the row has numbers or gaps where they belong; `whole` allows no gap."""
        kinds = {index: cells.kind(_cell(row, index)) for index in self.numeric}
        dates = [_cell(row, index) for index in self.dated]
        return (
            TEXT not in kinds.values()
            and all(_has_digit(date) or cells.kind(date) == GAP for date in dates)
            and any(
                cell.strip() and (i in kinds or i in self.dated) for i, cell in enumerate(row.cells)
            )
            and not (whole and any(kinds[index] == GAP for index in self.dense))
        )

    def belongs(self, row: Row, above: Row) -> bool:
        """Whether a row at either end is data, perhaps with a bad cell that must be reported.

        Not data are a rule or unit row of dashes, and a row such as "Rate,100" or "Total,12".
        """
        if not "".join(row.cells).strip("- "):
            return False
        own, before = ([_cell(each, index) for index in self.numeric] for each in (row, above))
        kinds = list(map(cells.kind, own))
        if not {NUMBER, TEXT} <= set(kinds):
            return self.holds_data(row)
        below_header = all(cells.kind(cell) == TEXT for cell in before)
        return _has_digit(own[0]) or below_header or bool(self.dated and _has_digit(row.cells[0]))


def _has_digit(cell: str) -> bool:
    return any(map(str.isdigit, cell))


def _extent(path: Path, filled: list[Row], shape: _Shape) -> tuple[int, int]:
    """The first row of data and the one after the last, among the rows that are not empty."""
    start = next((i for i, row in enumerate(filled) if shape.holds_data(row, whole=True)), None)
    if start is None:
        raise InputError(
            f"{path}: found no rows of numbers. Expected a column per signal, parted by commas, "
            "semicolons, tabs or spaces"
        )

    stop = len(filled)
    while start and shape.belongs(filled[start - 1], filled[max(0, start - 2)]):
        start -= 1
    while stop > start + 1 and not shape.belongs(filled[stop - 1], filled[stop - 2]):
        stop -= 1
    if stop < len(filled):
        log.info("%s: left out the text from line %d on, below the data", path, filled[stop].line)
    return start + _is_numbering(filled[start : start + 50]), stop


def _is_numbering(first: list[Row]) -> bool:
    """Whether the first row is 0,1,2 above decimals: pandas' header for unnamed columns."""
    header = [cell for cell in first[0].cells if cell]
    below = [cell for row in first[1:] for cell in row.cells[-len(header) :]]
    counting = len(header) > 1 and header == [str(number) for number in range(len(header))]
    return counting and bool(below) and all(re.search(r"[.,]", cell) for cell in below)


def _headers(path: Path, above: list[Row], shape: _Shape, separator: str) -> list[Row]:
    """The rows that could name the columns, likeliest first."""
    found: list[Row] = []
    for row in reversed(above[-100:]):
        named = [index for index in shape.numeric if cells.kind(_cell(row, index)) == TEXT]
        fits = len(row.cells) > shape.numeric[-1]
        if separator == rows.SPACES and shape.width == 1:
            row = row._replace(cells=[" ".join(row.cells)])
        elif separator == rows.SPACES:
            fits = len(row.cells) == shape.width
        halved = separator == "," and 1 < len(named) == len(row.cells) == shape.width / 2
        if halved and not found:
            raise InputError(
                f"{path}, line {row.line}: {len(named)} names stand above {shape.width} columns. "
                "If commas both part the columns and mark the decimals, export the file with "
                f"semicolons; if this line is a title, give --skip-rows {row.line}"
            )
        if fits and len(named) >= min(2, len(shape.numeric)):
            found.append(row)

    def is_units(row: Row) -> bool:
        return all(_UNIT.fullmatch(row.cells[index].strip() or "-") for index in shape.numeric)

    return sorted(found, key=lambda row: (is_units(row), row.comment))


def _check_widths(path: Path, body: list[Row], width: int, separator: str) -> None:
    for row in body:
        if len(row.cells) == width:
            continue
        if separator == rows.SPACES and row.cells:
            cause = "spaces cannot show an empty cell, so write NaN for a gap"
        elif any(cells.kind(cell) == NUMBER for cell in row.cells[width:]):
            cause = "is there a stray separator?"
        else:
            continue
        raise InputError(
            f"{path}, line {row.line}: found {len(row.cells)} cells, expected {width}, in "
            f"{shown(separator.join(row.cells))}: {cause} If the data start further down, give "
            f"--skip-rows {row.line}"
        )


def _upright(table: list[Row]) -> list[Row]:
    """The table with a column per signal, if it has a few long rows instead."""
    filled = [row for row in table[:200] if not (row.comment or _is_empty(row))]
    width = max((len(row.cells) for row in filled), default=0)
    if len(table) > 200 or len(filled) > 8 or width < 20:
        return table
    return [Row(filled[0].line, [_cell(row, i) for row in filled]) for i in range(width)]


def read(path: Path, text: str, layout: Layout, signals: int) -> Sheet:
    """The columns of a text file that has to supply so many `signals`."""
    table, separator = rows.split(path, text, layout, signals)
    table = _upright(table)
    positions = [i for i, row in enumerate(table) if not (row.comment or _is_empty(row))]
    filled = [table[position] for position in positions]
    shape = _Shape(filled)
    start, stop = _extent(path, filled, shape)
    headers = _headers(path, table[: positions[start]], shape, separator)
    repeated = [row.cells for row in headers]
    inside = table[positions[start] : positions[stop - 1] + 1]
    body = [row for row in inside if not row.comment and row.cells not in repeated]
    empty: tuple[int, ...] = ()
    if layout.empty_rows != "gap" and len(inside) > stop - start:
        empty = tuple(row.line for row in body if _is_empty(row))
        body = [row for row in body if not _is_empty(row)]
    named_width = len(headers[0].cells) if headers and separator != rows.SPACES else 0
    width = max(shape.width, named_width)
    _check_widths(path, body, width, separator)

    marks = cells.proven_marks(_cell(row, i) for row in rows.sample(body) for i in shape.numeric)
    # With no proof, 1.500 has decimals, and so has 1,500 between semicolons.
    commas = any("," in _cell(row, i) for row in rows.sample(body) for i in shape.numeric)
    marks = marks or ({"."} if not commas else {","} if separator == ";" else set())
    usual = layout.decimal or (marks.pop() if len(marks) == 1 else None)

    def values(index: int) -> Array:
        column = [_cell(row, index) for row in body]
        place = f"{path}, line {{line}}, column {index + 1}"
        return cells.read(column, [row.line for row in body], place, usual, bool(layout.decimal))

    columns = []
    for index in range(width):
        names = tuple(filter(None, (cells.tidy(_cell(row, index)) for row in headers)))
        reader = functools.partial(values, index)
        columns.append(Column(index + 1, names, index in shape.numeric, reader))
    return Sheet(path, columns, empty_lines=empty)
