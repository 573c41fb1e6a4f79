"""Simulating one batch of runs: the work that a worker does."""

import contextlib
import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from threadpoolctl import ThreadpoolController

from sovgm import backends
from sovgm.base import fingerprint
from sovgm.base.errors import RunError
from sovgm.experiment import vetting
from sovgm.experiment.metrics.meter import Meter
from sovgm.experiment.metrics.tally import Sum, Tally
from sovgm.experiment.spec import Scenario
from sovgm.experiment.tasks.identification import Follower, Truth
from sovgm.filters.arrays import Array, Mask, keep_heap
from sovgm.filters.recursion import Recursion
from sovgm.filters.terms import delay_line
from sovgm.filters.updates import rls_block
from sovgm.filters.updates.rls import Rls
from sovgm.signals import streams

# Samples made and measured at a time. A run of the default length is one compiled block.
_BLOCK = {"numpy": 256, "numba": 3000}
_DRIFT_VALUES = 4096  # of one run's plant, in a block

_blas_in_use = threading.Lock()  # its number of threads is global


def core_version() -> str:
    """A hash of all our code that determines a batch's numbers."""
    ours = [f"experiment/{name}.py" for name in ("batch", "meter", "metrics", "tally", "truth")]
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


@contextlib.contextmanager
def _one_blas_thread(batch: Batch) -> Iterator[None]:
    """BLAS rounds by its number of threads, and no result may depend on where it was computed."""
    if not any(rls_block.is_faster(recursion, streams.GROUP) for recursion in batch.recursions):
        yield
        return
    with _blas_in_use, ThreadpoolController().limit(limits=1):
        yield


def simulate(batch: Batch) -> list[Tally]:
    """The tally of each part, for each algorithm in turn."""
    if batch.core != core_version():
        raise RunError("a worker has another version of sovgm: install the same one everywhere")
    for recursion, expected in zip(batch.recursions, batch.probes, strict=False):
        if expected is None:
            continue
        if not vetting.alike(expected, vetting.probe(batch.scenario, recursion)):
            raise RunError(
                "your algorithm gives other numbers on a worker than here: the worker has another "
                "copy of a data file that it reads, or of a module that it imports. Make them "
                "equal, and start the workers again"
            )
    keep_heap()
    for recursion in batch.recursions:
        backends.load(batch.backend, recursion, streams.GROUP)
    with np.errstate(all="ignore"), _one_blas_thread(batch):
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
    for recursion, (meter, deviation) in zip(batch.recursions, measured, strict=True):
        if not (sound := wanted & meter.sound).any():
            meter = Meter(batch.scenario, batch.parts, sound)
        elif (sound != wanted).any():
            # Again without the runs that diverged, so that a curve has the same runs all along.
            ((meter, deviation),) = _measure(batch, [recursion], sound)
        yield from meter.tallies(deviation)


def _edges(scenario: Scenario, backend: str) -> list[int]:
    """Where blocks begin and end. It depends on nothing else in the batch, as sums do on it."""
    step = _BLOCK[backend]
    if scenario.drift:
        step = min(step, max(8, _DRIFT_VALUES // scenario.terms.size))
    change = [scenario.change.at] if scenario.change else []
    return sorted({*range(0, scenario.samples, step), *change, scenario.samples})


def _measure(
    batch: Batch, recursions: Sequence[Recursion], counted: Mask
) -> list[tuple[Meter, Array]]:
    """Each filter's meter, and its last deviation relative to the plant's norm."""
    scenario, truth = batch.scenario, Truth(batch.scenario, batch.runs)
    followers = [Follower(recursion, batch.backend, truth) for recursion in recursions]
    meters = [Meter(scenario, batch.parts, counted) for _ in recursions]
    # Least squares has no step size to be too large: however far off, it only follows the noise.
    unstable = [m for m, r in zip(meters, recursions, strict=True) if not isinstance(r.update, Rls)]
    edges, largest_noise = _edges(scenario, batch.backend), np.zeros(len(counted))
    span = max(each.span for each in (truth.terms, *(r.terms for r in recursions)))
    lengths = [stop - start for start, stop in pairwise(edges)]
    signals = streams.blocks(
        scenario.input, scenario.noise, scenario.seed, batch.runs, span, lengths
    )
    for start, (x, noise) in zip(edges, signals, strict=False):
        truth.next_block(start, len(noise))
        taps, plant_power = delay_line(x, span), truth.power()
        if unstable:
            # Turned first, as NumPy is slow to reduce rows as short as a group.
            peaks = np.ascontiguousarray(np.abs(noise).T).max(axis=1)
            largest_noise = np.maximum(largest_noise, peaks)
        for follower, meter in zip(followers, meters, strict=True):
            began = time.perf_counter()
            errors = follower.advance(taps, noise)
            meter.seconds += time.perf_counter() - began
            meter.add(start, errors, noise, plant_power)
    norm = np.sqrt(plant_power[-1])
    for meter in unstable:
        meter.find_runaways(largest_noise / norm)
    return [(m, each.deviation() / norm) for m, each in zip(meters, followers, strict=True)]
