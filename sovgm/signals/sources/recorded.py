"""A measured signal."""

import hashlib
from dataclasses import dataclass, field

import numpy as np

from sovgm.filters.arrays import Array
from sovgm.signals.source import Source
from sovgm.signals.streams import Draw, Stream


@dataclass(frozen=True)
class Recorded(Source):
    """The same in every run, and repeated as needed. `digest` identifies it."""

    values: Array = field(repr=False, compare=False)
    digest: str

    @classmethod
    def of(cls, values: Array) -> "Recorded":
        return cls(values, hashlib.sha256(values.tobytes()).hexdigest())

    @property
    def power(self) -> float:
        return float(np.mean(np.square(self.values)))

    def start(self, stream: Stream) -> Draw:
        position = 0

        def draw(n: int) -> Array:
            nonlocal position
            position += n
            samples = self.values[np.arange(position - n, position) % len(self.values)]
            return np.repeat(samples[:, None], len(stream.runs), axis=1)

        return draw
