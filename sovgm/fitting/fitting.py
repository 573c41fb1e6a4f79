"""Fitting a model to signals, and scoring it on samples that it has not seen."""

import math
from dataclasses import dataclass

import numpy as np

from sovgm.base.errors import InputError, warn
from sovgm.filters import kernels
from sovgm.filters.arrays import Array, Mask
from sovgm.filters.running_weight import MEDIAN_PER_DEVIATION
from sovgm.fitting import estimate
from sovgm.fitting.estimate import Estimate
from sovgm.fitting.request import Request, Signals, Structure
from sovgm.fitting.search import latency, volterra_search
from sovgm.stream.design import Design

POOR_DB = -10.0  # an NMSE that is worth advice
NOTHING_DB = -1.0  # one at which a model explains next to nothing
_OUTLIER_DEVIATIONS = 10


@dataclass(frozen=True)
class Scores:
    """The held-out NMSE of each model in dB, or None if there is nothing to score on."""

    model: float | None
    linear: float | None
    least_squares: float | None


@dataclass(frozen=True)
class Fitted:
    """The arrays cover the whole recording: `training` samples, then those held out."""

    signals: Signals
    structure: Structure
    ranking: list[volterra_search.Ranked]  # the best structures, if there was a search
    estimate: Estimate
    measured: Array
    predicted: Array
    training: int
    outliers: Mask  # held-out samples that no model comes near
    scores: Scores
    scores_without_outliers: Scores
    shares: dict[int, float]  # of each order, in the power of the parts of the output
    nmse_db: float  # the best that is known: held out, or else of the training samples that count
    likely_delay: int | None  # where a poor fit's input and output are correlated, if elsewhere

    @property
    def design(self) -> Design:
        return self.estimate.model.design

    @property
    def products_help(self) -> bool | None:
        """Whether the model beats the linear one."""
        scores = self.scores_without_outliers
        if scores.model is None or scores.linear is None or self.design.terms.order == 1:
            return None
        return scores.model < scores.linear - 0.1


def _nmse_db(error: Array, d: Array, scored: Mask) -> float | None:
    if scored.sum() < 2 or not np.ptp(d[scored]):
        return None
    return 10 * math.log10(max(np.mean(error[scored] ** 2) / d[scored].var(), 1e-32))


def _outliers(errors: list[Array], scored: Mask, deviation: float) -> Mask:
    """Held-out samples far from both robust models, so that leaving them out favours neither."""
    nearest = np.minimum(np.abs(errors[0]), np.abs(errors[1]))
    typical = np.median(nearest[scored]) / MEDIAN_PER_DEVIATION if scored.any() else 0
    return scored & (nearest > _OUTLIER_DEVIATIONS * max(typical, deviation))


def _ahead(x: Array, lead: int) -> Array:
    """The input so many samples early, which turns a negative delay into none."""
    return np.concatenate([x[lead:], np.full(min(lead, len(x)), np.nan)])


def _responses(found: Estimate, x: Array, d: Array) -> tuple[list[Array], Mask]:
    """The output of each model, then of each order of the first; and the usable samples."""
    design, h = found.model.design, found.model.peek("h")
    terms = design.terms
    taps, usable, _ = estimate.tapped(design, _ahead(x, design.origin.lead), d)
    models = [
        (terms, h),
        (estimate.linear_terms(terms), found.linear),
        (terms, found.least_squares),
    ]
    models += [(terms, h * (terms.degrees == order)) for order in terms.parts]
    return [kernels.respond(*model, taps) for model in models], usable


def _likely_delay(structure: Structure, x: Array, d: Array) -> int | None:
    onsets = latency.onsets(x, d)
    return onsets[0] if onsets and onsets[0] != structure.delay else None


def fit(request: Request, signals: Signals) -> Fitted:
    """Choose the structure if the request has none, fit it, and only then score it."""
    records = [(signals.x, signals.d), *filter(None, [signals.validation])]
    records = [(x[:: request.decimate], d[:: request.decimate]) for x, d in records]
    x, d = records[0]
    training = len(d) - (0 if signals.validation else round(len(d) * request.holdout))
    x, d = x[:training], d[:training]
    for name, values in ((signals.input, x), (signals.output, d)):
        if estimate.location(values)[1] < 1e-100:
            raise InputError(f"{name}: constant in the training samples, so it shows nothing")
    ranking = [] if request.memories else volterra_search.rank(request, x, d)
    structure = (
        ranking[0].structure
        if request.memories is None
        else Structure(request.memories, request.poles or (), request.delay or 0)
    )
    design = estimate.design(request, structure, signals, x, d)
    found = estimate.estimate(design, _ahead(x, design.origin.lead), d, request.backend)

    responses, usables = zip(*(_responses(found, *record) for record in records), strict=True)
    outputs, usable = np.concatenate(responses, axis=1), np.concatenate(usables)
    measured = np.concatenate([d for _, d in records])
    errors, scored = list(measured - outputs[:3]), usable & (np.arange(len(usable)) >= training)
    outliers = _outliers(errors, scored, found.deviation)
    counted = np.pad(found.used & ~found.discounted, (0, len(usable) - training))
    clean = Scores(*(_nmse_db(error, measured, scored & ~outliers) for error in errors))
    known = [score for score in (clean.model, clean.linear) if score is not None]
    nmse_db = min(known, default=_nmse_db(errors[0], measured, counted) or 0.0)
    powers = outputs[3:, counted if counted.any() else usable].var(axis=1)
    advise = request.memories is not None and nmse_db > POOR_DB
    result = Fitted(
        signals=signals,
        structure=structure,
        ranking=ranking,
        estimate=found,
        measured=measured,
        predicted=np.where(usable, outputs[0], np.nan),
        training=training,
        outliers=outliers,
        scores=Scores(*(_nmse_db(error, measured, scored) for error in errors)),
        scores_without_outliers=clean,
        shares=dict(enumerate((powers / (powers.sum() or 1)).tolist(), 1)),
        nmse_db=nmse_db,
        likely_delay=_likely_delay(structure, x, d) if advise else None,
    )
    _caution(found)
    return result


def _caution(found: Estimate) -> None:
    design = found.model.design
    size, remembered = design.terms.size, 1 / max(1 - design.settings["forgetting"], 1e-18)
    if found.rank < size:
        warn(
            f"the input cannot identify the coefficients: it excites {found.rank} of {size} "
            "directions (it may take few values, or be narrow in band). The model is valid for "
            "inputs like this one, but its kernels are not unique"
        )
    if min(found.used.sum(), remembered) < 5 * size:
        warn(f"there are few samples in memory for {size} coefficients: try a shorter --memory")
    fixed_sigma = isinstance(design.settings.get("sigma"), float)
    if fixed_sigma and np.median(found.weight[found.used]) <= 0.01 * found.weight.max():
        warn("most samples have next to no weight: sigma is in the output's units, and too small")
