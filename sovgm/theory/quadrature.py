"""Deterministic expectations over noise plus a Gaussian error.

The noises that it covers are Gaussians with a random variance. Adding N(0, v) then only shifts that
variance, and the density of the sum is a weighted sum of Gaussians.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sovgm.filters.arrays import Array
from sovgm.signals.noise import Contaminated, Gaussian, Noise, Simple, Stable, WithImpulses

_STEP = 0.2  # of log |e| and of log variance; the integrands are smooth on that scale
_SPAN = 50.0  # log variances beyond +-_SPAN fall into the outermost bins


@functools.lru_cache(maxsize=64)
def _positive_stable(index: float) -> tuple[Array, Array]:
    """Logs and probabilities of the binned law whose Laplace transform is exp(-s^index).

    Its distribution function is Kanter's integral over an angle in (0, pi).
    """
    t = (np.arange(400) + 0.5) / 400
    angle, weight = np.pi * (1 - t**3), 3 * t**2  # dense near pi, where the tail comes from
    log_kanter = (
        index * np.log(np.sin(index * angle))
        + (1 - index) * np.log(np.sin((1 - index) * angle))
        - np.log(np.sin(angle))
    )
    logs = np.arange(-_SPAN, _SPAN + _STEP / 2, _STEP)
    exponent = (log_kanter - index * (logs[:-1, None] + _STEP / 2)) / (1 - index)
    below = np.exp(-np.exp(exponent.clip(max=7))) @ (weight / weight.sum())
    probability = np.diff(below, prepend=0, append=1)
    return logs[probability > 1e-14], probability[probability > 1e-14]


def covers(noise: Noise) -> bool:
    """Uniform and binary noise are no mixtures of Gaussians."""
    background = noise.background if isinstance(noise, WithImpulses) else noise
    return not isinstance(background, Simple) or background.law == "laplace"


def mixture(noise: Noise) -> tuple[Array, Array]:
    """The variances of the Gaussians that the noise is made of, and their probabilities."""
    if isinstance(noise, WithImpulses):
        variances, probability = mixture(noise.background)
        chances = np.outer([1 - noise.probability, noise.probability], probability)
        return np.add.outer([0, noise.variance], variances).ravel(), chances.ravel()
    if isinstance(noise, Simple):  # Laplace's variance is exponential
        shares = np.exp(np.arange(-20, 4, _STEP))
        return noise.variance * shares, _STEP * shares * np.exp(-shares)
    if isinstance(noise, Gaussian):
        return np.array([noise.variance]), np.ones(1)
    if isinstance(noise, Contaminated):
        variances = noise.variance + np.array([0, noise.impulse_variance])
        return variances, np.array([1 - noise.probability, noise.probability])
    assert isinstance(noise, Stable)
    logs, probability = (
        (np.zeros(1), np.ones(1)) if noise.alpha == 2 else _positive_stable(noise.alpha / 2)
    )
    return 2 * np.exp((logs + 2 * noise.log_scale).clip(-200, 200)), probability


def typical_variance(noise: Noise) -> float:
    """The median variance of the Gaussians that the noise is made of."""
    variances, chances = mixture(noise)
    order = np.argsort(variances)
    return float(variances[order][np.searchsorted(np.cumsum(chances[order]), 0.5)])


class Nodes(NamedTuple):
    """Points e > 0, with E f(e) = weights @ f(e) for an even f."""

    e: Array
    weights: Array
    stein_weights: Array

    def mean_slope(self, odd: Array) -> float:
        """E f'(e) for an odd f, from its values alone: by Stein, E[e f(e)] / variance."""
        return float(self.stein_weights @ (self.e * odd))


def nodes(
    noise: Noise, finest: float, extra: Sequence[float] = (0.0,), chances: Sequence[float] = (1.0,)
) -> Nodes:
    """The nodes for e = noise + N(0, v), and functions with no detail narrower than `finest`.

    The variance v is one of `extra`, with the given `chances`.
    """
    variances, probability = mixture(noise)
    deviations = np.sqrt(np.add.outer(variances, extra).ravel()).clip(min=1e-100)
    probability = np.outer(probability, chances).ravel()
    low = math.log(min(finest, deviations.min())) - 8
    e = np.exp(np.arange(low, math.log(deviations.max()) + 2.5, _STEP))
    z = (e[:, None] / deviations).clip(max=35)
    densities = z * np.exp(-z * z / 2) * (_STEP * math.sqrt(2 / math.pi))
    weights = densities @ probability
    weights[0] /= -math.expm1(-_STEP)  # the first point stands for all below it
    return Nodes(e, weights, densities @ (probability / deviations**2))
