"""Random numbers for which run r depends on the seed and r alone.

Runs come in groups of `GROUP`, and run r is column r % GROUP of the streams of group
r // GROUP. A stream is read in time order, so the length of a block does not matter either.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Protocol

import numpy as np

from sovgm.filters.arrays import Array

GROUP = 16

Draw = Callable[[int], Array]  # the next so many samples of one group: (samples, GROUP)


class Source(Protocol):
    """An input or a noise."""

    def sampler(self, first: np.random.Generator, second: np.random.Generator) -> Draw:
        """Start a signal. Each kind of variate must keep to one of the two streams."""


INPUT, NOISE, PLANT, DRIFT = range(4)  # the roles of streams


def groups(runs: range) -> range:
    """The whole groups that cover `runs`."""
    return range(runs.start // GROUP, -(-runs.stop // GROUP))


def generators(seed: int, runs: range, role: int, index: int = 0) -> list[np.random.Generator]:
    """A stream for each group."""
    keys = (np.random.SeedSequence(seed, spawn_key=(group, role, index)) for group in groups(runs))
    return [np.random.Generator(np.random.SFC64(key)) for key in keys]


def _samplers(source: Source, seed: int, runs: range, role: int) -> list[Draw]:
    return list(map(source.sampler, *(generators(seed, runs, role, index) for index in (0, 1))))


def blocks(
    input: Source, noise: Source, seed: int, runs: range, memory: int, lengths: Sequence[int]
) -> Iterator[tuple[Array, Array]]:
    """Blocks of input and noise, for the whole groups that cover `runs`.

    Each block of input begins with the M - 1 samples before it, which are zero at the start.
    """
    inputs, noises = _samplers(input, seed, runs, INPUT), _samplers(noise, seed, runs, NOISE)
    past = np.zeros((memory - 1, GROUP * len(inputs)))
    for samples in lengths:
        x = np.empty((memory - 1 + samples, past.shape[1]))
        x[: memory - 1] = past
        np.concatenate([draw(samples) for draw in inputs], axis=1, out=x[memory - 1 :])
        past = x[samples:]
        parts = [draw(samples) for draw in noises]
        yield x, np.concatenate(parts, axis=1) if parts[1:] else parts[0]
