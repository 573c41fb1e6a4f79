"""Putting rows in their places in time, and saying what was wrong with their stamps."""

import re
from dataclasses import dataclass

import numpy as np

from sovgm.base.errors import InputError, shown, warn
from sovgm.filters.arrays import Array, Indices
from sovgm.recordings.source import MOST_SAMPLES
from sovgm.recordings.time import clocks
from sovgm.recordings.time.clocks import Clock

_MOST_JITTER = 0.45  # of a step, in nine steps of ten
_WINDOW, _MOST_DRIFT = 32, 1.5  # over so many rows, jitter adds up to less than so many steps
_MOST_LONG_STEPS = 0.25  # with more, rows are not missing: the step varies
_MOST_GROWTH = 100  # times its rows: what resampling may make of a recording
_LONGEST_BRIDGE = 20  # times the longer steps: resampling leaves a gap in a longer pause


@dataclass(frozen=True)
class Spacing:
    """`step` and `start` are in the clock's ticks. `step` is None where the steps are uneven."""

    reversed: bool
    places: Indices | None  # of each row, once reversed, if there are gaps between them
    step: float | None
    start: float

    def apply(self, values: Array) -> Array:
        values = values[::-1] if self.reversed else values
        if self.places is None:
            return values
        placed = np.full(self.places[-1] + 1, np.nan)
        placed[self.places] = values
        return placed


def _missing(steps: Array) -> Array:
    """The rows missing in each step, given in usual steps. A late stamp is made up for at once."""
    missing = np.zeros(len(steps))
    long = np.flatnonzero(steps > 1.5)
    around = (steps[(long[:, None] + np.arange(-2, 3)).clip(0, len(steps) - 1)] - 1).sum(axis=1)
    missing[long] = np.minimum(np.rint(steps[long] - 1), np.rint(around)).clip(min=0)
    return missing


def _is_uneven(steps: Array, missing: Array) -> bool:
    long = missing > 0
    in_a_row = np.count_nonzero(long[1:] & long[:-1])
    if long.mean() > _MOST_LONG_STEPS or in_a_row > max(10, 0.6 * long.sum()):
        return True
    jitter = steps - 1 - missing
    drift = jitter[: len(jitter) // _WINDOW * _WINDOW].reshape(-1, _WINDOW).sum(axis=1)
    drifting = np.count_nonzero(np.abs(drift) > _MOST_DRIFT) > 0.05 * len(drift)
    return bool(drifting or np.mean(np.abs(jitter) > _MOST_JITTER) > 0.1)


def _fault(steps: Array) -> str | None:
    """Why the stamps cannot be those of evenly spaced rows, if their order shows it."""
    if back := np.count_nonzero(steps < 0):
        return f"runs backwards {back:,} time(s), first at sample {np.argmax(steps < 0) + 1}"
    if repeats := np.count_nonzero(steps == 0):
        return f"has {repeats:,} repeated stamp(s), first at sample {np.argmax(steps == 0) + 1}"
    return None


def of(clock: Clock, place: str) -> Spacing:
    """Where the rows belong. Messages begin with `place`."""
    ticks, steps = clock.ticks, np.diff(clock.ticks)
    if newest_first := bool(np.count_nonzero(steps < 0) > 3 * np.count_nonzero(steps > 0)):
        warn(f"{place}: the rows run newest first, so they are reversed")
        ticks, steps = ticks[::-1], -steps[::-1]
    forward = steps[steps > 0] if (steps > 0).any() else np.ones(1)
    usual = float(np.median(forward[:: len(forward) // 100_000 + 1]))
    near = (forward > 0.5 * usual) & (forward < 1.5 * usual)
    usual = float(forward.mean(where=near)) if near.any() else usual
    fault, extremes = _fault(steps), (forward.min(), forward.max())
    del forward
    steps /= usual
    missing = _missing(steps)
    if not fault and _is_uneven(steps, missing):
        fault = f"has uneven steps, from {' to '.join(map(clock.spelled, extremes))}"
    if fault:
        warn(
            f"{place}: the time {fault}. The rows are taken as evenly spaced, which is right only "
            "if the stamps are merely coarse (then give --time none). To interpolate, give "
            f"--resample STEP; the usual step is {usual:.4g}"
        )
        return Spacing(newest_first, None, None, ticks[0])
    step, places = (ticks[-1] - ticks[0]) / (len(steps) + missing.sum()), None
    if gaps := np.count_nonzero(missing):
        report = (
            f"{missing.sum():,.0f} missing step(s) of {clock.spelled(step)} in {gaps:,} place(s)"
        )
        if missing.sum() > len(ticks):
            missing = missing.clip(max=len(ticks) // gaps)
            report += f", of which up to {missing.max():,.0f} each"
        first = clock.spelled(ticks[np.argmax(missing > 0)] - ticks[0])
        warn(
            f"{place}: {report} are kept as gaps, the first {first} from the start. If no rows are "
            "missing, give --time none"
        )
        places = np.arange(len(ticks)) + np.cumsum([0, *missing]).astype(int)
    return Spacing(newest_first, places, float(f"{step:.9g}"), ticks[0])


def read_step(given: str, clock: Clock) -> float:
    """The step of --resample, in the clock's ticks."""
    found = re.fullmatch(r"\s*([\d.]+(?:[eE][-+]?\d+)?)\s*([^\W\d]*)\s*", given.replace(",", "."))
    try:
        unit = clocks.seconds_per(found[2]) if found and found[2] else clock.unit or 1.0
        step = float(found[1]) * unit / (clock.unit or 1.0) if found and unit else 0.0
    except ValueError:
        step = 0.0
    if not 0 < step < np.inf:
        raise InputError(
            f"--resample: found {shown(given)}, expected a step above 0 in the time column's unit, "
            "or with its own, as in 0.5 or 2ms"
        )
    return step


def grid(times: list[Array], step: float, clock: Clock) -> Array:
    """Even times over what all the signals cover."""
    start, stop = max(each.min() for each in times), min(each.max() for each in times)
    count, rows = np.floor((stop - start) / step + 1e-6) + 1, max(map(len, times))
    if not 2 <= count <= min(MOST_SAMPLES, _MOST_GROWTH * rows):
        raise InputError(
            f"--resample: a step of {clock.spelled(step)} gives {max(count, 0):,.0f} samples from "
            f"{rows:,} rows, as the signals share {clock.spelled(max(stop - start, 0))}"
        )
    return start + step * np.arange(count)


def resampled(times: Array, values: Array, grid: Array) -> Array:
    """The values by linear interpolation. Rows of one stamp are averaged, and a pause is a gap."""
    times, which = np.unique(times, return_inverse=True)
    known = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        means = np.bincount(which, np.where(known, values, 0)) / np.bincount(which, known)
    steps, step = np.diff(times), grid[1] - grid[0]
    after = np.searchsorted(times, grid).clip(1, len(steps))
    nearest = after - (grid - times[after - 1] < times[after] - grid)
    bridged = steps[after - 1] <= _LONGEST_BRIDGE * max(step, np.quantile(steps, 0.9))
    between = np.where(bridged, np.interp(grid, times, means), np.nan)
    return np.where(np.abs(times[nearest] - grid) < 1e-6 * step, means[nearest], between)
