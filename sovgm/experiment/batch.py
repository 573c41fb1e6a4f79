"""Simulating one batch of runs: a task, its filters and their meters. It is what a worker does."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sovgm import backends
from sovgm.base import fingerprint
from sovgm.base.blas import one_blas_thread
from sovgm.base.errors import RunError
from sovgm.experiment import vetting
from sovgm.experiment.filters.blockwise import BlockwiseFilter
from sovgm.experiment.filters.response import Asked, Filter
from sovgm.experiment.filters.stepwise import StepwiseFilter
from sovgm.experiment.metrics.definitions import METRICS
from sovgm.experiment.metrics.measures import Measures
from sovgm.experiment.metrics.meter import Meter
from sovgm.experiment.metrics.tally import Sum, Tally
from sovgm.experiment.spec import Scenario
from sovgm.filters.arrays import Array, Mask, keep_heap
from sovgm.filters.recursion import Recursion
from sovgm.filters.updates import rls_block
from sovgm.filters.updates.plugin_class import ClassPlugin
from sovgm.filters.updates.rls import Rls
from sovgm.filters.volterra.terms import ORDERS
from sovgm.signals import noise, streams

# Samples made and measured at a time. A run of the default length is one compiled block.
_BLOCK = {"numpy": 256, "numba": 3000}
_HISTORY_BLOCK = 32  # where a metric needs h at every sample
_MOVING_VALUES = 4096  # of one run's plant, in a block


def core_version() -> str:
    """A hash of all our code that determines a batch's numbers."""
    ours = [f"experiment/{name}.py" for name in ("batch", "tasks/*", "filters/*", "metrics/*")]
    return fingerprint.of_sources("filters/**/*.py", "compiled/*.py", "signals/*.py", *ours)


@dataclass(frozen=True)
class Batch:
    """Some runs of one scenario, for algorithms that share its signals."""

    scenario: Scenario
    parts: tuple[range, ...]  # adjacent runs, which go together but are tallied apart
    recursions: tuple[Recursion, ...]
    backend: str
    core: str
    # For each algorithm, the `vetting.probe` that a worker must repeat, if there is one.
    probes: tuple[Array | None, ...] = ()

    @property
    def runs(self) -> range:
        return range(self.parts[0].start, self.parts[-1].stop)


def _one_blas_thread(batch: Batch) -> contextlib.AbstractContextManager[None]:
    """Only the block form of RLS calls BLAS. Other batches need not wait for each other."""
    if any(rls_block.is_faster(recursion, streams.GROUP) for recursion in batch.recursions):
        return one_blas_thread()
    return contextlib.nullcontext()


def _require_same_code(batch: Batch) -> None:
    if batch.core != core_version():
        raise RunError("a worker has another version of sovgm: install the same one everywhere")
    for recursion, expected in zip(batch.recursions, batch.probes, strict=False):
        if expected is None:
            continue
        if not vetting.alike(expected, vetting.probe(batch.scenario, recursion)):
            raise RunError(
                "your plug-in gives other numbers on a worker than here: the worker has another "
                "copy of a data file that it reads, or of a module that it imports. Make them "
                "equal, and start the workers again"
            )


def simulate(batch: Batch) -> list[Tally]:
    """The tally of each part, for each algorithm in turn."""
    _require_same_code(batch)
    keep_heap()
    for recursion in batch.recursions:
        backends.load(batch.backend, recursion, streams.GROUP)
    with np.errstate(all="ignore"), _one_blas_thread(batch):
        if batch.backend == "numpy":
            return list(_tallies(batch))
        # The kernel takes one group at a time, whose signals are then still in the cache.
        (runs,) = batch.parts
        scenario = replace(batch.scenario, noise=noise.compiled(batch.scenario.noise))
        sums = [Sum(runs) for _ in batch.recursions]
        for start in range(0, len(runs), streams.GROUP):
            group = replace(batch, scenario=scenario, parts=(runs[start : start + streams.GROUP],))
            for total, tally in zip(sums, _tallies(group), strict=True):
                total.add(group.runs, tally)
    return [total.whole() for total in sums]


def _tallies(batch: Batch) -> Iterator[Tally]:
    runs = len(batch.runs)
    wanted = np.arange(runs + -runs % streams.GROUP) < runs  # whole groups are simulated
    meters = _measure(batch, batch.recursions, wanted)
    for recursion, meter in zip(batch.recursions, meters, strict=True):
        if not (sound := wanted & meter.sound).any():
            measures = Measures.of(batch.scenario, recursion)
            meter = Meter(batch.scenario, measures, batch.parts, sound)
        elif (sound != wanted).any():
            # Again without the runs that diverged, so that a curve has the same runs all along.
            (meter,) = _measure(batch, [recursion], sound)
        yield from meter.tallies()


def _edges(scenario: Scenario, backend: str) -> list[int]:
    """Where blocks begin and end. It depends on nothing else in the batch, as sums do on it."""
    step, plant = _BLOCK[backend], scenario.task.plant_terms(scenario)
    if plant and (scenario.drift or scenario.task.plugin):
        step = min(step, max(8, _MOVING_VALUES // plant.size))
    needs = {need for name in scenario.metrics for need in METRICS[name].needs}
    if needs & {"posterior", *ORDERS}:
        step = min(step, _HISTORY_BLOCK)
    edges = {*range(0, scenario.samples, step), scenario.samples}
    if scenario.change:
        edges.add(scenario.change.at)
    if scenario.test:
        edges.update(range(0, scenario.samples, scenario.test.every))
        edges.add(scenario.samples - scenario.steady_state)
    return sorted(edges)


def _filter(batch: Batch, recursion: Recursion, runs: int, asked: Asked) -> Filter:
    path = batch.scenario.task.secondary_path
    if path or asked.record or isinstance(recursion.update, ClassPlugin):
        return StepwiseFilter(recursion, path, runs, asked)
    return BlockwiseFilter(recursion, batch.backend, runs, asked)


def _peaks(signal: Array) -> Array:
    """Each run's largest size. Turned first, as NumPy is slow to reduce rows of one group."""
    return np.ascontiguousarray(np.abs(signal).T).max(axis=1)


def _measure(batch: Batch, recursions: Sequence[Recursion], counted: Mask) -> list[Meter]:
    """Each filter's meter, after the last sample."""
    scenario, runs, edges = batch.scenario, len(counted), _edges(batch.scenario, batch.backend)
    filters, meters, unstable, watches_target = [], [], [], False
    for recursion in recursions:
        measures = Measures.of(scenario, recursion)
        filters.append(_filter(batch, recursion, runs, measures.asked))
        meters.append(Meter(scenario, measures, batch.parts, counted))
        # Least squares has no step size to be too large: however far off, it follows the noise.
        if scenario.task.secondary_path or not isinstance(recursion.update, Rls):
            unstable.append(meters[-1])
            watches_target |= "nmsd" not in measures.means

    span = max(recursion.terms.span for recursion in recursions)
    largest_noise, largest_target = np.zeros((2, runs))
    blocks = scenario.task.blocks(scenario, batch.runs, span, edges)
    for start, block in zip(edges, blocks, strict=False):
        for filter, meter in zip(filters, meters, strict=True):
            meter.measure(filter, block, start)
        if unstable:
            largest_noise = np.maximum(largest_noise, _peaks(block.noise))
        if watches_target:
            largest_target = np.maximum(largest_target, _peaks(block.d))
    for meter in unstable:
        meter.find_runaways(largest_noise, largest_target)
    return meters
