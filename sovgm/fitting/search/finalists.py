"""The best structures of each family, cross-validated on the same folds, and the best of them."""

import functools
import math
from typing import NamedTuple

import numpy as np

from sovgm.filters.arrays import Array
from sovgm.fitting import feedback_fits
from sovgm.fitting.records import Records
from sovgm.fitting.request import Structure
from sovgm.fitting.search import evidence
from sovgm.fitting.search.cross_validation import Validation
from sovgm.fitting.search.evidence import Errors
from sovgm.fitting.search.feedback_search import FeedbackSearch

_FOLD_STEPS = 6
_PER_POLE_NUMBER = 2  # unknowns: a bank's poles were tuned on the very folds that score it
_MOST_UNCERTAINTY = 10.0  # times the cross-validated error
_DEVIATIONS = 3.0  # of chance, which a larger model's gain must exceed
_PER_VARIETY = 0.75  # the gain for an unknown more in each independent sample of the input
# On so many samples, of which the input has so many independent ones, cross-validation does not
# flatter by such a gain.
_LONG, _VARIED, _PLAIN_GAIN = 5000, 50, math.log(6)


class Finalist(NamedTuple):
    structure: Structure
    errors: Errors  # at the rows, each under the model of the other folds
    uncertainty: float  # the variance of its output on probes, by the jackknife over the folds

    @property
    def unknowns(self) -> int:
        numbers = sum(bool(pole.real) + bool(pole.imag) for pole in self.structure.poles)
        return self.structure.terms.size + _PER_POLE_NUMBER * numbers


def _jackknife(outputs: Array) -> float:
    return float((len(outputs) - 1) * outputs.var(axis=0).mean())


def without_feedback(structure: Structure, validation: Validation) -> Finalist:
    errors, outputs = validation.out_of_fold(structure)
    return Finalist(structure, Errors(errors, validation.deviation(errors)), _jackknife(outputs))


def with_feedback(
    structure: Structure, validation: Validation, search: FeedbackSearch, records: Records
) -> Finalist:
    """A fold's output is a gap: the model runs through it, but does not learn there."""
    problem, run = search.fits.refined(structure.terms, records)
    delay, rows = structure.terms.delay, validation.rows
    samples = np.flatnonzero(validation.age >= delay)
    weight, deviation = problem.weigh(run.residuals)
    errors, outputs = np.full(len(rows), np.nan), []
    for fold in validation.folds:
        is_outside = (samples < rows[fold][0]) | (samples > rows[fold][-1])
        own = problem.with_weights(run, weight * is_outside, deviation, _FOLD_STEPS)
        residuals = np.where(problem.used, own.residuals, np.nan) / search.unit
        errors[fold] = feedback_fits.in_place(residuals, records, delay)[rows[fold]]
        outputs.append(search.outputs_on_probes(structure, own))
    found = Errors(errors, validation.deviation(errors))
    return Finalist(structure, found, _jackknife(np.array(outputs)))


class Jury:
    """It scores the finalists without the samples that none of them comes near."""

    def __init__(self, finalists: list[Finalist], validation: Validation) -> None:
        d = validation.d[validation.rows]
        errors = np.array([each.errors.values for each in finalists])
        nearest = np.fmin.reduce(np.abs(errors))
        known, weight = np.isfinite(nearest), np.full(len(nearest), 1e-300)
        if known.any():
            weight[known] = evidence.inlier_weights(nearest[known], validation.deviation(nearest))
        spread = d - np.average(d, weights=weight)
        self._output_power = np.average(spread**2, weights=weight) + 1e-300
        powers = np.nansum(weight * errors**2, axis=1) / (~np.isnan(errors) @ weight)
        powers = np.nan_to_num(powers, nan=np.inf, posinf=np.inf).clip(min=1e-12)
        self._powers = {each.structure: float(p) for each, p in zip(finalists, powers, strict=True)}
        self._variety = sum(evidence.independent_samples(z, z) for z in validation.z.T if z.any())
        self._is_ample = len(validation.rows) >= _LONG and self._variety > _VARIED

    def nmse(self, finalist: Finalist) -> float:
        return float(self._powers[finalist.structure] / self._output_power)

    def _log_of_risk(self, finalist: Finalist) -> float:
        """By how much its uncertainty on other inputs raises the error."""
        share = finalist.uncertainty / self._powers[finalist.structure]
        return math.log1p(share if share < _MOST_UNCERTAINTY else _MOST_UNCERTAINTY)

    def better(self, one: Finalist, other: Finalist) -> Finalist:
        """The smaller, unless the larger is clearly better. Of equal size, feedback is larger."""
        small, large = sorted([one, other], key=lambda f: (f.unknowns, any(f.structure.feedback)))
        gain, samples = evidence.gain(small.errors, large.errors)
        if gain > _PLAIN_GAIN and self._is_ample:
            return large
        gain += self._log_of_risk(small) - self._log_of_risk(large)
        chance = (_DEVIATIONS + math.log2(large.unknowns / small.unknowns)) / math.sqrt(samples)
        if self._variety < _VARIED:  # a few steps show a few things, however long they last
            chance += _PER_VARIETY * (large.unknowns - small.unknowns) / self._variety
        return large if gain > evidence.LEAST_GAIN + chance else small

    def best(self, first: Finalist, others: list[Finalist]) -> Finalist:
        """Each of the others has to beat the first, and then the best so far."""
        challengers = [other for other in others if self.better(first, other) is other]
        return functools.reduce(self.better, challengers) if challengers else first
