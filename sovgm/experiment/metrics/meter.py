"""Measuring one filter, a block at a time, into tallies."""

import time
from collections.abc import Iterator

import numpy as np

from sovgm.experiment.filters.response import Filter
from sovgm.experiment.metrics import own
from sovgm.experiment.metrics.measures import Measures
from sovgm.experiment.metrics.metric import Observation
from sovgm.experiment.metrics.own import OwnMetric
from sovgm.experiment.metrics.tally import Tally
from sovgm.experiment.spec import Scenario
from sovgm.experiment.tasks.block import Block
from sovgm.filters.arrays import Array, Arrays, Indices, Mask
from sovgm.filters.channels import magnitude, power
from sovgm.filters.recursion import FilterSpec

_RUNAWAY = 100.0  # times the size that the plant and the noise would explain
_LAST_ERRORS = 256  # by whose median a filter with no NMSD is seen to run away


class Meter:
    """`parts` are adjacent runs that are tallied apart. Only the `counted` runs enter the sums."""

    def __init__(
        self, scenario: Scenario, spec: FilterSpec, parts: tuple[range, ...], counted: Mask
    ) -> None:
        self._scenario, self._terms, self._parts, self._counted = (
            scenario,
            spec.terms,
            parts,
            counted,
        )
        self.measures = measures = Measures.of(scenario, spec)
        self._rows = measures.rows
        self._sums = np.zeros((len(parts), len(self._rows), scenario.samples))
        self._steady, self._late = np.zeros((2, len(self._rows), len(counted)))
        self._columns: list[slice | Indices] = []
        for part in parts:
            columns = slice(part.start - parts[0].start, part.stop - parts[0].start)
            whole = counted[columns].all()  # a slice copies nothing
            self._columns.append(
                columns if whole else columns.start + counted[columns].nonzero()[0]
            )
        self._own = [each for each in measures.metrics.values() if isinstance(each, OwnMetric)]
        self._blocks_of: dict[str, list[Array]] = {s: [] for m in self._own for s in m.signals}
        self._kept: Arrays = {}
        self._last: Observation | None = None
        self._last_errors: list[Array] = []
        self.stable = np.ones(len(counted), dtype=bool)  # the runs that have not diverged
        self._seconds = 0.0

    def _add(self, row: int, powers: Array, start: int) -> None:
        """Count in a row's values (samples, runs), which begin at sample `start`."""
        values = self.measures.means[self._rows[row][1]].of_power(powers)
        window, remaining = self._scenario.steady_state, self._scenario.samples - start
        for sums, columns in zip(self._sums, self._columns, strict=True):
            sums[row, start : start + len(values)] = np.einsum("nr->n", values[:, columns])
        for total, length in ((self._steady, window), (self._late, (window + 1) // 2)):
            if remaining - length < len(values):
                total[row] += values[max(0, remaining - length) :].sum(axis=0) / length

    def measure(self, filter: Filter, block: Block, start: int) -> None:
        """Let the filter learn from the block that begins at sample `start`, and add it up."""
        metrics = self.measures.metrics
        if "test_mse" in metrics and self._scenario.is_tested_at(start):
            assert block.test
            errors = block.test.target - filter.answer(block.test.taps)
            self._kept["test_mse"] = power(errors).mean(axis=0)
        began = time.perf_counter()
        response = filter.advance(block)
        self._seconds += time.perf_counter() - began
        # NaN never leaves the state, so a block's last sample tells of all before it.
        self.stable &= np.isfinite(power(response.excess[-1:])[0])
        if response.deviation2 is not None:
            self.stable &= np.isfinite(response.deviation2[-1])
        self._last = seen = Observation(block, response, self._terms, self._kept)
        for row, (kind, name) in enumerate(self._rows):
            metric = metrics[name]
            if kind == "divisor" and metric.over:
                self._add(row, metric.over(seen), start)
            elif not isinstance(metric, OwnMetric):
                self._add(row, metric.function(seen, *metric.settings), start)
        for name, blocks in self._blocks_of.items():
            blocks.append(own.signal(name, seen))
        if (
            "nmsd" not in metrics
            and start + len(block.noise) > self._scenario.samples - _LAST_ERRORS
        ):
            self._last_errors.append(magnitude(seen.error))

    def measure_whole_runs(self) -> None:
        """Add up users' metrics, once it is known which runs have diverged."""
        for metric in self._own:
            values = np.zeros((self._scenario.samples, len(self.stable)))
            for run in np.flatnonzero(self._counted & self.stable).tolist():
                signals = [
                    np.concatenate([block[..., run] for block in self._blocks_of[name]])
                    for name in metric.signals
                ]
                values[:, run] = metric.of_run(
                    signals, self._parts[0].start + run, self._scenario.channels.outputs
                )
            self._add(self._rows.index(("metric", metric.name)), values, start=0)
        self._blocks_of.clear()

    def _plant_norm(self) -> Array:
        assert self._last and self._last.block.plant
        return np.sqrt(self._last.block.plant.power()[-1])

    def find_runaways(self, largest_noise: Array, largest_target: Array) -> None:
        """Count as diverged what has not overflowed yet, but is further off than noise explains."""
        if nmsd := self.measures.means.get("nmsd"):
            bound = _RUNAWAY * (1 + largest_noise / self._plant_norm())
            self.stable &= ~(nmsd.decibels(self._steady[0]) > 20 * np.log10(bound))
        else:
            errors = np.concatenate(self._last_errors)[-_LAST_ERRORS:]
            self.stable &= np.median(errors, axis=0) <= _RUNAWAY * largest_target

    def tallies(self) -> Iterator[Tally]:
        per_run = self._seconds / sum(map(len, self._parts))
        deviation = np.zeros((0, len(self.stable)))
        is_real = not self._scenario.channels.is_complex  # it serves the paper's test of bias
        if is_real and self._last and self._last.response.last_deviation is not None:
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
