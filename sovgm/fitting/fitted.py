"""What a fit has found."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sovgm.filters.arrays import Array, Indices, Mask
from sovgm.fitting.estimate import Estimate
from sovgm.fitting.request import Signals, Structure
from sovgm.stream.design import Design

POOR_DB = -10.0  # an NMSE that is worth advice


def nmse_db(error: Array, d: Array, scored: Mask) -> float | None:
    if scored.sum() < 2 or not np.ptp(d[scored]):
        return None
    return 10 * math.log10(max(np.mean(error[scored] ** 2) / d[scored].var(), 1e-32))


class Ranked(NamedTuple):
    structure: Structure
    nmse_db: float  # in cross-validation


class Choice(NamedTuple):
    structure: Structure
    ranking: tuple[Ranked, ...] = ()  # after a search: that structure, then the runners-up
    linear: Structure | None = None  # the one to beat, if feedback was searched


@dataclass(frozen=True)
class Scores:
    """The held-out NMSE of each model in dB, or None if there is nothing to score on."""

    model: float | None
    linear: float | None
    least_squares: float | None


@dataclass(frozen=True)
class Fitted:
    """The arrays cover all records, end to end. They begin at `bounds`."""

    signals: Signals
    structure: Structure
    ranking: tuple[Ranked, ...]
    estimate: Estimate
    linear: Design  # of the model that it is compared with
    inputs: Array
    measured: Array
    predicted: Array
    bounds: Indices
    is_training: Mask
    outliers: Mask  # discounted in training; if held out, no model comes near them
    misfit: Mask  # as far off, but the model has drifted there
    is_silent: bool  # the inputs hardly move in the held-out samples
    scores: Scores
    scores_without_outliers: Scores
    nmse_db: float  # the best that is known: held out, or else of the training samples that count
    likely_delay: int | None  # where a poor fit's input and output are correlated, if elsewhere

    @property
    def design(self) -> Design:
        return self.estimate.model.design

    @property
    def training(self) -> int:
        return int(self.is_training.sum())

    @property
    def discounted(self) -> int:
        return int((self.outliers & self.is_training).sum())

    @property
    def held_out_outliers(self) -> int:
        return int((self.outliers & ~self.is_training).sum())

    @property
    def shares(self) -> dict[int, float]:
        """Of each order, in the power of the parts of the output."""
        powers = self.estimate.powers
        return {order: power / (sum(powers) or 1) for order, power in enumerate(powers, 1)}

    @property
    def left_out(self) -> list[str]:
        """The names of the inputs that add nothing."""
        return [name for n, name in enumerate(self.signals.inputs) if n not in self.structure.used]

    @property
    def products_help(self) -> bool | None:
        """Whether the model beats the linear one."""
        scores = self.scores_without_outliers
        if scores.model is None or scores.linear is None or self.design.terms.order == 1:
            return None
        return scores.model < scores.linear - 0.1
