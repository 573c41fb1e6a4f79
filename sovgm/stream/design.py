"""What stays fixed in a stream's filter."""

import functools
import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sovgm.base.errors import InputError
from sovgm.base.names import unknown
from sovgm.base.quantities import Range
from sovgm.base.records import Settings
from sovgm.filters.algorithms import ALGORITHMS, Algorithm
from sovgm.filters.arrays import Array
from sovgm.filters.recursion import Recursion
from sovgm.filters.volterra import kernels
from sovgm.filters.volterra.bank import Bank, Poles
from sovgm.filters.volterra.feedback import Feedback
from sovgm.filters.volterra.terms import Terms

DECIMATION = Range(1, 1e9, whole=True)
LARGEST_TARGET = 1e100  # a larger value counts as missing, as its square must stay finite
_CLIP_MARGIN = 0.15  # of a signal's range in training: products follow it so far beyond each end


class Scale(NamedTuple):
    """A filter sees a signal as (value - centre) / spread. A fit also knows what it has seen."""

    centre: float = 0.0
    spread: float = 1.0
    low: float = -math.inf
    high: float = math.inf
    band: tuple[bool, ...] = ()  # whether it had power, in equal bands up to half the rate

    @property
    def limits(self) -> tuple[float, float]:
        """Where a model with feedback clips it in products, as the filter sees it."""
        margin = _CLIP_MARGIN * (self.high - self.low)
        low, high = self.low - margin, self.high + margin
        return (low - self.centre) / self.spread, (high - self.centre) / self.spread


class InputColumn(NamedTuple):
    name: str = ""
    number: int = 0  # among the file's signals, from 1; 0 for a clock


@dataclass(frozen=True)
class Origin:
    """How a fit read its input, so that `sovgm predict` can read another recording alike."""

    decimation: int = 1
    inputs: tuple[InputColumn, ...] = (InputColumn(),)
    columns: int = 0  # how many signals the file had; 0 if unknown
    step: float | None = None  # seconds between the recording's samples, before decimation
    full_scale: float | None = None  # of a WAV file's samples
    output_full_scale: float | None = None
    lead: int = 0  # the output came so many samples before the input: a negative delay


@dataclass(frozen=True)
class Design:
    """The recursion sees each input on its scale, through the bank of `poles`."""

    algorithm: str
    update: str
    settings: Settings  # of the weight and of the update
    terms: Terms
    plugin: bool = False  # the algorithm is a user's
    poles: Poles = ()
    inputs: tuple[Scale, ...] = (Scale(),)
    output: Scale = field(default_factory=Scale)  # of the outputs that are fed back
    start: tuple[float, ...] = ()  # those before a prediction, oldest first and on that scale
    origin: Origin = field(default_factory=Origin)

    @property
    def algorithm_type(self) -> Algorithm:
        algorithm_type = (ALGORITHMS.users if self.plugin else ALGORITHMS.built_in).get(
            self.algorithm
        )
        if algorithm_type is None or algorithm_type.is_users != self.plugin:
            found = unknown("algorithm", self.algorithm, ALGORITHMS.keys() - {self.algorithm})
            raise InputError(f"{found}. The model came from a plug-in: define it again to adapt")
        algorithm_type = (
            algorithm_type.with_update(self.update)
            if algorithm_type.takes_update
            else algorithm_type
        )
        if algorithm_type.update.name != self.update:
            raise InputError(f"the model's state does not belong to the rule {self.algorithm}")
        return algorithm_type

    @functools.cached_property
    def recursion(self) -> Recursion:
        """Looked up on first use, so that a model can predict without its plug-in."""
        algorithm_type = self.algorithm_type
        return algorithm_type.recursion(self.terms, algorithm_type.complete(self.settings))

    @functools.cached_property
    def bank(self) -> Bank:
        """That of the input with the most taps. The others have its first taps."""
        return Bank(self.poles, max(self.terms.spans[:-1]))

    @functools.cached_property
    def tap_scales(self) -> list[Scale]:
        return [(*self.inputs, self.output)[tap.signal] for tap in self.terms.taps]

    @functools.cached_property
    def feedback(self) -> Feedback:
        low, high = np.array([scale.limits for scale in self.tap_scales]).T
        if self.poles:  # a bank's taps have a range of their own
            low[: len(low) - self.terms.fed_back] = -np.inf
            high[: len(high) - self.terms.fed_back] = np.inf
        return Feedback(self.terms, self.output.centre, self.output.spread, low, high)

    @functools.cached_property
    def centres(self) -> Array:
        return np.array([scale.centre for scale in self.inputs])

    @functools.cached_property
    def largest_input(self) -> float:
        """A larger value counts as missing, as the recursion squares every term."""
        return float(10.0 ** (80 // max(2, self.terms.order)))

    def standardised(self, x: Array) -> Array:
        """The inputs (samples, inputs) as the recursion sees them, with NaN for a missing one."""
        known = np.where(np.abs(x) <= self.largest_input, x, np.nan)
        return (known - self.centres) / [scale.spread for scale in self.inputs]

    def in_units(self, h: Array) -> tuple[Array, float]:
        """The kernels and the offset of `h`, in the units of x and d."""
        gains, scales = self.bank.gains(), self.tap_scales
        centres = [
            scale.centre * (gains[tap.lag] if tap.signal < len(self.inputs) else 1.0)
            for tap, scale in zip(self.terms.taps, scales, strict=True)
        ]
        spreads = [scale.spread for scale in scales]
        return kernels.unstandardised(self.terms, h, np.array(centres), np.array(spreads))
