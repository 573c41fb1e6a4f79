"""A tally: the sums over runs from which a curve's means follow. Parts of a curve add up."""

from dataclasses import dataclass, replace

import numpy as np

from sovgm.filters.arrays import Array


@dataclass
class Tally:
    """One curve's measurements over the runs that did not diverge."""

    sums: Array  # (rows, samples): the values of each row of `Measures`, summed over the runs
    steady: Array  # (rows, runs): their means in the steady-state window
    late: Array  # the same in the window's second half
    final: Array  # (2, L or 0): sums of the last (h - h_o) / |h_o| and of its square
    diverged: int = 0
    seconds: float = 0.0  # spent in the recursion


class Sum:
    """Tallies, added in the order of their runs whatever order they come in."""

    def __init__(self, runs: range) -> None:
        self._next, self._stop = runs.start, runs.stop
        self._waiting: dict[int, Tally] = {}
        self._steady: list[Array] = []
        self._late: list[Array] = []
        self._total: Tally | None = None

    def add(self, runs: range, tally: Tally) -> None:
        self._waiting[runs.start] = tally
        while (part := self._waiting.pop(self._next, None)) is not None:
            self._steady.append(part.steady)
            self._late.append(part.late)
            self._next += part.steady.shape[1] + part.diverged
            if self._total is None:
                self._total = replace(part, sums=part.sums.copy(), final=part.final.copy())
                continue
            self._total.sums += part.sums
            if part.steady.size:  # where all runs diverged, there is no last deviation
                self._total.final = part.final + (
                    self._total.final if self._total.final.size else 0
                )
            self._total.diverged += part.diverged
            self._total.seconds += part.seconds

    def whole(self) -> Tally:
        assert self._total and self._next == self._stop
        steady, late = (np.concatenate(parts, axis=1) for parts in (self._steady, self._late))
        return replace(self._total, steady=steady, late=late)
