"""Reading an input and an output from one file or two, and telling the user of any gap."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sovgm.base.errors import InputError, warn
from sovgm.filters.arrays import Array
from sovgm.recordings import columns, formats
from sovgm.recordings.sheet import Column, Layout, Sheet


@dataclass(frozen=True)
class Signal:
    """One column's values, with NaN for a gap."""

    values: Array
    column: Column
    sheet: Sheet

    def __str__(self) -> str:
        return f"{self.sheet.path.name}, {self.column}"


@dataclass(frozen=True)
class Recording:
    """An input and an output of equal length."""

    input: Signal
    output: Signal


def _signal(sheet: Sheet, column: Column) -> Signal:
    values = column.read()
    signal = Signal(np.where(np.isfinite(values), values, np.nan), column, sheet)
    if np.isnan(signal.values).all():
        raise InputError(f"{sheet.path}, {column}: the column has no numbers")
    return signal


def _report(signals: list[Signal], layout: Layout) -> None:
    for sheet in {signal.sheet.path: signal.sheet for signal in signals}.values():
        if sheet.empty_lines and not layout.empty_rows:
            warn(
                f"{sheet.path}: skipped {len(sheet.empty_lines):,} empty row(s) inside the data, "
                f"first at line {sheet.empty_lines[0]}. If they stand for missing samples, give "
                "--empty-rows gap"
            )
    for signal in signals:
        if len(gaps := np.flatnonzero(np.isnan(signal.values))):
            warn(
                f"{signal}: {len(gaps):,} missing value(s), first at sample {gaps[0]} (from 0). "
                "Each is kept as a gap, so that time does not shift"
            )


def _sheets(paths: list[Path], layout: Layout) -> list[Sheet]:
    return [formats.read(path, layout, 2 if len(paths) == 1 else 1) for path in paths]


def _signals(sheets: list[Sheet], input: str | None, output: str | None) -> list[Signal]:
    """The input and the output: both from one sheet, or each from its own."""
    wanted = {"input": input, "output": output}
    parts = [wanted] if len(sheets) == 1 else [{role: name} for role, name in wanted.items()]
    signals = []
    for sheet, part in zip(sheets, parts, strict=True):
        chosen = columns.choose(sheet, part)
        signals += [_signal(sheet, chosen[role]) for role in part]
    return signals


def read(paths: list[Path], input: str | None, output: str | None, layout: Layout) -> Recording:
    """The recording in one file, or in an input's file and an output's."""
    x, d = _signals(_sheets(paths, layout), input, output)
    rows = [len(signal.values) + len(signal.sheet.empty_lines) for signal in (x, d)]
    if len(x.values) != len(d.values) and rows[0] == rows[1] and not layout.empty_rows:
        # In a file of one column, an empty cell is an empty line. The other file shows it.
        x, d = _signals(_sheets(paths, replace(layout, empty_rows="gap")), input, output)
    return _paired(x, d, layout)


def beside(recording: Recording, input: str, output: str, layout: Layout) -> Recording:
    """The recording in other columns of the same files, which are not read again."""
    first, second = recording.input.sheet, recording.output.sheet
    x, d = _signals([first] if first is second else [first, second], input, output)
    return _paired(x, d, layout)


def _paired(x: Signal, d: Signal, layout: Layout) -> Recording:
    if len(x.values) != len(d.values):
        raise InputError(
            f"the input ({x}) has {len(x.values):,} samples and the output ({d}) has "
            f"{len(d.values):,}, expected equal lengths"
        )
    if x.sheet.rate and d.sheet.rate and x.sheet.rate != d.sheet.rate:
        raise InputError(
            f"{x.sheet.path} is sampled at {x.sheet.rate} Hz and {d.sheet.path} at "
            f"{d.sheet.rate} Hz: resample one of them"
        )
    _report([x, d], layout)
    return Recording(x, d)


def read_input(path: Path, input: str | None, fitted_on: str, layout: Layout) -> Signal:
    """An input alone. By default it is the column that the model was `fitted_on`, or the first."""
    sheet = formats.read(path, layout, 1)
    if not input and fitted_on and len(columns.matching(sheet, fitted_on)) == 1:
        input = fitted_on
    try:
        column = columns.choose(sheet, {"input": input})["input"]
    except InputError as error:
        try:  # the file may hold the output too
            column = columns.choose(sheet, {"input": input, "output": None})["input"]
        except InputError:
            raise error from None
    signal = _signal(sheet, column)
    _report([signal], layout)
    return signal


def read_alone(path: Path, column: str | None) -> Signal:
    return read_input(path, column, "", Layout())
