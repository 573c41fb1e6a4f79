"""Trying a user's algorithm on a few runs of the real signals, outside the batches."""

import contextlib
import random
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from sovgm.base.errors import InputError, failures_explained, warn
from sovgm.experiment.filters.blockwise import BlockwiseFilter
from sovgm.experiment.filters.response import Asked, Filter, Response
from sovgm.experiment.filters.stepwise import StepwiseFilter
from sovgm.experiment.spec import Curve, Scenario
from sovgm.experiment.tasks.block import Block
from sovgm.filters.arrays import Array
from sovgm.filters.recursion import Recursion
from sovgm.filters.updates.plugin import MixedRuns, Plugin, place
from sovgm.filters.updates.plugin_class import ClassPlugin
from sovgm.filters.weights.running import Weighting

_SHARED = 3  # the first so many runs are in both companies
_COMPANIES = ([0, 1, 2, 3, 4, 5, 6], [0, 1, 2, 7, 8, 9, 10])
_PROBE_SAMPLES = 200
_BLOCK = 250


@contextlib.contextmanager
def _same_random_numbers() -> Iterator[None]:
    """A user's code may draw from the global generators. They are put back afterwards."""
    numpys, pythons = np.random.get_state(), random.getstate()
    np.random.seed(0)
    random.seed(0)
    try:
        yield
    finally:
        np.random.set_state(numpys)
        random.setstate(pythons)


def _responses(
    scenario: Scenario, recursion: Recursion, runs: list[int], samples: int
) -> Iterator[tuple[Block, Response]]:
    """The filter on these runs of the first group, for so many samples."""
    edges = {*range(0, samples, _BLOCK), samples}
    if scenario.change and scenario.change.at < samples:
        edges.add(scenario.change.at)
    path, asked = scenario.task.secondary_path, Asked(record=scenario.record)
    filter: Filter
    if path or asked.record or isinstance(recursion.update, ClassPlugin):
        filter = StepwiseFilter(recursion, path, len(runs), asked, watched=True)
    else:
        filter = BlockwiseFilter(recursion, "numpy", len(runs), asked)
    covered, span = range(max(runs) + 1), recursion.terms.span
    for whole in scenario.task.blocks(scenario, covered, span, sorted(edges)):
        signals = whole.taps, whole.noise, whole.clean
        block = Block(*(signal.take(runs, axis=-1) for signal in signals))  # type: ignore[arg-type]
        yield block, filter.advance(block)


def _response(scenario: Scenario, recursion: Recursion, runs: list[int], samples: int) -> Array:
    """The summed size of the output in each block, for the shared runs."""
    with _same_random_numbers(), np.errstate(all="ignore"):
        responses = _responses(scenario, recursion, runs, samples)
        sizes = [np.abs(response.excess + block.clean).sum(axis=0) for block, response in responses]
    return np.array(sizes)[:, :_SHARED]


def alike(first: Array, second: Array) -> bool:
    """Whether two responses differ by round-off at most."""
    return bool(np.allclose(first, second, rtol=1e-6, atol=0, equal_nan=True))


@failures_explained()
def probe(scenario: Scenario, recursion: Recursion) -> Array:
    """A short response, by which a worker shows that it runs the same code."""
    return _response(scenario, recursion, _COMPANIES[0], min(scenario.samples, _PROBE_SAMPLES))


def repeatable_probe(scenario: Scenario, recursion: Recursion) -> Array | None:
    """The `probe`, or None for code that draws random numbers of its own."""
    first = probe(scenario, recursion)
    return first if alike(first, probe(scenario, recursion)) else None


def _vet_recursion(curve: Curve, function: Callable[..., object], name: str) -> None:
    """Refuse one that mixes runs. Warn of one that never moves h, or does not repeat."""

    def response(runs: list[int]) -> Array:
        return _response(curve.scenario, curve.recursion, runs, curve.scenario.samples)

    first = response(_COMPANIES[0])
    if isinstance(curve.recursion.update, Plugin) and not first.any():
        warn(
            f"{place(function)}: {name} never moves h, and a function's output is h'u. "
            "For a filter with an output of its own, write a class"
        )
    if alike(first, response(_COMPANIES[1])):
        return
    if alike(first, response(_COMPANIES[0])):
        raise MixedRuns(function, name)
    warn(
        f"{place(function)}: {name} gives other numbers each time, so `check` cannot repeat it. "
        "What it keeps in a global or in its class leaks from one batch of runs into the next: "
        "keep all in `state` or in `self`, and seed any generator there"
    )


def _weight_mixes_runs(weighting: Weighting) -> bool:
    errors = np.outer([1, -1], np.logspace(-4, 4, 33)).ravel()

    def weights(others: float) -> Array:
        e = np.concatenate([errors, np.full(2 * len(errors), others)])
        scale = [np.ones_like(e)] if weighting.tracker else []
        with _same_random_numbers(), np.errstate(all="ignore"):
            rho = weighting.function(e, *scale, *weighting.arguments)
        return np.broadcast_to(rho, e.shape)[: len(errors)]

    small = weights(others=1e-6)
    return alike(small, weights(others=1e-6)) and not alike(small, weights(others=1e6))


@failures_explained()
def require_independent_runs(curves: Sequence[Curve]) -> None:
    """Refuse a user's code that gives a run another result in other company, however late."""
    by_length = sorted(curves, key=lambda curve: curve.scenario.samples)
    longest = {repr(curve.recursion): curve for curve in by_length if curve.plugin}
    for curve in longest.values():
        update, weighting = curve.recursion.update, curve.recursion.weighting
        if isinstance(update, ClassPlugin):
            _vet_recursion(curve, update.kind.update, update.kind.__name__)
        elif isinstance(update, Plugin):
            _vet_recursion(curve, update.function, update.function.__name__)
        elif _weight_mixes_runs(weighting):
            raise MixedRuns(weighting.function)


@failures_explained()
def require_records(curves: Sequence[Curve]) -> None:
    """Refuse a name in `record` that none of an experiment's plug-ins ever sets."""
    missing = list(curves[0].scenario.record) if curves else []
    for curve in (curve for curve in curves if curve.plugin and missing):
        scenario = curve.scenario
        with _same_random_numbers(), np.errstate(all="ignore"):
            for _, response in _responses(
                scenario, curve.recursion, _COMPANIES[0], scenario.samples
            ):
                missing = [name for name in missing if np.isnan(response.recorded[name]).all()]
                if not missing:
                    return
    if missing:
        raise InputError(
            f'record: no algorithm has {missing[0]!r}. A function sets state["{missing[0]}"], and '
            "a class has an attribute of that name"
        )
