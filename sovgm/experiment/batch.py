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
    ours = ("experiment/batch.py", "experiment/metrics.py", "experiment/tally.py")
    return fingerprint.of_sources("filters/*.py", "signals/*.py", *ours)


@dataclass(frozen=True)
class Batch:
    """Some runs of one scenario, for algorithms that share its signals."""

    scenario: Scenario
    parts: tuple[range, ...]  # adjacent runs, which go together but are tallied apart
    recursions: tuple[Recursion, ...]
    backend: str
    core: str

    @property
    def runs(self) -> range:
        return range(self.parts[0].start, self.parts[-1].stop)


class _Meter:
    """Turns the traces of one algorithm into a tally per part, a block at a time."""

    def __init__(self, batch: Batch, counted: Any) -> None:
        self.scenario, self.parts = batch.scenario, batch.parts
        self.sums = np.zeros((len(self.parts), 2, self.scenario.samples))
        self.steady = np.zeros((3, len(counted)))
        self.finite = np.ones(len(counted), dtype=bool)
        self.seconds = 0.0
        self.late = (self.scenario.steady_state + 1) // 2
        self.columns: list[Any] = []
        for part in self.parts:
            own = slice(part.start - batch.runs.start, part.stop - batch.runs.start)
            # A slice copies nothing.
            self.columns.append(
                own if counted[own].all() else own.start + counted[own].nonzero()[0]
            )

    def add(self, start: int, trace: Trace, plant_norm: float) -> None:
        nmsd = self.scenario.means["nmsd"].of_power(trace.norm2 / plant_norm**2)
        excess = np.square(trace.output, out=trace.output)
        # NaN never leaves the state, so a block's last sample tells of all before it.
        self.finite &= np.isfinite(nmsd[-1] + excess[-1])
        stop = start + len(excess)
        for sums, columns in zip(self.sums, self.columns, strict=True):
            sums[0, start:stop] = np.einsum("nr->n", nmsd[:, columns])
            sums[1, start:stop] = np.einsum("nr->n", excess[:, columns])
        window = self.scenario.steady_state
        rows = ((nmsd, window), (excess, window), (nmsd, self.late))
        for total, (values, length) in zip(self.steady, rows, strict=True):
            first = max(0, self.scenario.samples - length - start)
            total += values[first:].sum(axis=0) / length

    def tallies(self, deviation: Array) -> Iterator[Tally]:
        per_run = self.seconds / sum(map(len, self.parts))
        for part, sums, columns in zip(self.parts, self.sums, self.columns, strict=True):
            last = deviation[:, columns] / self.scenario.final_plant.norm
            final = np.array([last.sum(axis=1), (last * last).sum(axis=1)])
            diverged = len(part) - last.shape[1]
            yield Tally(sums, self.steady[:, columns], final, diverged, per_run * len(part))


def simulate(batch: Batch) -> list[Tally]:
    """The tally of each part, for each algorithm in turn."""
    if batch.core != core_version():
        raise RunError("a worker has another version of sovgm: install the same one everywhere")
    allocation.keep_heap()
    backends.settle(batch.backend, batch.recursions, streams.GROUP)
    with np.errstate(all="ignore"):
        if batch.backend == "numpy":
            return list(_tallies(batch))
        # The kernel takes one group at a time, whose signals are then still in the cache.
        (runs,) = batch.parts
        sums = [Sum(runs) for _ in batch.recursions]
        for start in range(0, len(runs), streams.GROUP):
            group = replace(batch, parts=(runs[start : start + streams.GROUP],))
            for total, tally in zip(sums, _tallies(group), strict=True):
                total.add(group.runs, tally)
    return [total.whole() for total in sums]


def _tallies(batch: Batch) -> Iterator[Tally]:
    runs = len(batch.runs)
    wanted = np.arange(runs + -runs % streams.GROUP) < runs  # whole groups are simulated
    measured = _measure(batch, batch.recursions, wanted)
    for recursion, (meter, state) in zip(batch.recursions, measured, strict=True):
        if not meter.finite[wanted].all():
            # Again without the runs that diverged, so that a curve has the same runs all along.
            ((meter, state),) = _measure(batch, [recursion], wanted & meter.finite)
        yield from meter.tallies(state.h)


def _measure(
    batch: Batch, recursions: Sequence[Recursion], counted: Any
) -> list[tuple[_Meter, State]]:
    """Run the filters on the deviation h - h_o.

    The error d - u'h equals noise - u'(h - h_o). So a filter that starts at -h_o and is given
    the noise as its target makes the very same updates; its coefficients are the deviation and
    its output is the a priori error, up to sign. A change of plant shifts the coefficients.
    """
    scenario, advance = batch.scenario, backends.advance_function(batch.backend)
    filters = [(_Meter(batch, counted), State.start(r, len(counted))) for r in recursions]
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
