"""Measurement noise: a background of some law, and Bernoulli-Gaussian impulses on any."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.random import Generator

from sovgm.filters.arrays import Array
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
    is_compiled: bool = field(default=False, repr=False)  # the same draws, to about 1e-12

    @property
    def log_scale(self) -> float:
        return math.log(self.gamma) / (self.alpha if self.gamma_is == "dispersion" else 1)

    def sampler(self, first: Generator, second: Generator) -> Draw:
        transform = self._compiled_transform if self.is_compiled else self._transform
        return lambda n: transform(first.random((n, GROUP)), second.random((n, GROUP)))

    def _compiled_transform(self, angles: Array, uniform: Array) -> Array:
        from sovgm.compiled.compiler import stable_noise

        stable_noise()(angles.ravel(), uniform.ravel(), self.alpha, self.log_scale, _LARGEST_LOG)
        return angles

    def _transform(self, angles: Array, uniform: Array) -> Array:
        """Chambers, Mallows and Stuck, with V uniform on (-pi/2, pi/2) and W exponential:

            sin(aV) / cos(V) * (cos(V - aV) / (W cos V))^(1/a - 1)

        The sines and cosines come from two tangents, which NumPy computes several times faster.
        """
        # In place, as new arrays would cost as much as the arithmetic.
        v = angles
        v -= 0.5
        v *= np.pi
        tangent = np.tan(v)
        v *= self.alpha / 2
        sine = np.tan(v, out=v)  # so far, the tangent of aV / 2
        ratio = sine * sine
        ratio += 1
        np.divide(2, ratio, out=ratio)  # cos(aV) + 1
        sine *= ratio
        np.subtract(1, ratio, out=ratio)
        ratio -= tangent * sine  # -cos(V - aV) / cos(V)
        ratio /= np.log(uniform, out=uniform)  # by -W
        exponent = np.log(ratio, out=ratio)
        exponent *= 1 / self.alpha - 1
        exponent += self.log_scale
        sine *= np.exp(np.minimum(exponent, _LARGEST_LOG, out=exponent), out=exponent)
        tangent *= tangent
        tangent += 1
        sine *= np.sqrt(tangent, out=tangent)
        return sine


@dataclass(frozen=True)
class Simple:
    """Independent "laplace", "uniform" or "binary" samples."""

    law: str
    variance: float

    def sampler(self, first: Generator, second: Generator) -> Draw:
        return lambda n: math.sqrt(self.variance) * of_unit_variance(self.law, first, n)


def of_unit_variance(law: str, random: Generator, samples: int) -> Array:
    """The next samples of a group."""
    if law == "laplace":
        return random.laplace(0, math.sqrt(0.5), (samples, GROUP))
    if law == "uniform":
        return random.uniform(-math.sqrt(3), math.sqrt(3), (samples, GROUP))
    return np.copysign(1.0, random.random((samples, GROUP)) - 0.5)


@dataclass(frozen=True)
class WithImpulses:
    """A background, plus N(0, variance) with the given probability."""

    background: "Noise"
    probability: float
    variance: float

    def sampler(self, first: Generator, second: Generator) -> Draw:
        # Streams of their own leave the background as it is without impulses.
        background, (times, sizes) = self.background.sampler(first, second), second.spawn(2)

        def draw(n: int) -> Array:
            noise, hit = background(n), times.random((n, GROUP)) < self.probability
            noise[hit] += math.sqrt(self.variance) * sizes.standard_normal(np.count_nonzero(hit))
            return noise

        return draw


Noise = Gaussian | Contaminated | Stable | Simple | WithImpulses


def compiled(noise: Noise) -> Noise:
    """The same noise, made by Numba where that is faster."""
    if isinstance(noise, WithImpulses):
        return replace(noise, background=compiled(noise.background))
    return replace(noise, is_compiled=True) if isinstance(noise, Stable) else noise


def has_variance(noise: Noise) -> bool:
    """False for stable noise with alpha below 2."""
    if isinstance(noise, WithImpulses):
        return has_variance(noise.background)
    return not isinstance(noise, Stable) or noise.alpha == 2
