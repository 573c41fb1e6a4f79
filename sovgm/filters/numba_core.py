"""The Numba back end: moves the state through the compiled kernel, a group of runs at a time."""

import functools
import itertools
from typing import Any

import numpy as np

from sovgm.filters import lanes, numba_compile, windup
from sovgm.filters.allocation import aligned
from sovgm.filters.state import Recursion, State, Trace
from sovgm.filters.volterra import Array


def prepare(recursion: Recursion, runs: int) -> tuple[int, Any, int]:
    """The lane count, the kernel and the rule's address, compiled or loaded if need be."""
    if runs != 1 and runs % lanes.WIDTH:
        raise ValueError(f"expected one run or a multiple of {lanes.WIDTH}, found {runs}")
    width = min(runs, lanes.WIDTH)
    return (
        width,
        numba_compile.kernel(width),
        numba_compile.rule_address(recursion.weighting, width),
    )


@functools.lru_cache(maxsize=8)
def _triangle(size: int) -> tuple[Any, Any]:
    """Where the packed entries are in the flattened P, and where P's are in the packed one."""
    rows, columns = np.tril_indices(size)
    position = np.empty((size, size), dtype=np.intp)
    position[rows, columns] = position[columns, rows] = np.arange(len(rows))
    return rows * size + columns, position


def _scratch(counts: list[int], width: int) -> list[Array]:
    """Arrays of so many rows of ones."""
    ends = list(itertools.accumulate(counts))
    space = aligned(ends[-1], width) if width > 1 else aligned(ends[-1])
    space.fill(1.0)
    return [space[end - count : end] for count, end in zip(counts, ends, strict=True)]


def advance(recursion: Recursion, state: State, x: Array, d: Array, norms: bool = True) -> Trace:
    """As `numpy_core.advance`. The norms cost so little here that they are always computed."""
    samples, runs = d.shape
    width, kernel, rule = prepare(recursion, runs)
    size, weighting, tracker = recursion.size, recursion.weighting, recursion.weighting.tracker
    if x.shape != (samples + recursion.memory - 1, runs) or state.h.shape != (size, runs):
        raise ValueError("the signals do not match the state")  # the kernel checks no bounds
    trace = Trace(*np.empty((3, samples, runs)))
    signals = (np.ascontiguousarray(x), np.ascontiguousarray(d), *trace)
    packed, position = _triangle(size)
    window, fixed = len(state.recent), 1 + bool(tracker)
    scratch = _scratch(
        [size, len(packed), 4, window, window, size, size, fixed + len(weighting.arguments)], width
    )
    h, P, extras, recent, ordered, _, _, call = scratch
    call[fixed:].T[...] = weighting.arguments
    rows = (state.mass, state.level, state.inflation, state.scale)
    tracking = (tracker.smoothing, tracker.gain, float(tracker.squared)) if tracker else (0.0,) * 3
    lam = recursion.forgetting
    settings = (rule, recursion.memory, lam, windup.review_period(lam), tracking)

    for first in range(0, runs, width):
        group: Any = first if width == 1 else slice(first, first + width)
        P[...] = state.P.reshape(-1, runs)[packed, group]
        extras[...] = [row[group] for row in rows]
        h[...], recent[...] = state.h[:, group], state.recent[:, group]
        ordered[...] = np.sort(recent, axis=0)
        block = (signal[:, group] for signal in signals)
        decay = kernel(*block, *scratch, *settings, state.decay, state.updates)
        state.P[:, :, group] = P[position]
        for row, value in zip(rows, extras, strict=True):
            row[group] = value
        state.h[:, group], state.recent[:, group] = h, recent
    state.decay = decay
    state.updates += samples
    return trace
