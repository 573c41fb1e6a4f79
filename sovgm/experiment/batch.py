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
from sovgm.experiment.filters import starting
from sovgm.experiment.metrics.meter import Meter
from sovgm.experiment.metrics.tally import Sum, Tally
from sovgm.experiment.progress import BatchProgress
from sovgm.experiment.spec import Scenario
from sovgm.filters.arrays import Array, Mask, keep_heap
from sovgm.filters.channels import magnitude
from sovgm.filters.own.mixed_runs import alike
from sovgm.filters.own.one_run import OneRun
from sovgm.filters.own.python_run import LeftToPython
from sovgm.filters.recursion import FilterSpec, Recursion
from sovgm.filters.updates import rls_block
from sovgm.signals.streams import GROUP

# Samples made and measured at a time. A run of the default length is one compiled block.
_BLOCK = {"numpy": 256, "numba": 3000}
_HISTORY_BLOCK = 32  # where a metric needs h at every sample
_CONTROL_BLOCK = 1000  # noise control holds a block of each diagonal of the kernels
_INPUTS_BLOCK = 500  # the taps of several inputs are copied into one array
_MOVING_VALUES = 4096  # of one run's plant, in a block


@dataclass(frozen=True)
class Batch:
    """Some runs of one scenario, for algorithms that share its signals."""

    scenario: Scenario
    parts: tuple[range, ...]  # adjacent runs, which go together but are tallied apart
    filters: tuple[FilterSpec, ...]
    backend: str
    version: str  # the hash of the sender's source
    # For each algorithm, the `vetting.probe` that a worker must repeat, if there is one.
    probes: tuple[Array | None, ...] = ()
    vets: bool = False  # whether users' algorithms are checked for sums across runs
    progress: BatchProgress | None = None

    @property
    def runs(self) -> range:
        return range(self.parts[0].start, self.parts[-1].stop)


def _one_blas_thread(batch: Batch) -> contextlib.AbstractContextManager[None]:
    """Of our filters only RLS in blocks multiplies matrices, so others need no limit."""
    for spec in batch.filters:
        if not isinstance(spec, Recursion) or rls_block.is_faster(spec, GROUP):
            return one_blas_thread()
    return contextlib.nullcontext()


def _require_same_code(batch: Batch) -> None:
    if batch.version != fingerprint.of_package():
        raise RunError("a worker has another version of sovgm: install the same one everywhere")
    for spec, expected in zip(batch.filters, batch.probes, strict=False):
        if expected is not None and not alike(expected, vetting.probe(batch.scenario, spec)):
            raise RunError(
                "your plug-in gives other numbers on a worker than here: the worker has another "
                "copy of a data file that it reads, or of a module that it imports. Make them "
                "equal, and start the workers again"
            )


def simulate(batch: Batch) -> list[Tally]:
    """The tally of each part, for each algorithm in turn."""
    _require_same_code(batch)
    keep_heap()
    with np.errstate(all="ignore"), _one_blas_thread(batch):
        if batch.backend == "numpy":
            # One run alone has other round-off, which a later run must not owe to its batch.
            least = 2 if batch.runs.start else 1
            return list(_tallies(batch, max(least, len(batch.runs))))
        # The kernel takes one group at a time, whose signals are then still in the cache.
        (runs,) = batch.parts
        input, noise = batch.scenario.input.compiled(), batch.scenario.noise.compiled()
        scenario = replace(batch.scenario, input=input, noise=noise)
        sums = [Sum(runs) for _ in batch.filters]
        for start in range(0, len(runs), GROUP):
            group = replace(batch, scenario=scenario, parts=(runs[start : start + GROUP],))
            for total, tally in zip(sums, _compiled_tallies(group), strict=True):
                total.add(group.runs, tally)
    return [total.whole() for total in sums]


def _compiled_tallies(group: Batch) -> list[Tally]:
    """A kernel with lanes needs a whole group's signals, however few runs are wanted."""
    runs, has_path = len(group.runs), bool(group.scenario.task.path)
    widths = [max(runs, backends.width(spec, runs, has_path)) for spec in group.filters]
    tallies = {}
    for width in set(widths):
        same = (spec for spec, each in zip(group.filters, widths, strict=True) if each == width)
        tallies[width] = _tallies(replace(group, filters=tuple(same)), width)
    return [next(tallies[width]) for width in widths]


def _tallies(batch: Batch, width: int) -> Iterator[Tally]:
    """`width` runs are simulated, of which the batch's own are the first."""
    wanted = np.arange(width) < len(batch.runs)
    for spec, meter in zip(batch.filters, _meters(batch, batch.filters, wanted), strict=True):
        if not (stable := wanted & meter.stable).any():
            meter = Meter(batch.scenario, spec, batch.parts, stable)
        elif (stable != wanted).any():
            # Again without the runs that diverged, so that a curve has the same runs all along.
            (meter,) = _meters(replace(batch, progress=None), [spec], stable)
        yield from meter.tallies()


def _meters(batch: Batch, specs: Sequence[FilterSpec], counted: Mask) -> list[Meter]:
    """`_measure`, begun again in Python for a class whose compiled form has raised an error."""
    try:
        return _measure(batch, specs, counted)
    except LeftToPython as left:
        failed: OneRun = left.args[0]
        specs = [replace(failed, may_compile=False) if spec is failed else spec for spec in specs]
        return _meters(batch, specs, counted)


def _edges(scenario: Scenario, backend: str) -> list[int]:
    """Where blocks begin and end. It depends on nothing else in the batch, as sums do on it."""
    step, plant = _BLOCK[backend], scenario.task.plant_terms(scenario)
    if plant and scenario.task.plant_moves(scenario):
        step = min(step, max(8, _MOVING_VALUES // plant.size))
    if scenario.channels.inputs:
        step = min(step, _INPUTS_BLOCK)
    if scenario.task.path:
        step = min(step, _CONTROL_BLOCK)
    if {"posterior", "history"} & {need for metric in scenario.metrics for need in metric.needs}:
        step = min(step, _HISTORY_BLOCK)
    edges = {*range(0, scenario.samples, step), scenario.samples}
    if scenario.change:
        edges.add(scenario.change.at)
    if scenario.test:
        edges.update(range(0, scenario.samples, scenario.test.every))
        edges.add(scenario.samples - scenario.steady_state)
    return sorted(edges)


def _peaks(signal: Array) -> Array:
    """Each run's largest size. Turned first, as NumPy is slow to reduce rows of one group."""
    return np.ascontiguousarray(magnitude(signal).T).max(axis=1)


def _may_run_away(spec: FilterSpec, scenario: Scenario) -> bool:
    """Least squares has no step size to be too large: however far off, it follows the noise."""
    is_rls = isinstance(spec, Recursion) and spec.update.theory == "rls"
    return bool(scenario.task.path) or not is_rls


def _measure(batch: Batch, specs: Sequence[FilterSpec], counted: Mask) -> list[Meter]:
    """Each filter's meter, after the last sample."""
    scenario, edges = batch.scenario, _edges(batch.scenario, batch.backend)
    runs = range(batch.runs.start, batch.runs.start + len(counted))
    meters = [Meter(scenario, spec, batch.parts, counted) for spec in specs]
    pairs = list(zip(specs, meters, strict=True))
    filters = [
        starting.start(s, scenario, runs, batch.backend, m.measures.extras) for s, m in pairs
    ]
    watched = [meter for spec, meter in pairs if _may_run_away(spec, scenario)]
    watches_target = any("nmsd" not in meter.measures.metrics for meter in watched)
    largest_noise, largest_target = np.zeros((2, len(runs)))
    blocks = scenario.task.blocks(scenario, runs, max(spec.terms.span for spec in specs), edges)
    for start, block in zip(edges, blocks, strict=False):
        for filter, meter in zip(filters, meters, strict=True):
            meter.measure(filter, block, start)
            if batch.progress:
                batch.progress.add(len(batch.runs) * len(block.noise) / scenario.samples)
        if watched:
            largest_noise = np.maximum(largest_noise, _peaks(block.noise))
        if watches_target:
            largest_target = np.maximum(largest_target, _peaks(block.d))
    for meter in watched:
        meter.find_runaways(largest_noise, largest_target)
    for filter, (spec, meter) in zip(filters, pairs, strict=True):
        meter.measure_whole_runs()
        if batch.vets and runs.start == 0:
            vetting.after_the_runs(filter, spec, block, scenario.samples)
    return meters
