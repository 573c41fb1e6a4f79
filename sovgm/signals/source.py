"""What every input and noise is, and their registries."""

import functools
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.random import Generator

from sovgm.base.parts import Parts
from sovgm.filters.arrays import Array
from sovgm.filters.channels import squared
from sovgm.signals import streams
from sovgm.signals.streams import GROUP, Draw, Stream

INPUTS = Parts("input", "sovgm.signals.sources")
NOISES = Parts("noise", "sovgm.signals.sources")
PILOT_SAMPLES = 1 << 16  # in each of a group's runs: a cubic plant's power is then good to 0.05 dB


class Mixture(NamedTuple):
    """Gaussians of these variances, one of which each sample is drawn from."""

    variances: Array
    chances: Array


class Source(ABC):
    """A signal. It is a frozen dataclass, whose repr identifies it.

    What it does not declare is taken the safe way: its power is measured, and it has no theory.
    """

    # "unit": it has variance 1, and as a noise it needs a level. "own": its settings set its level.
    level: ClassVar[str] = "as it is"

    @abstractmethod
    def start(self, stream: Stream) -> Draw:
        """The signal in the runs of `stream`."""

    def pilot(self, samples: int = PILOT_SAMPLES) -> Array:
        """Some fixed runs of it, to measure on."""
        return self.start(Stream(0, range(GROUP), streams.INPUT, samples))(samples)

    @property
    def power(self) -> float | None:
        """Its mean square, or None if that is infinite."""
        return 1.0 if self.level == "unit" else _measured_power(self)

    @property
    def tail_index(self) -> float:
        """The order from which on its moments are infinite."""
        return math.inf

    @property
    def has_variance(self) -> bool:
        return self.tail_index > 2

    def mixture(self) -> Mixture | None:
        """Its law, if its samples are independent and it is one that the theory can take."""
        return None

    @property
    def is_complex(self) -> bool:
        return False

    def circular(self) -> "Source":
        """Its complex form, of the same power. A measured signal or a user's is used as it is."""
        return self

    def compiled(self) -> "Source":
        """The same signal, made by Numba where that is faster."""
        return self

    @property
    def values_per_run(self) -> int:
        """How many numbers it holds for a run, beside those of a block."""
        return 0


@functools.lru_cache(maxsize=64)
def _measured_power(source: Source) -> float:
    return float(np.mean(squared(source.pilot())))


class Random(Source):
    """A signal that is drawn a group of runs at a time."""

    @abstractmethod
    def sampler(self, first: Generator, second: Generator) -> Draw:
        """Start a group, as (samples, GROUP). Each kind of variate must keep to one stream."""

    def start(self, stream: Stream) -> Draw:
        return stream.joined(list(map(self.sampler, stream.generators(0), stream.generators(1))))

    def circular(self) -> Source:
        return IndependentParts(self)


@dataclass(frozen=True)
class IndependentParts(Source):
    """A complex signal whose two parts are draws of a real one, at half its power each."""

    part: Source

    def start(self, stream: Stream) -> Draw:
        real = self.part.start(stream)
        imaginary = self.part.start(stream._replace(role=stream.role + streams.IMAGINARY))
        return lambda n: math.sqrt(0.5) * (real(n) + 1j * imaginary(n))

    @property
    def is_complex(self) -> bool:
        return True

    @property
    def power(self) -> float | None:
        return self.part.power

    @property
    def tail_index(self) -> float:
        return self.part.tail_index

    def compiled(self) -> "IndependentParts":
        return IndependentParts(self.part.compiled())


@dataclass(frozen=True)
class Silence(Source):
    def start(self, stream: Stream) -> Draw:
        return lambda n: np.zeros((n, len(stream.runs)))

    @property
    def power(self) -> float:
        return 0.0


@dataclass(frozen=True)
class Scaled(Source):
    """A signal with `gain2` times its own power."""

    source: Source
    gain2: float

    def start(self, stream: Stream) -> Draw:
        draw, gain = self.source.start(stream), math.sqrt(self.gain2)
        return lambda n: gain * draw(n)

    def pilot(self, samples: int = PILOT_SAMPLES) -> Array:
        return math.sqrt(self.gain2) * self.source.pilot(samples)

    @property
    def power(self) -> float | None:
        return self.source.power and self.gain2 * self.source.power

    @property
    def tail_index(self) -> float:
        return self.source.tail_index

    @property
    def is_complex(self) -> bool:
        return self.source.is_complex

    def compiled(self) -> "Scaled":
        return Scaled(self.source.compiled(), self.gain2)

    def mixture(self) -> Mixture | None:
        own = self.source.mixture()
        return own and own._replace(variances=self.gain2 * own.variances)

    @property
    def values_per_run(self) -> int:
        return self.source.values_per_run


def unscaled(source: Source) -> tuple[Source, float]:
    """The signal at its own level, and by how much its power is multiplied."""
    return (source.source, source.gain2) if isinstance(source, Scaled) else (source, 1.0)
