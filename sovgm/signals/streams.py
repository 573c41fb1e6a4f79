"""Random numbers for which run r depends on the seed and r alone.

Runs come in groups of `GROUP`, and run r is column r % GROUP of the streams of group
r // GROUP. A stream is read in time order, so the length of a block does not matter either.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Protocol

import numpy as np

from sovgm.filters.arrays import Array
from sovgm.filters.volterra.terms import delay_line

GROUP = 16

Draw = Callable[[int], Array]  # the next so many samples of one group: (samples, GROUP)


class Source(Protocol):
    """An input or a noise."""

    def sampler(self, first: np.random.Generator, second: np.random.Generator) -> Draw:
        """Start a signal. Each kind of variate must keep to one of the two streams."""


INPUT, NOISE, PLANT, DRIFT, INPUT_NOISE, TEST, TASK = range(7)  # the roles of streams


def groups(runs: range) -> range:
    """The whole groups that cover `runs`."""
    return range(runs.start // GROUP, -(-runs.stop // GROUP))


def generators(seed: int, runs: range, role: int, index: int = 0) -> list[np.random.Generator]:
    """A stream for each group."""
    keys = (np.random.SeedSequence(seed, spawn_key=(group, role, index)) for group in groups(runs))
    return [np.random.Generator(np.random.SFC64(key)) for key in keys]


def signal(source: Source, seed: int, runs: range, role: int) -> Draw:
    """Start a signal in the whole groups that cover `runs`, which stand side by side."""
    first, second = (generators(seed, runs, role, index) for index in (0, 1))
    draws = list(map(source.sampler, first, second))
    if len(draws) == 1:
        return draws[0]
    return lambda samples: np.concatenate([draw(samples) for draw in draws], axis=1)


class DelayLine:
    """The taps of a signal that comes in blocks, and is zero before the first."""

    def __init__(self, span: int) -> None:
        self._span = span
        self._past: Array | None = None

    def extended(self, x: Array) -> Array:
        """The block (samples, runs) after the span - 1 samples before it."""
        past = np.zeros((self._span - 1, x.shape[1])) if self._past is None else self._past
        whole = np.concatenate([past, x])
        self._past = whole[len(x) :]
        return whole

    def taps(self, x: Array) -> Array:
        """The block's taps, as (span, samples, runs)."""
        return delay_line(self.extended(x), self._span)


def blocks(
    input: Source, noise: Source, seed: int, runs: range, memory: int, lengths: Sequence[int]
) -> Iterator[tuple[Array, Array]]:
    """Blocks of input and noise, for the whole groups that cover `runs`.

    Each block of input begins with the M - 1 samples before it, which are zero at the start.
    """
    inputs, noises = signal(input, seed, runs, INPUT), signal(noise, seed, runs, NOISE)
    line = DelayLine(memory)
    for samples in lengths:
        yield line.extended(inputs(samples)), noises(samples)
