"""Input signals, all of zero mean and unit variance."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from sovgm.filters.arrays import Array
from sovgm.signals.streams import GROUP, Draw

# E[x^4], E[x^6], E[x^8]
_MOMENTS = {"gaussian": (3, 15, 105), "uniform": (9 / 5, 27 / 7, 9), "binary": (1, 1, 1)}


@dataclass(frozen=True)
class Input:
    """`white` or `ar1` Gaussian samples, or independent `uniform` or `binary` ones."""

    type: str = "white"
    pole: float = 0.0

    @property
    def gaussian(self) -> bool:
        return self.type in ("white", "ar1")

    @property
    def white(self) -> bool:
        return not self.pole

    @property
    def reach(self) -> int:
        """The lag past which samples are as good as uncorrelated."""
        return math.ceil(math.log(1e-3) / math.log(abs(self.pole))) if self.pole else 0

    def moment(self, order: int) -> float:
        """E[x^order], up to order 8."""
        even = (1, 1, *_MOMENTS["gaussian" if self.gaussian else self.type])
        return 0.0 if order % 2 else even[order // 2]

    def correlation(self, memory: int, lag: int = 0) -> Array:
        """E[x(n-i) x(n-lag-j)] for i, j < memory."""
        taps = np.arange(memory)
        return self.pole ** np.abs(taps[:, None] - taps - lag)

    def sampler(self, first: Generator, second: Generator) -> Draw:
        if self.type == "uniform":
            return lambda n: first.uniform(-math.sqrt(3), math.sqrt(3), (n, GROUP))
        if self.type == "binary":
            return lambda n: np.copysign(1.0, first.random((n, GROUP)) - 0.5)
        if self.type == "white":
            return lambda n: first.standard_normal((n, GROUP))

        from scipy.signal import lfilter

        carried = self.pole * second.standard_normal((1, GROUP))  # stationary from the start
        drive = math.sqrt(1 - self.pole**2)

        def draw(n: int) -> Array:
            nonlocal carried
            white = first.standard_normal((n, GROUP))
            x, carried = lfilter([drive], [1, -self.pole], white, axis=0, zi=carried)
            return x

        return draw
