"""Minimising an algorithm's cost over a whole recording, by reweighted least squares.

The recursion weighs each sample once, by its error at the time, so an outlier among the first
samples can stay in the estimate. Here every sample is weighed again by its final residual.
"""

from dataclasses import dataclass

import numpy as np

from sovgm.filters.arrays import Array
from sovgm.filters.weights import built_in as weights
from sovgm.filters.weights.running import MEDIAN_PER_DEVIATION, Weighting
from sovgm.fitting.least_squares import Problem

# The sigma, in deviations, at which Geman-McClure is 95% efficient in Gaussian noise. The
# recursion's own is smaller, so that it converges and tracks; a batch has no such need.
EFFICIENT_SIGMA = 3.787

_MOST_PASSES = 50
_L1_PASSES = 8


def weigh(weighting: Weighting, residuals: Array, deviation: float) -> Array:
    """The algorithm's weight of each residual, with any running scale held at `deviation`."""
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
    weight: Array
    deviation: float


def _start(problem: Problem, first: Array, guess: Array | None) -> tuple[Array, float]:
    """The better of `guess` and of least absolute errors, and its deviation.

    The robust costs have local minima. Least absolute errors has none, but yields to a spike in
    the input, as the recursion does to an early one. So it is also tried with spikes weighed down.
    """

    def least_absolute(spikes: bool) -> Array:
        h, residuals, trust = guess, first, 1.0 if spikes else problem.trust
        for _ in range(_L1_PASSES):
            floor = 0.1 * problem.deviation(residuals, problem.terms.size, active=spikes)
            h = problem.solve(trust * floor / np.maximum(np.abs(residuals), floor), h)
            residuals = problem.residuals(h)
        assert h is not None
        return h

    def deviation(h: Array, active: bool = True) -> float:
        return problem.deviation(problem.residuals(h), problem.terms.size, active)

    best = min([least_absolute(spikes=True), *([] if guess is None else [guess])], key=deviation)
    if problem.has_glitches():
        calm = least_absolute(spikes=False)
        if (own := deviation(calm, active=False)) < deviation(best, active=False) / 2:
            return calm, own
    return best, deviation(best)


def minimise(
    problem: Problem, weighting: Weighting, first: Array, guess: Array | None = None
) -> Solution:
    """The minimum of the weight's cost, from the residuals `first`, which may be of a `guess`."""
    h, deviation = _start(problem, first, guess)
    residuals = problem.residuals(h)
    for _ in range(_MOST_PASSES):
        weight = weigh(weighting, residuals, deviation)
        h = problem.solve(weight, h)
        previous, residuals = residuals, problem.residuals(h)
        if np.quantile(np.abs(residuals - previous), 0.99) < 1e-3 * deviation:
            break
    return Solution(h, weight, deviation)
