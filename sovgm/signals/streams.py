"""Random numbers for which run r depends on the seed and r alone.

Runs come in groups of `GROUP`, and run r is column r % GROUP of the streams of group
r // GROUP. A stream is read in time order, so the length of a block does not matter either.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Protocol

import numpy as np

from sovgm.filters.volterra import Array

GROUP = 16

Draw = Callable[[int], Array]  # the next so many samples of one group: (samples, GROUP)


class Source(Protocol):
    """An input or a noise."""

    def sampler(self, first: np.random.Generator, second: np.random.Generator) -> Draw:
        """Start a signal. Each kind of variate must keep to one of the two streams."""


def _samplers(source: Source, seed: int, groups: range, role: int) -> list[Draw]:
    def stream(group: int, index: int) -> np.random.Generator:
        key = np.random.SeedSequence(seed, spawn_key=(group, role, index))
        return np.random.Generator(np.random.SFC64(key))

    return [source.sampler(stream(group, 0), stream(group, 1)) for group in groups]


def blocks(
    input: Source, noise: Source, seed: int, runs: range, memory: int, lengths: Sequence[int]
) -> Iterator[tuple[Array, Array]]:
    """Blocks of input and noise, for the whole groups that cover `runs`.

    Each block of input begins with the M - 1 samples before it, which are zero at the start.
    """
    groups = range(runs.start // GROUP, -(-runs.stop // GROUP))
    inputs, noises = _samplers(input, seed, groups, 0), _samplers(noise, seed, groups, 1)
    past = np.zeros((memory - 1, GROUP * len(groups)))
    for samples in lengths:
        x = np.empty((memory - 1 + samples, past.shape[1]))
        x[: memory - 1] = past
        np.concatenate([draw(samples) for draw in inputs], axis=1, out=x[memory - 1 :])
        past = x[samples:]
        parts = [draw(samples) for draw in noises]
        yield x, np.concatenate(parts, axis=1) if parts[1:] else parts[0]
