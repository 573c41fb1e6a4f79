"""Measurement noise: Gaussian, symmetric alpha-stable and Bernoulli-Gaussian."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from sovgm.filters.volterra import Array
from sovgm.signals.streams import GROUP, Draw

_LARGEST_LOG = 230.0  # a very small alpha would overflow; e^230 is 1e100


@dataclass(frozen=True)
class Gaussian:
    """N(0, variance)."""

    variance: float

    def sampler(self, first: Generator, second: Generator) -> Draw:
        return lambda n: math.sqrt(self.variance) * first.standard_normal((n, GROUP))


@dataclass(frozen=True)
class Contaminated:
    """N(0, variance), plus an impulse N(0, impulse_variance) with the given probability."""

    variance: float
    probability: float
    impulse_variance: float

    def sampler(self, first: Generator, second: Generator) -> Draw:
        calm, hit = math.sqrt(self.variance), math.sqrt(self.variance + self.impulse_variance)

        def draw(n: int) -> Array:
            deviation = np.where(second.random((n, GROUP)) < self.probability, hit, calm)
            return deviation * first.standard_normal((n, GROUP))

        return draw


@dataclass(frozen=True)
class Stable:
    """Symmetric alpha-stable noise.

    Its characteristic function is exp(-gamma |w|^alpha) if gamma is a "dispersion", and
    exp(-|gamma w|^alpha) if it is a "scale".
    """

    alpha: float
    gamma: float
    gamma_is: str = "dispersion"

    @property
    def log_scale(self) -> float:
        return math.log(self.gamma) / (self.alpha if self.gamma_is == "dispersion" else 1)

    def sampler(self, first: Generator, second: Generator) -> Draw:
        return lambda n: self._transform(first.random((n, GROUP)), second.random((n, GROUP)))

    def _transform(self, angles: Array, uniform: Array) -> Array:
        """Chambers, Mallows and Stuck, with V uniform on (-pi/2, pi/2) and W exponential:

            sin(aV) / cos(V) * (cos(V - aV) / (W cos V))^(1/a - 1)

        The sines and cosines come from two tangents, which NumPy computes several times faster.
        """
        v = (angles - 0.5) * np.pi
        tangent, half = np.tan(v), np.tan(v * (self.alpha / 2))
        cosine_plus_one = 2 / (1 + half * half)
        sine = half * cosine_plus_one
        ratio = (1 - cosine_plus_one - tangent * sine) / np.log(uniform)
        exponent = np.log(ratio) * (1 / self.alpha - 1) + self.log_scale
        return sine * np.sqrt(1 + tangent * tangent) * np.exp(exponent.clip(max=_LARGEST_LOG))


Noise = Gaussian | Contaminated | Stable


def has_variance(noise: Noise) -> bool:
    """False for stable noise with alpha below 2."""
    return not isinstance(noise, Stable) or noise.alpha == 2
