"""What stays fixed in a stream's filter."""

import functools
from dataclasses import dataclass, field

import numpy as np

from sovgm.base.errors import InputError
from sovgm.base.names import unknown
from sovgm.base.quantities import Range
from sovgm.base.records import Settings
from sovgm.filters import kernels
from sovgm.filters.algorithms import ALGORITHMS, BUILT_IN, Algorithm
from sovgm.filters.arrays import Array
from sovgm.filters.bank import Bank, Poles
from sovgm.filters.recursion import Recursion
from sovgm.filters.terms import Terms

DECIMATION = Range(1, 1e9, whole=True)
LARGEST_TARGET = 1e100  # a larger value counts as missing, as its square must stay finite


@dataclass(frozen=True)
class Origin:
    """How a fit read its input, so that `sovgm predict` can read another recording alike."""

    decimation: int = 1
    input_name: str = ""
    input_number: int = 0  # among the file's signals, from 1; 0 for a clock
    columns: int = 0  # how many signals the file had; 0 if unknown
    step: float | None = None  # seconds between the recording's samples, before decimation
    full_scale: float | None = None  # of a WAV file's samples
    lead: int = 0  # the output came so many samples before the input: a negative delay


@dataclass(frozen=True)
class Design:
    """The recursion sees the input as (x - centre) / spread, through the bank of `poles`."""

    algorithm: str
    update: str
    settings: Settings  # of the weight and of the update
    terms: Terms
    plugin: bool = False  # the algorithm is a user's
    poles: Poles = ()
    centre: float = 0.0
    spread: float = 1.0
    origin: Origin = field(default_factory=Origin)

    @property
    def algorithm_type(self) -> Algorithm:
        algorithm_type = (ALGORITHMS if self.plugin else BUILT_IN).get(self.algorithm)
        if algorithm_type is None or algorithm_type.plugin != self.plugin:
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
        return Bank(self.poles, self.terms.span)

    @functools.cached_property
    def largest_input(self) -> float:
        """A larger value counts as missing, as the recursion squares every term."""
        return float(10.0 ** (80 // max(2, self.terms.order)))

    def standardised(self, x: Array) -> Array:
        """The input as the recursion sees it, with NaN for a missing sample."""
        return (np.where(np.abs(x) <= self.largest_input, x, np.nan) - self.centre) / self.spread

    def in_units(self, h: Array) -> tuple[Array, float]:
        """The kernels and the offset of `h`, in the units of x and d."""
        return kernels.unstandardised(self.terms, h, self.centre * self.bank.gains(), self.spread)
