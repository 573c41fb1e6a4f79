"""Deterministic series of zero mean and unit variance, which each run starts somewhere else."""

import functools
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from sovgm.base.errors import InputError
from sovgm.filters.arrays import Array
from sovgm.signals.streams import GROUP, Draw

_TRANSIENT = 500  # samples that a chaotic series takes to reach its attractor
_PILOT = 4000  # samples in each run of the group from which its mean and deviation are taken
_STEPS = 4  # of the Mackey-Glass equation, in a unit of time


@dataclass(frozen=True)
class Tones:
    """A sum of sinusoids, each of random phase. Frequencies are in cycles per sample."""

    frequencies: tuple[float, ...]
    amplitudes: tuple[float, ...]

    def sampler(self, first: Generator, second: Generator) -> Draw:
        phases, position = first.random((len(self.frequencies), GROUP)), 0
        sizes = math.sqrt(2) * np.array(self.amplitudes) / math.hypot(*self.amplitudes)

        def draw(n: int) -> Array:
            nonlocal position
            times, x = np.arange(position, position + n)[:, None], np.zeros((n, GROUP))
            for frequency, size, phase in zip(self.frequencies, sizes, phases, strict=True):
                x += size * np.sin(2 * np.pi * (frequency * times + phase))
            position += n
            return x

        return draw


class Chaotic(ABC):
    """Only + - * / move it on, so that every machine follows the same orbit."""

    @abstractmethod
    def orbit(self, random: Generator) -> Draw:
        """The series as its equation gives it, from a random start."""

    def sampler(self, first: Generator, second: Generator) -> Draw:
        draw, (mean, deviation) = self.orbit(first), moments(self)
        draw(_TRANSIENT)
        return lambda n: (draw(n) - mean) / deviation


@functools.lru_cache(maxsize=32)
def moments(series: Chaotic) -> tuple[float, float]:
    """The mean and the deviation on the attractor, from one fixed simulation."""
    values = series.orbit(np.random.default_rng(0))(_TRANSIENT + _PILOT)[_TRANSIENT:]
    if values[_PILOT // 2 :].std() < 1e-3:
        raise InputError("with these settings the series comes to rest: choose larger ones")
    return float(values.mean()), float(values.std())


@dataclass(frozen=True)
class Logistic(Chaotic):
    """x(n+1) = growth x(n) (1 - x(n))."""

    growth: float

    def orbit(self, random: Generator) -> Draw:
        x = random.uniform(0.1, 0.9, GROUP)

        def draw(n: int) -> Array:
            nonlocal x
            values = np.empty((n, GROUP))
            for row in values:
                # Round-off could otherwise land on the fixed point 0.
                row[:] = x = np.maximum(self.growth * x * (1 - x), 1e-15)
            return values

        return draw


@dataclass(frozen=True)
class MackeyGlass(Chaotic):
    """dx/dt = 0.2 x(t - tau) / (1 + x(t - tau)^10) - 0.1 x(t), sampled every `period`."""

    tau: int
    period: int

    def orbit(self, random: Generator) -> Draw:
        from scipy.signal import lfilter

        history = np.tile(random.uniform(0.5, 1.3, GROUP), (_STEPS * self.tau + 1, 1))
        unread, stride, half_step = np.zeros((0, GROUP)), _STEPS * self.period, 0.5 / _STEPS
        kept = (1 - 0.1 * half_step) / (1 + 0.1 * half_step)

        def next_delay() -> Array:
            """For a time tau the delayed term is known, so the trapezoidal rule is a filter."""
            nonlocal history
            square = history * history
            fourth = square * square
            drive = 0.2 * history / (1 + fourth * fourth * square)
            gained = (drive[:-1] + drive[1:]) * (half_step / (1 + 0.1 * half_step))
            x, _ = lfilter([1.0], [1.0, -kept], gained, axis=0, zi=kept * history[-1:])
            history = np.concatenate([history[-1:], x])
            return x

        def draw(n: int) -> Array:
            nonlocal unread
            x, done = np.empty((n, GROUP)), 0
            while done < n:  # a delay at a time, as the steps between samples are not kept
                while len(unread) < stride:
                    unread = np.concatenate([unread, next_delay()])
                count = min(n - done, len(unread) // stride)
                x[done : done + count] = unread[: count * stride : stride]
                unread, done = unread[count * stride :], done + count
            return x

        return draw
