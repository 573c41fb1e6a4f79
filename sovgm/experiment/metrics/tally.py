"""A tally: the sums over runs from which a curve's means follow. Parts of a curve add up."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sovgm.filters.arrays import Array


@dataclass
class Tally:
    """One curve's measurements over the runs that did not diverge."""

    sums: Array  # (metrics, samples): each metric's values, summed over the runs
    steady: Array  # (metrics + 1, runs): their means in the window, then NMSD's in its late half
    final: Array  # (2, L): sums of the last (h - h_o) / |h_o| and of its square
    diverged: int = 0
    seconds: float = 0.0  # spent in the recursion


class Sum:
    """Tallies, added in the order of their runs whatever order they come in."""

    def __init__(self, runs: range) -> None:
        self._next, self._stop = runs.start, runs.stop
        self._waiting: dict[int, Tally] = {}
        self._steady: list[Array] = []
        self._totals: dict[str, Any] = dict.fromkeys(("sums", "final", "diverged", "seconds"), 0)

    def add(self, runs: range, tally: Tally) -> None:
        self._waiting[runs.start] = tally
        while (part := self._waiting.pop(self._next, None)) is not None:
            self._steady.append(part.steady)
            for name in self._totals:
                self._totals[name] += getattr(part, name)
            self._next += part.steady.shape[1] + part.diverged

    def whole(self) -> Tally:
        assert self._next == self._stop
        return Tally(steady=np.concatenate(self._steady, axis=1), **self._totals)
