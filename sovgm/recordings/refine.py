"""Minimising an algorithm's cost over a whole recording, by reweighted least squares.

The recursion weighs each sample once, by its error at the time, so an outlier among the first
samples can stay in the estimate. Here every sample is weighed again by its final residual.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sovgm.filters import volterra, weights
from sovgm.filters.rules import MEDIAN_PER_DEVIATION
from sovgm.filters.volterra import Array
from sovgm.stream.model import Design

# The sigma, in deviations, at which Geman-McClure is 95% efficient in Gaussian noise. The
# recursion's own is smaller, so that it converges and tracks; a batch has no such need.
EFFICIENT_SIGMA = 3.787

_RIDGE = 1e-6  # of one sample's weight: it only settles the directions that are not excited
_BLOCK_VALUES = 1 << 17
_MOST_PASSES = 50
_L1_PASSES = 8


def _spectrum(gram: Array) -> tuple[Array, Array]:
    """Eigenvalues and eigenvectors, with each term measured against its own size."""
    size = np.sqrt(gram.diagonal()).clip(min=1e-100)
    values, vectors = np.linalg.eigh(gram / np.outer(size, size))
    return values, vectors / size[:, None]


@dataclass
class Problem:
    """`z` is the standardised input, with M - 1 past samples; `used` marks the samples to fit."""

    design: Design
    z: Array
    d: Array
    used: NDArray[np.bool_]
    progress: Callable[[], object] = lambda: None

    def __post_init__(self) -> None:
        self.z, self.d = np.nan_to_num(self.z), np.where(self.used, self.d, 0.0)
        self.memory_weight = self.used * self.design.forgetting ** np.arange(len(self.d))[::-1]
        # How far each window of the input is from rest. Spikes must not count for much.
        swing = np.square(self.z - np.median(self.z))
        swing = np.convolve(swing, np.ones(self.design.memory), "valid")
        self.activity = np.minimum(swing, np.quantile(swing, 0.99))
        # Under this weight, even a spike in the input has a bounded pull on a fit.
        usual = 5 * np.quantile(swing, 0.75) + weights.TINY
        self.trust = np.square(usual / np.maximum(swing, usual))

    def residuals(self, h: Array) -> Array:
        return np.where(self.used, self.d - self.design.respond(h, self.z), 0.0)

    def correlations(self, weight: Array) -> tuple[Array, Array]:
        """The weighted sums of u u' and of u d."""
        memory, size = self.design.memory, self.design.recursion.size
        root = np.sqrt(weight * self.memory_weight)
        gram, cross, step = np.zeros((size, size)), np.zeros(size), max(1024, _BLOCK_VALUES // size)
        for start in range(0, len(self.d), step):
            block = slice(start, start + step)
            window = self.z[start : start + step + memory - 1]
            u = volterra.expand(window, memory, constant=True)
            u *= root[block, None]
            gram += u.T @ u
            cross += u.T @ (root[block] * self.d[block])
        self.progress()
        return gram, cross

    def solve(self, weight: Array, linear: bool = False) -> tuple[Array, Array]:
        """The coefficients for these weights, and the P that goes with them."""
        gram, cross = self.correlations(weight)
        degrees = volterra.degrees(self.design.memory, constant=True)
        terms = np.flatnonzero(degrees < 2 if linear else degrees >= 0)
        values, vectors = _spectrum(gram[np.ix_(terms, terms)])
        ridge = max(_RIDGE / self.memory_weight.sum(), 1e-14 * values[-1])
        # The constant term is pulled to the output's level, so that an offset changes nothing.
        h, P = np.zeros(len(degrees)), np.zeros_like(gram)
        h[-1] = np.median(self.d[self.used])
        P[np.ix_(terms, terms)] = vectors / (values.clip(min=0) + ridge) @ vectors.T
        return h + P @ (cross - gram @ h), (P + P.T) / 2

    def has_glitches(self) -> bool:
        """Whether the input has spikes that the output does not answer, as it would a burst."""
        swing = np.abs(self.d - np.median(self.d[self.used]))[self.used]
        spiked = swing[self.trust[self.used] < 0.1]
        return bool(len(spiked) and np.median(spiked) < 5 * np.median(swing))

    def rank(self, weight: Array) -> int:
        """How many directions the input excites."""
        values, _ = _spectrum(self.correlations(weight)[0])
        return int((values > 1e-10 * values[-1]).sum())

    def deviation(self, residuals: Array, fitted: int = 0, active: bool = True) -> float:
        """A robust standard deviation, without the residuals that `fitted` terms can make zero.

        A recording may be mostly silence, which any model fits, so the samples where the input
        is `active` get their own median, and the larger counts.
        """
        order = np.flatnonzero(self.used)[np.argsort(np.abs(residuals[self.used]))]
        order = order[min(fitted, len(order) // 2) :]
        medians = []
        for weight in (self.memory_weight, self.memory_weight * self.activity)[: 1 + active]:
            total = np.cumsum(weight[order])
            medians.append(abs(residuals[order[np.searchsorted(total, total[-1] / 2)]]))
        exact = 1e-12 * np.abs(np.quantile(self.d[self.used], [0.1, 0.9])).max() + weights.TINY
        return float(max(*medians, exact)) / MEDIAN_PER_DEVIATION


def weigh(design: Design, residuals: Array, deviation: float) -> Array:
    """The algorithm's weight of each residual, with any running scale held at `deviation`."""
    weighting = design.recursion.weighting
    scale = []
    if weighting.function is weights.geman_mcclure_auto:
        scale = [EFFICIENT_SIGMA * deviation]
    elif tracker := weighting.tracker:
        scale = [tracker.settled(deviation * MEDIAN_PER_DEVIATION)]
    with np.errstate(all="ignore"):
        held = [np.full_like(residuals, value) for value in scale]
        weight = weighting.function(residuals, *held, *weighting.arguments)
    return np.nan_to_num(np.broadcast_to(weight, residuals.shape), posinf=0.0)


@dataclass(frozen=True)
class Solution:
    h: Array
    P: Array
    weight: Array
    deviation: float


def _start(problem: Problem, guess: Array, linear: bool) -> tuple[Array, float]:
    """The residuals and the deviation of `guess` or of least absolute errors, whichever is better.

    The robust costs have local minima. Least absolute errors has none, but yields to a spike in
    the input, as the recursion does to an early one. So it is also tried with spikes weighed down.
    """
    fitted = problem.design.memory + 1 if linear else len(guess)
    first = problem.residuals(guess)

    def least_absolute(spikes: bool) -> Array:
        residuals, trust = first, 1.0 if spikes else problem.trust
        for _ in range(_L1_PASSES):
            floor = 0.1 * problem.deviation(residuals, fitted, active=spikes)
            h, _ = problem.solve(trust * floor / np.maximum(np.abs(residuals), floor), linear)
            residuals = problem.residuals(h)
        return residuals

    starts = [least_absolute(spikes=True), *([] if linear else [first])]
    best = min(starts, key=lambda start: problem.deviation(start, fitted))
    if problem.has_glitches():
        calm = least_absolute(spikes=False)
        own, rival = (problem.deviation(start, fitted, active=False) for start in (calm, best))
        if own < rival / 2:
            return calm, own
    return best, problem.deviation(best, fitted)


def minimise(problem: Problem, guess: Array, linear: bool = False) -> Solution:
    """The minimum of the algorithm's cost, with the quadratic kernel zero if `linear`."""
    residuals, deviation = _start(problem, guess, linear)
    for _ in range(_MOST_PASSES):
        weight = weigh(problem.design, residuals, deviation)
        h, P = problem.solve(weight, linear)
        previous, residuals = residuals, problem.residuals(h)
        if np.quantile(np.abs(residuals - previous), 0.99) < 1e-3 * deviation:
            break
    return Solution(h, P, weight, deviation)
