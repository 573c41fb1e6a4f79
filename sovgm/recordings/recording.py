"""Reading an input and an output from one file or two, or an input alone for a model."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sovgm.base.errors import InputError, log, warn
from sovgm.filters.arrays import Array
from sovgm.recordings import roles, signal
from sovgm.recordings.formats import detection, wav
from sovgm.recordings.signal import Signal
from sovgm.recordings.table import Layout, Table
from sovgm.stream.design import Design, Origin

_OTHER_RATE = 0.005  # the share by which a step may differ from a model's
_OTHER_SIZE = 30  # times as large as a model's input


@dataclass(frozen=True)
class Recording:
    """An input and an output of equal length."""

    input: Signal
    output: Signal

    @property
    def origin(self) -> Origin:
        """What a model must remember to read its input from another file."""
        x = self.input
        number, among = roles.place(x.table, x.column)
        return Origin(
            input_name=x.column.name[:200],
            input_number=number,
            columns=among,
            step=x.step or self.output.step,
            full_scale=x.table.full_scale,
        )


def _tables(paths: list[Path], layout: Layout) -> list[Table]:
    return [detection.read(path, layout, 2 if len(paths) == 1 else 1) for path in paths]


def _signals(tables: list[Table], input: str | None, output: str | None) -> list[Signal]:
    """The input and the output: both from one table, or each from its own."""
    wanted = {"input": input, "output": output}
    parts = [wanted] if len(tables) == 1 else [{role: name} for role, name in wanted.items()]
    signals = []
    for table, part in zip(tables, parts, strict=True):
        chosen = roles.choose(table, part)
        signals += [signal.of(table, chosen[role]) for role in part]
    return signals


def read(paths: list[Path], input: str | None, output: str | None, layout: Layout) -> Recording:
    """The recording in one file, or in an input's file and an output's."""
    x, d = _signals(_tables(paths, layout), input, output)
    rows = [len(each.values) + len(each.table.empty_lines) for each in (x, d)]
    if len(x.values) != len(d.values) and rows[0] == rows[1] and not layout.empty_rows:
        # In a file of one column, an empty cell is an empty line. The other file shows it.
        x, d = _signals(_tables(paths, replace(layout, empty_rows="gap")), input, output)
    return _paired(x, d, layout)


def beside(recording: Recording, input: str, output: str, layout: Layout) -> Recording:
    """The recording in other columns of the same files, which are not read again."""
    first, second = recording.input.table, recording.output.table
    x, d = _signals([first] if first is second else [first, second], input, output)
    return _paired(x, d, layout)


def _head_start(x: Signal, d: Signal) -> int:
    """The samples by which the input begins before the output, if they are to be aligned."""
    if not (x.step and d.step):
        return 0
    shortest = min(len(x.values), len(d.values))
    if abs(x.step - d.step) * shortest > x.step:  # they drift a whole sample apart
        rates = x.table.full_scale and d.table.full_scale
        steps = [f"{step:.6g} s" for step in (x.step, d.step)]
        if rates:
            steps = [f"{step:.6g} s ({1 / step:.0f} Hz)" for step in (x.step, d.step)]
        message = (
            f"the input ({x}) has a step of {steps[0]} and the output ({d}) one of {steps[1]}, so "
            "their samples do not belong together: give --resample STEP"
        )
        if rates:  # a WAV file's is beyond doubt
            raise InputError(message)
        warn(message)
        return 0
    ahead = 0 if x.start is None or d.start is None else round((d.start - x.start) / x.step)
    if ahead and (len(x.values) == len(d.values) or abs(ahead) >= shortest):
        warn(
            f"the output ({d}) begins {ahead * x.step:+.6g} s after the input ({x}), but they are "
            "paired row by row. To pair them by their times, give --resample STEP"
        )
        return 0
    return ahead


def _paired(x: Signal, d: Signal, layout: Layout) -> Recording:
    x, d = signal.in_time([x, d], layout)
    ahead, lengths = _head_start(x, d), (len(x.values), len(d.values))
    if lengths[0] == lengths[1]:
        return Recording(x, d)
    unequal = f"the input ({x}) has {lengths[0]:,} samples and the output ({d}) has {lengths[1]:,}"
    if x.table is d.table and x.start is None:
        raise InputError(f"{unequal}, expected equal lengths")
    inputs, outputs = x.values[max(0, ahead) :], d.values[max(0, -ahead) :]
    common = min(len(inputs), len(outputs))
    which = "that their times have in common" if ahead else "at the start of both"
    warn(f"{unequal}: using the common part, the {common:,} {which}")
    return Recording(replace(x, values=inputs[:common]), replace(d, values=outputs[:common]))


def _in_model_units(found: Signal, design: Design) -> Array:
    own, fitted = found.table.full_scale, design.origin.full_scale
    if own and fitted:
        return wav.rescaled(found.values, own, fitted)
    # Models of format 1 took 24-bit samples times 256, and do not say whether they had any.
    old = own == wav.FULL_SCALE_24_BIT and design.terms.constant and not design.origin.columns
    return found.values * 256 if old and design.spread > 16 * found.values.std() else found.values


def read_input(path: Path, input: str | None, design: Design, layout: Layout) -> Array:
    """A model's input: by default the column that it was fitted on, and in the same units."""
    table, origin = detection.read(path, layout, 1), design.origin
    if input:
        column = roles.choose(table, {"input": input})["input"]
    else:
        column = roles.as_fitted(table, origin.input_name, origin.input_number, origin.columns)
    (found,) = signal.in_time([signal.of(table, column)], layout)
    log.info("Input: %s", found)
    if (
        found.step
        and origin.step
        and not math.isclose(found.step, origin.step, rel_tol=_OTHER_RATE)
    ):
        warn(
            f"{path} has another rate than the model: a step of {found.step:.6g} s "
            f"({1 / found.step:.6g} Hz), and not {origin.step:.6g} s ({1 / origin.step:.6g} Hz). "
            f"The prediction is wrong unless you give --resample {origin.step:.6g}s"
        )
    values = _in_model_units(found, design)
    size = np.nanmedian(np.abs(values[:: len(values) // 100_000 + 1] - design.centre))
    if design.terms.constant and size > _OTHER_SIZE * design.spread:
        warn(
            f"{found} is {size / design.spread:.3g} times as large as the input that the model was "
            "fitted on: is it in the same unit?"
        )
    return values


def read_alone(path: Path, column: str | None) -> Signal:
    """The only signal in a file, or the one in `column`. A ramp may be one."""
    table = detection.read(path, Layout(), 1)
    numeric = [each for each in table.columns if each.numeric]
    if column or len(numeric) == 1:
        chosen = roles.find(table, column, "column") if column else numeric[0]
    else:
        try:
            chosen = roles.choose(table, {"input": None})["input"]
        except InputError:
            names = ", ".join(map(str, numeric[:20]))
            raise InputError(f"{path}: give `column`, as the file has several: {names}") from None
    return signal.in_time([signal.of(table, chosen)], Layout())[0]
