"""A stream's way to its taps: the delay, then a delay line or a filter bank. NaN is a gap."""

import numpy as np

from sovgm.filters.arrays import Array, Mask
from sovgm.filters.volterra.bank import Bank, Poles
from sovgm.filters.volterra.terms import delay_line
from sovgm.stream.design import Design

_ROOM = 1024  # single samples between two moves of the past


def since_gap(missing: Mask, before: float) -> Array:
    """The samples since the last missing one; `before` of them had passed at the start."""
    times = np.arange(len(missing), dtype=float)
    return times - np.maximum.accumulate(np.where(missing, times, -before - 1))


class TapLine:
    """One input's. `past` has its last values, oldest first. The rest of the state is a bank's."""

    def __init__(self, span: int, delay: int, poles: Poles) -> None:
        self._span, self._length = span, delay + (0 if poles else span - 1)
        self._bank = Bank(poles, span) if poles else None
        self.sections = self._bank.at_rest() if self._bank else np.zeros((0, 2))
        self.since_gap = np.inf
        self._buffer = np.zeros(2 * self._length + _ROOM)
        self.keep(np.zeros(self._length))

    def keep(self, past: Array) -> None:
        """The buffer fills from its end, newest first, so that the taps are a plain slice."""
        self._newest = len(self._buffer) - self._length
        self._buffer[self._newest :] = past[::-1]
        self._plain = self._bank is None and not np.isnan(past).any()
        self._first_tap = self._length + 1 - self._span

    @property
    def past(self) -> Array:
        return self._buffer[self._newest : self._newest + self._length][::-1].copy()

    def push_one(self, z: float) -> Array | None:
        """The taps after a finite input; or None, with nothing changed, if it needs `push`."""
        if not self._plain:
            return None
        if not self._newest:
            self.keep(self.past)
        self._newest = newest = self._newest - 1
        self._buffer[newest] = z
        first = newest + self._first_tap
        return self._buffer[first : first + self._span]

    def push(self, z: Array, gaps: float = np.nan) -> tuple[Array, Mask]:
        """The taps (span, samples), and the samples at which no gap shows in them.

        At the other samples, some taps hold `gaps`.
        """
        inputs = np.concatenate([self.past, z])
        self.keep(inputs[len(z) :])
        if self._bank is None:
            delayed = inputs[: len(z) + self._span - 1]
            whole = np.ones(len(z), dtype=bool)
            if (missing := np.isnan(delayed)).any():
                whole = since_gap(missing, np.inf)[self._span - 1 :] >= self._span
                delayed = np.where(missing, gaps, delayed)
            return delay_line(delayed, self._span), whole
        delayed = inputs[: len(z)]
        taps = self._bank.filter(np.nan_to_num(delayed), self.sections)
        since = since_gap(np.isnan(delayed), self.since_gap)
        self.since_gap = float(since[-1]) if len(z) else self.since_gap
        whole = since >= (self._bank.reach if np.isfinite(self.since_gap) else 0)
        taps[:, ~whole] = gaps
        return taps, whole


class TapLines:
    """A line for each input that has taps, by its number."""

    def __init__(self, design: Design) -> None:
        spans, delay = design.terms.spans[:-1], design.terms.delay
        self.each = {n: TapLine(span, delay, design.poles) for n, span in enumerate(spans) if span}

    def push(self, z: Array, gaps: float = np.nan) -> tuple[Array, Mask]:
        """`TapLine.push` for `z` (samples, inputs)."""
        pushed = [line.push(z[:, number], gaps) for number, line in self.each.items()]
        if len(pushed) == 1:
            return pushed[0]
        taps, wholes = zip(*pushed, strict=True)
        return np.concatenate(taps), np.logical_and.reduce(wholes)
