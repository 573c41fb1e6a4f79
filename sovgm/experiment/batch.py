"""Simulating one batch of runs: the work that a worker does."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from sovgm.base import fingerprint
from sovgm.base.errors import RunError
from sovgm.experiment.spec import Scenario
from sovgm.experiment.tally import Sum, Tally
from sovgm.filters import allocation, backends
from sovgm.filters.state import Recursion, State, Trace
from sovgm.filters.volterra import Array
from sovgm.signals import streams

_BLOCK = {"numpy": 256, "numba": 2048}  # samples made and measured at a time


def core_version() -> str:
    """A hash of all our code that determines a batch's numbers."""
    ours = ("experiment/batch.py", "experiment/tally.py")
    return fingerprint.of_sources("filters/*.py", "signals/*.py", *ours)


@dataclass(frozen=True)
class Batch:
    """Some runs of one scenario, for algorithms that share its signals."""

    scenario: Scenario
    runs: range
    recursions: tuple[Recursion, ...]
    backend: str
    core: str


class _Meter:
    """Turns the traces of one algorithm into its tally, a block at a time."""

    def __init__(self, scenario: Scenario, counted: Any) -> None:
        self.scenario, self.counted = scenario, counted
        self.sums = np.zeros((2, scenario.samples))
        self.steady = np.zeros((3, len(counted)))
        self.finite = np.ones(len(counted), dtype=bool)
        self.seconds = 0.0
        self.late = (scenario.steady_state + 1) // 2
        count = counted.sum()
        self.columns = slice(count) if counted[:count].all() else counted  # a slice copies nothing

    def add(self, start: int, trace: Trace, plant_norm: float) -> None:
        deviation = np.sqrt(trace.norm2, out=trace.norm2)
        excess = np.square(trace.output, out=trace.output)
        # NaN never leaves the state, so a block's last sample tells of all before it.
        self.finite &= np.isfinite(deviation[-1] + excess[-1])
        stop, columns = start + len(excess), self.columns
        self.sums[0, start:stop] = np.einsum("nr->n", deviation[:, columns]) / plant_norm
        self.sums[1, start:stop] = np.einsum("nr->n", excess[:, columns])
        window = self.scenario.steady_state
        rows = (
            (deviation, window, plant_norm),
            (excess, window, 1),
            (deviation, self.late, plant_norm),
        )
        for total, (values, length, unit) in zip(self.steady, rows, strict=True):
            first = max(0, self.scenario.samples - length - start)
            total += values[first:].sum(axis=0) / (length * unit)

    def tally(self, deviation: Array, runs: int) -> Tally:
        last = deviation[:, self.counted] / self.scenario.final_plant.norm
        final = np.array([last.sum(axis=1), (last * last).sum(axis=1)])
        diverged = runs - int(self.counted.sum())
        return Tally(self.sums, self.steady[:, self.counted], final, diverged, self.seconds)


def simulate(batch: Batch) -> list[Tally]:
    """A tally for each algorithm of the batch."""
    if batch.core != core_version():
        raise RunError("a worker has another version of sovgm: install the same one everywhere")
    allocation.keep_heap()
    backends.settle(batch.backend, batch.recursions, streams.GROUP)
    # The kernel takes one group at a time, whose signals are then still in the cache.
    step = streams.GROUP if batch.backend == "numba" else len(batch.runs)
    sums = [Sum(batch.runs) for _ in batch.recursions]
    with np.errstate(all="ignore"):
        for start in range(0, len(batch.runs), step):
            part = replace(batch, runs=batch.runs[start : start + step])
            for total, tally in zip(sums, _tallies(part), strict=True):
                total.add(part.runs, tally)
    return [total.whole() for total in sums]


def _tallies(batch: Batch) -> Iterator[Tally]:
    runs = len(batch.runs)
    wanted = np.arange(runs + -runs % streams.GROUP) < runs  # whole groups are simulated
    measured = _measure(batch, batch.recursions, wanted)
    for recursion, (meter, state) in zip(batch.recursions, measured, strict=True):
        if not meter.finite[wanted].all():
            # Again without the runs that diverged, so that a curve has the same runs all along.
            ((meter, state),) = _measure(batch, [recursion], wanted & meter.finite)
        yield meter.tally(state.h, runs)


def _measure(
    batch: Batch, recursions: Sequence[Recursion], counted: Any
) -> list[tuple[_Meter, State]]:
    """Run the filters on the deviation h - h_o.

    The error d - u'h equals noise - u'(h - h_o). So a filter that starts at -h_o and is given
    the noise as its target makes the very same updates; its coefficients are the deviation and
    its output is the a priori error, up to sign. A change of plant shifts the coefficients.
    """
    scenario, advance = batch.scenario, backends.advance_function(batch.backend)
    filters = [(_Meter(scenario, counted), State.start(r, len(counted))) for r in recursions]
    takeovers = {0: scenario.plant}
    if scenario.change:
        takeovers[scenario.change.at] = scenario.change.plant
    edges = sorted(
        {*range(0, scenario.samples, _BLOCK[batch.backend]), *takeovers, scenario.samples}
    )
    lengths = [stop - start for start, stop in pairwise(edges)]
    signals = streams.blocks(
        scenario.input, scenario.noise, scenario.seed, batch.runs, scenario.plant.memory, lengths
    )
    plant = scenario.plant.times(0)
    for start, (x, noise) in zip(edges, signals, strict=False):
        if start in takeovers:
            previous, plant = plant, takeovers[start]
            for _, state in filters:
                state.h += (previous.coefficients - plant.coefficients)[:, None]
        for recursion, (meter, state) in zip(recursions, filters, strict=True):
            began = time.perf_counter()
            trace = advance(recursion, state, x, noise)
            meter.seconds += time.perf_counter() - began
            meter.add(start, trace, plant.norm)
    return filters
