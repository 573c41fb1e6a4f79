"""Trying a user's algorithm on a few runs of the real signals, outside the batches."""

import contextlib
import random
from collections.abc import Iterator, Sequence

import numpy as np

from sovgm.base.errors import failures_explained
from sovgm.experiment.spec import Curve, Scenario
from sovgm.experiment.tasks.identification import Truth
from sovgm.filters.arrays import Array
from sovgm.filters.loop import Loop
from sovgm.filters.recursion import Recursion
from sovgm.filters.running_weight import Weighting
from sovgm.filters.terms import delay_line
from sovgm.filters.updates.plugin import MixedRuns, Plugin
from sovgm.signals import streams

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


def _response(scenario: Scenario, recursion: Recursion, runs: list[int], samples: int) -> Array:
    """The summed size of the output in each block, for the shared runs."""
    truth, engine = Truth(scenario, range(1)), Loop(recursion, recursion.start(len(runs)))
    change = [scenario.change.at] if scenario.change and scenario.change.at < samples else []
    edges = sorted({*range(0, samples, _BLOCK), *change, samples})
    span, lengths = max(truth.terms.span, recursion.terms.span), np.diff(edges).tolist()
    blocks = streams.blocks(scenario.input, scenario.noise, scenario.seed, range(1), span, lengths)
    sizes = []
    with _same_random_numbers(), np.errstate(all="ignore"):
        for start, (x, noise) in zip(edges, blocks, strict=False):
            truth.next_block(start, len(noise))
            taps = delay_line(x, span)
            d = noise + truth.output(
                np.broadcast_to(truth.base, (len(noise), *truth.base.shape)), taps
            )
            output = engine.advance(taps[..., runs], d[:, runs], distances=False).output
            sizes.append(np.abs(output[:, :_SHARED]).sum(axis=0))
    return np.array(sizes)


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


def _recursion_mixes_runs(scenario: Scenario, recursion: Recursion) -> bool:
    def response(runs: list[int]) -> Array:
        return _response(scenario, recursion, runs, scenario.samples)

    first = response(_COMPANIES[0])
    if alike(first, response(_COMPANIES[1])):
        return False
    return alike(first, response(_COMPANIES[0]))  # otherwise it is random, and cannot be judged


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
        if not isinstance(update, Plugin):
            if _weight_mixes_runs(weighting):
                raise MixedRuns(weighting.function)
        elif _recursion_mixes_runs(curve.scenario, curve.recursion):
            raise MixedRuns(update.function)
