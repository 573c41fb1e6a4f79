"""Scoring structures by cross-validation within the training samples.

Each quarter is predicted by the model of the other three. Outliers are kept out by weights that
all structures share, which come from a robust fit of the best one so far. So the score can be a
mean square, which a model that goes wild anywhere cannot hide from.

The first tenth is always fitted and never scored: it holds the start from rest, which happens
once, so no other part could predict it. And a short recording of a slow system visits few states,
so a nonlinear model must also stay tame on the same input with its stretches shuffled.
"""

import math
from itertools import pairwise

import numpy as np

from sovgm.filters import kernels
from sovgm.filters.arrays import Array, Indices, Mask
from sovgm.filters.bank import Bank, Poles
from sovgm.filters.terms import delay_line
from sovgm.fitting.least_squares import Factor, Problem
from sovgm.fitting.request import Structure

_FOLDS = 4
_MOST_ROWS = 10_000
_SAMPLES_PER_COEFFICIENT = 6
_GLITCH = 12.0  # an input of so many deviations counts as a gap here
_OUTLIER = 6.0  # a residual of so many robust deviations gets half the weight
_BLOW_UP = 2.0  # times the output's power, in any one fold
_EXACT = 1e-12  # an NMSE below which only round-off is left
_PILOT_PASSES = 6
_START_SHARE = 0.1
_SURROGATE_SAMPLES = 20_000
_SURROGATE_ROWS = np.arange(0, _SURROGATE_SAMPLES, 10)
_STRETCHES = 8  # of the recording: the length of the surrogate's pieces
_BLOW_UP_SURROGATE = 8.0  # times the output's power


class _Input:
    """A standardised input, and its taps under any structure."""

    def __init__(self, z: Array) -> None:
        self._z = z
        self._filtered: tuple[Poles, Array] = ((), np.zeros((0, 0)))

    def taps(self, structure: Structure, rows: Indices) -> Array:
        z, span, at = self._z, max(structure.memories), rows - structure.delay
        if not structure.poles:
            taps = delay_line(np.concatenate([np.zeros(span - 1), z]), span)
        elif self._filtered[0] == structure.poles and len(self._filtered[1]) >= span:
            taps = self._filtered[1][:span]
        else:
            bank = Bank(structure.poles, span)
            self._filtered = (structure.poles, taps := bank.filter(z, bank.at_rest()))
        chosen = np.empty((span, len(at)))
        for tap, row in zip(taps, chosen, strict=True):  # indexing all at once would transpose them
            tap.take(at, out=row, mode="clip")
        chosen[:, (at < 0) | (at >= len(z))] = 0.0
        return chosen


def _surrogate(z: Array) -> Array:
    """Another input like `z`: stretches of it, drawn at random (a block bootstrap)."""
    length = max(1, len(z) // _STRETCHES)
    count = -(-_SURROGATE_SAMPLES // length)
    starts = np.random.default_rng(0).integers(0, len(z) - length + 1, count)
    return np.concatenate([z[start : start + length] for start in starts])[:_SURROGATE_SAMPLES]


class Validation:
    """`z` and `d` are standardised. Samples before `first` are neither fitted nor scored."""

    def __init__(self, z: Array, d: Array, first: int) -> None:
        self._missing = ~(np.abs(z) < _GLITCH)
        self.z, self.d = np.where(self._missing, 0.0, z), d
        rows = first + np.flatnonzero(np.abs(d[first:]) < 1e50)
        if len(rows) > _MOST_ROWS:  # at random, as a stride could fall in step with the input
            rows = np.sort(np.random.default_rng(0).choice(rows, _MOST_ROWS, replace=False))
        self.rows, self.weight = rows, np.ones(len(rows))
        edges = np.linspace(_START_SHARE * len(rows), len(rows), _FOLDS + 1).astype(int)
        self._parts = [slice(*ends) for ends in pairwise([0, *edges])]  # the start, then the folds
        self.scores: dict[Structure, float] = {}
        self._input, self._surrogate = _Input(self.z), _Input(_surrogate(self.z))

    def _whole(self, structure: Structure) -> Mask:
        """The rows in which no gap of the input shows."""
        if not self._missing.any():
            return np.ones(len(self.rows), dtype=bool)
        reach, before = (
            Bank(structure.poles, max(structure.memories)).reach,
            np.cumsum([0, *self._missing]),
        )
        newest = self.rows - structure.delay + 1
        return before[newest.clip(0, len(self.z))] == before[(newest - reach).clip(0, len(self.z))]

    def score(self, structure: Structure) -> float:
        """The NMSE, or inf for a model that is wild or has too few samples."""
        if structure not in self.scores:
            self.scores[structure] = self._score(structure)
        return self.scores[structure]

    def _score(self, structure: Structure) -> float:
        terms, whole = structure.terms, self._whole(structure)
        if terms.size > max(2, whole.sum() // _SAMPLES_PER_COEFFICIENT) or whole.mean() < 0.25:
            return math.inf
        weight = self.weight * whole
        root, d = np.sqrt(weight), self.d[self.rows]
        d = (d - np.average(d, weights=weight + 1e-300)) * root
        u = terms.expand(self._input.taps(structure, self.rows))
        u *= root
        grams = [u[:, part] @ u[:, part].T for part in self._parts]
        crosses = [u[:, part] @ d[part] for part in self._parts]
        total, power = 0.0, float(d @ d) + 1e-300
        for index, fold in list(enumerate(self._parts))[1:]:
            gram, cross = (sum(parts[:index] + parts[index + 1 :]) for parts in (grams, crosses))
            error = d[fold] - Factor(np.asarray(gram), len(d)).solve(np.asarray(cross)) @ u[:, fold]
            if not error @ error <= _BLOW_UP * max(float(d[fold] @ d[fold]), power / _FOLDS):
                return math.inf
            total += float(error @ error)
        if terms.order > 1:
            h = Factor(np.asarray(sum(grams)), len(d)).solve(np.asarray(sum(crosses)))
            outputs = kernels.respond(terms, h, self._surrogate.taps(structure, _SURROGATE_ROWS))
            if not outputs.var() <= _BLOW_UP_SURROGATE * power / weight.sum():
                return math.inf
        scored = d[self._parts[0].stop :]
        return max(total / (float(scored @ scored) + 1e-300), _EXACT)

    def reweigh(self, structure: Structure) -> Array:
        """Take new weights from a robust fit, and return the output without its outliers."""
        terms, d, used = structure.terms, self.d[self.rows], self._whole(structure)
        taps = self._input.taps(structure, self.rows)
        problem = Problem(terms, taps, d, used if used.any() else ~used)
        h, weight = None, self.weight if self.scores else 1 / np.maximum(np.abs(d), 1)
        for _ in range(_PILOT_PASSES):
            h = problem.solve(weight, h)
            residuals = problem.residuals(h)
            # A heavy tail of the misfit is no outlier: the wider of two scales counts.
            deviation = problem.deviation(residuals, terms.size)
            deviation = max(deviation, float(np.quantile(np.abs(residuals), 0.85)) / 1.44)
            weight = 1 / (1 + np.minimum(np.abs(residuals) / (_OUTLIER * deviation), 1e30) ** 6)
        assert h is not None
        self.weight, self.scores = weight, {}
        fitted = kernels.respond(terms, h, self._input.taps(structure, np.arange(len(self.d))))
        return np.where(np.abs(self.d - fitted) < _OUTLIER * deviation, self.d, fitted)
