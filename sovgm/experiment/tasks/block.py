"""What a task gives: its signals and what it knows of the truth, a block of samples at a time."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sovgm.filters.arrays import Array, Mask
from sovgm.filters.volterra import kernels
from sovgm.filters.volterra.terms import Terms


@dataclass(frozen=True)
class Coefficients:
    """The plant's h_o in a block: `base` (L, runs), plus `walk` (samples, L, runs) if it moves."""

    terms: Terms
    base: Array
    walk: Array | None = None

    @functools.cached_property
    def values(self) -> Array:
        """h_o, as (samples or 1, L, runs)."""
        return self.base[None] if self.walk is None else self.base + self.walk

    def power(self, rows: Mask | slice = slice(None)) -> Array:
        """The sum of squares of these coefficients, as (samples or 1, runs)."""
        h = self.values[:, rows]
        return np.einsum("nir,nir->nr", h, h.conj()).real


class TestSet(NamedTuple):
    """Samples that no filter learns from, with the target that they have at the block's start."""

    taps: Array  # (span, samples, runs)
    target: Array


@dataclass
class Block:
    """The filter sees `taps` (span, samples, runs). Other signals are (samples, runs).

    Any channels are on an axis before the runs.
    """

    taps: Array
    noise: Array
    output: Array | None = None  # d without the noise; None if that is the plant's on these taps
    plant: Coefficients | None = None
    test: TestSet | None = None

    @functools.cached_property
    def clean(self) -> Array:
        """d without the noise. Most filters identify a plant without ever asking for it."""
        if self.output is not None:
            return self.output
        assert self.plant
        return kernels.respond_in_runs(self.plant.terms, self.plant.values, self.taps)

    @functools.cached_property
    def d(self) -> Array:
        return self.clean + self.noise
