"""A stream's way to its taps: the delay, then a delay line or a filter bank. NaN is a gap."""

import numpy as np

from sovgm.filters.arrays import Array, Mask
from sovgm.filters.terms import delay_line
from sovgm.stream.design import Design

_ROOM = 1024  # single samples between two moves of the past


def past_length(design: Design) -> int:
    """How many inputs are kept as they are."""
    return design.terms.delay + (0 if design.poles else design.terms.span - 1)


def _since_gap(missing: Mask, before: float) -> Array:
    """The samples since the last missing one; `before` of them had passed at the start."""
    times = np.arange(len(missing), dtype=float)
    return times - np.maximum.accumulate(np.where(missing, times, -before - 1))


class TapLine:
    """`past` has the last inputs, oldest first. The rest of the state is a bank's."""

    def __init__(
        self,
        design: Design,
        past: Array | None = None,
        sections: Array | None = None,
        since_gap: float = np.inf,
    ) -> None:
        self._span, self._length = design.terms.span, past_length(design)
        self._bank = design.bank if design.poles else None
        at_rest = design.bank.at_rest() if design.poles else np.zeros((0, 2))
        self.sections, self.since_gap = at_rest if sections is None else sections, since_gap
        self._buffer = np.zeros(2 * self._length + _ROOM)
        self._keep(np.zeros(self._length) if past is None else past)

    def _keep(self, past: Array) -> None:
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
            self._keep(self.past)
        self._newest = newest = self._newest - 1
        self._buffer[newest] = z
        first = newest + self._first_tap
        return self._buffer[first : first + self._span]

    def push(self, z: Array, gaps: float = np.nan) -> tuple[Array, Mask]:
        """The taps (span, samples), and the samples at which no gap shows in them.

        At the other samples, some taps hold `gaps`.
        """
        inputs = np.concatenate([self.past, z])
        self._keep(inputs[len(z) :])
        if self._bank is None:
            delayed = inputs[: len(z) + self._span - 1]
            whole = np.ones(len(z), dtype=bool)
            if (missing := np.isnan(delayed)).any():
                whole = _since_gap(missing, np.inf)[self._span - 1 :] >= self._span
                delayed = np.where(missing, gaps, delayed)
            return delay_line(delayed, self._span), whole
        delayed = inputs[: len(z)]
        taps = self._bank.filter(np.nan_to_num(delayed), self.sections)
        since = _since_gap(np.isnan(delayed), self.since_gap)
        self.since_gap = float(since[-1]) if len(z) else self.since_gap
        whole = since >= (self._bank.reach if np.isfinite(self.since_gap) else 0)
        taps[:, ~whole] = gaps
        return taps, whole
