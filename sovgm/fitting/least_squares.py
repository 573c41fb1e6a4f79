"""A fit as a weighted least-squares problem, which is solved again for each set of weights."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from sovgm.filters.arrays import Array, Mask
from sovgm.filters.volterra import kernels
from sovgm.filters.volterra.terms import Terms
from sovgm.filters.weights import built_in as weights
from sovgm.filters.weights.running import MEDIAN_PER_DEVIATION

_RIDGE = 1e-6  # of one sample's weight: it only settles the directions that are not excited
_BLOCK_VALUES = 1 << 17
_ITERATIVE_FROM = 200  # coefficients: below, building the Gram matrix anew is as quick
_COEFFICIENTS_PER_ITERATION = 70  # a new Gram matrix costs an iteration for every so many
_TOLERANCE = 1e-4  # of the weighted residuals' size

Report = Callable[[float], object]  # takes the multiplications just done


def iteration_work(terms: Terms, samples: int) -> float:
    """The multiplications of a step of conjugate gradients, which are slower than a Gram's."""
    return 40.0 * samples * terms.size + 20.0 * terms.size**2


def gram_work(terms: Terms, samples: int) -> float:
    """The multiplications to build and factorise a Gram matrix."""
    return float(terms.size**2 * (samples + terms.size) + 40 * samples * terms.size)


def pass_work(terms: Terms, samples: int) -> float:
    """The multiplications of a typical reweighting."""
    iterative = terms.size >= _ITERATIVE_FROM
    return 6 * iteration_work(terms, samples) if iterative else gram_work(terms, samples)


class Factor:
    """A Gram matrix plus a ridge, factorised with each term measured against its own size."""

    def __init__(self, gram: Array, samples: float) -> None:
        self._size = np.sqrt(gram.diagonal()).clip(min=1e-100)
        self._scaled = gram / self._size / self._size[:, None]
        ridge = max(_RIDGE / samples, 1e-14 * np.linalg.norm(self._scaled))
        while True:
            try:
                self._cholesky = linalg.cho_factor(self._scaled + ridge * np.eye(len(gram)))
                break
            except linalg.LinAlgError:  # round-off outweighed the ridge
                ridge *= 100
        self.ridge = ridge * self._size**2

    def solve(self, values: Array) -> Array:
        scaled = linalg.cho_solve(self._cholesky, values / self._size, check_finite=False)
        return scaled / self._size

    def inverse(self) -> Array:
        P = linalg.cho_solve(self._cholesky, np.diag(1 / self._size)) / self._size[:, None]
        return (P + P.T) / 2

    def rank(self) -> int:
        """How many directions the input excites."""
        values = linalg.eigvalsh(self._scaled)
        return int((values > 1e-10 * values[-1]).sum())


@dataclass
class Problem:
    """`taps` (span, samples) are of the standardised input; `used` marks the samples to fit."""

    terms: Terms
    taps: Array
    d: Array
    used: Mask
    forgetting: float = 1.0
    report: Report = lambda work: None

    def __post_init__(self) -> None:
        self.d = np.where(self.used, self.d, 0.0)
        self.memory_weight = self.used * self.forgetting ** np.arange(len(self.d))[::-1]
        # The constant term is pulled to the output's level, so that an offset changes nothing.
        self.rest = np.append(np.zeros(self.terms.size - 1), np.median(self.d[self.used]))
        # Residuals this small come from the ridge and from round-off, and tell of no outlier.
        bulk = np.quantile(self.d[self.used], [0.1, 0.9])
        self._exact = 1e-6 * np.ptp(bulk) + 1e-12 * np.abs(bulk).max() + weights.TINY
        # How far each window of the input is from rest. Spikes must not count for much.
        middle = np.median(self.taps[0])
        swing = sum((np.square(tap - middle) for tap in self.taps[: self.terms.span]), np.zeros(1))
        self.activity = np.minimum(swing, np.quantile(swing, 0.99))
        # Under this weight, even a spike in the input has a bounded pull on a fit.
        usual = 5 * np.quantile(swing, 0.75) + weights.TINY
        self.trust = np.square(usual / np.maximum(swing, usual))
        self.factor: Factor | None = None  # of the last weights that got their own Gram matrix

    def residuals(self, h: Array) -> Array:
        return np.where(self.used, self.d - kernels.respond(self.terms, h, self.taps), 0.0)

    def correlations(self, weight: Array) -> tuple[Array, Array]:
        """The weighted sums of u u' and of u d."""
        size, root = self.terms.size, np.sqrt(weight * self.memory_weight)
        gram, cross = np.zeros((size, size), order="F"), np.zeros(size)
        step = max(1024, _BLOCK_VALUES // size)
        for start in range(0, len(self.d), step):
            block = slice(start, start + step)
            u = self.terms.expand(np.ascontiguousarray(self.taps[: self.terms.span, block]))
            u *= root[block]
            gram = linalg.blas.dsyrk(1.0, u.T, beta=1.0, c=gram, trans=1, overwrite_c=True)
            cross += np.einsum("in,n->i", u, root[block] * self.d[block])
            self.report(gram_work(self.terms, len(self.d)) * u.shape[1] / len(self.d))
        return gram + np.triu(gram, 1).T, cross

    def solve(self, weight: Array, near: Array | None = None) -> Array:
        """The coefficients for these weights. Without a guess `near` them, `factor` is theirs."""
        if near is not None and self.factor and self.terms.size >= _ITERATIVE_FROM:
            h = self._conjugate_gradients(weight * self.memory_weight, near.copy(), self.factor)
            if h is not None:
                return h
        gram, cross = self.correlations(weight)
        self.factor = Factor(gram, self.memory_weight.sum())
        return self.rest + self.factor.solve(cross - gram @ self.rest)

    def _conjugate_gradients(self, weight: Array, h: Array, factor: Factor) -> Array | None:
        """With an earlier Gram matrix as the preconditioner; None if that is too unlike."""
        residuals = self.residuals(h)
        gradient = kernels.correlate(self.terms, weight * residuals, self.taps)
        gradient -= factor.ridge * (h - self.rest)
        direction = factor.solve(gradient)
        slope, cost = gradient @ direction, weight @ residuals**2
        for _ in range(max(10, self.terms.size // _COEFFICIENTS_PER_ITERATION)):
            outputs = kernels.respond(self.terms, direction, self.taps)
            curved = kernels.correlate(self.terms, weight * outputs, self.taps)
            curved += factor.ridge * direction
            self.report(iteration_work(self.terms, len(self.d)))
            length = slope / (direction @ curved) if slope > 0 else 0.0
            h += length * direction
            cost -= length * slope
            if length * slope <= _TOLERANCE**2 * cost:
                return h
            gradient -= length * curved
            preconditioned = factor.solve(gradient)
            slope, previous = gradient @ preconditioned, slope
            direction = preconditioned + slope / previous * direction
        return None

    def has_glitches(self) -> bool:
        """Whether the input has spikes that the output does not answer, as it would a burst."""
        swing = np.abs(self.d - np.median(self.d[self.used]))[self.used]
        spiked = swing[self.trust[self.used] < 0.1]
        return bool(len(spiked) and np.median(spiked) < 5 * np.median(swing))

    def deviation(self, residuals: Array, fitted: int = 0, active: bool = True) -> float:
        """A robust standard deviation, without the residuals that `fitted` terms can make zero.

        A recording may be mostly silence, which any model fits, so the samples where the input
        is `active` get their own median, and the larger counts.
        """
        order = np.flatnonzero(self.used)[np.argsort(np.abs(residuals[self.used]))]
        order = order[min(fitted, len(order) // 2) :]
        medians, weightings = [], [self.memory_weight]
        if active:
            weightings.append(self.memory_weight * self.activity)
        for weight in weightings:
            total = np.cumsum(weight[order])
            medians.append(abs(residuals[order[np.searchsorted(total, total[-1] / 2)]]))
        return float(max(*medians, self._exact)) / MEDIAN_PER_DEVIATION
