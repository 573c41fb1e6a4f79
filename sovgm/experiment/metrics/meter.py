"""Measuring one filter, a block at a time, into tallies."""

import time
from collections.abc import Iterator

import numpy as np

from sovgm.experiment.filters.response import Filter
from sovgm.experiment.metrics import definitions
from sovgm.experiment.metrics.definitions import METRICS, Observation
from sovgm.experiment.metrics.measures import Measures
from sovgm.experiment.metrics.tally import Tally
from sovgm.experiment.spec import Scenario
from sovgm.experiment.tasks.block import Block
from sovgm.filters.arrays import Array, Arrays, Indices, Mask

_RUNAWAY = 100.0  # times the size that the plant and the noise would explain


class Meter:
    """`parts` are adjacent runs that are tallied apart. Only the `counted` runs enter the sums."""

    def __init__(
        self, scenario: Scenario, measures: Measures, parts: tuple[range, ...], counted: Mask
    ) -> None:
        self._scenario, self._measures, self._parts = scenario, measures, parts
        self._rows = measures.rows
        self._sums = np.zeros((len(parts), len(self._rows), scenario.samples))
        self._steady, self._late = np.zeros((2, len(self._rows), len(counted)))
        self._columns: list[slice | Indices] = []
        for part in parts:
            own = slice(part.start - parts[0].start, part.stop - parts[0].start)
            whole = counted[own].all()  # a slice copies nothing
            self._columns.append(own if whole else own.start + counted[own].nonzero()[0])
        self._kept: Arrays = {}
        self._last: Observation | None = None
        self.sound = np.ones(len(counted), dtype=bool)  # the runs that have not diverged
        self._seconds = 0.0

    def _values(self, kind: str, name: str, seen: Observation) -> Array:
        if kind == "record":
            return seen.response.recorded[name]
        power = METRICS[name].over if kind == "divisor" else METRICS[name].power
        assert power
        return self._measures.means[name].of_power(power(seen))

    def measure(self, filter: Filter, block: Block, start: int) -> None:
        """Let the filter learn from the block that begins at sample `start`, and add it up."""
        scenario = self._scenario
        if "test_mse" in self._measures.means and scenario.is_tested_at(start):
            definitions.take_test(filter, block, self._kept)
        began = time.perf_counter()
        response = filter.advance(block)
        self._seconds += time.perf_counter() - began

        # NaN never leaves the state, so a block's last sample tells of all before it.
        self.sound &= np.isfinite(np.square(response.excess[-1]))
        if response.deviation2 is not None:
            self.sound &= np.isfinite(response.deviation2[-1])
        self._last = seen = Observation(block, response, self._kept)
        window, remaining = scenario.steady_state, scenario.samples - start
        for row, (kind, name) in enumerate(self._rows):
            values = self._values(kind, name, seen)
            for sums, columns in zip(self._sums, self._columns, strict=True):
                sums[row, start : start + len(values)] = np.einsum("nr->n", values[:, columns])
            for total, length in ((self._steady, window), (self._late, (window + 1) // 2)):
                if remaining - length < len(values):
                    total[row] += values[max(0, remaining - length) :].sum(axis=0) / length

    def _plant_norm(self) -> Array:
        assert self._last and self._last.block.plant
        return np.sqrt(self._last.block.plant.power()[-1])

    def find_runaways(self, largest_noise: Array, largest_target: Array) -> None:
        """Count as diverged what has not overflowed yet, but is further off than noise explains."""
        assert self._last
        if nmsd := self._measures.means.get("nmsd"):
            bound = _RUNAWAY * (1 + largest_noise / self._plant_norm())
            self.sound &= ~(nmsd.decibels(self._steady[0]) > 20 * np.log10(bound))
        else:
            self.sound &= np.median(np.abs(self._last.error), axis=0) <= _RUNAWAY * largest_target

    def tallies(self) -> Iterator[Tally]:
        per_run = self._seconds / sum(map(len, self._parts))
        deviation = np.zeros((0, len(self.sound)))
        if self._last and self._last.response.last_deviation is not None:
            deviation = self._last.response.last_deviation / self._plant_norm()
        for part, sums, columns in zip(self._parts, self._sums, self._columns, strict=True):
            last = deviation[:, columns]
            yield Tally(
                sums=sums,
                steady=self._steady[:, columns],
                late=self._late[:, columns],
                final=np.array([last.sum(axis=1), (last * last).sum(axis=1)]),
                diverged=len(part) - last.shape[1],
                seconds=per_run * len(part),
            )
