"""What a filter gives for a block of a task's signals."""

import functools
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from sovgm.experiment.tasks.block import Block
from sovgm.filters.arrays import Array, Arrays, Indices, Mask
from sovgm.filters.channels import over_channels, squared
from sovgm.filters.volterra.terms import Terms


@dataclass
class Response:
    """Arrays are (samples, runs), and None where the filter has none or none was asked for."""

    excess: Array  # its output, before it learns, minus the clean d
    posterior_excess: Array | None = None  # the same after it has learnt from the sample
    deviation2: Array | None = None  # |h - h_o|^2, with the coefficients that the filter lacks
    history: Array | None = None  # h after each sample, as (samples, L, runs)
    last_deviation: Array | None = None  # h - h_o over the filter's terms, as (L, runs)
    recorded: Arrays = field(default_factory=dict)


class Extras(NamedTuple):
    """The parts of a `Response` that cost something, and so are made only on demand."""

    deviation: bool = False
    history: bool = False
    posterior: bool = False
    record: tuple[str, ...] = ()


class Filter(Protocol):
    """One filter in each run. Every algorithm meets an experiment through this alone."""

    def advance(self, block: Block) -> Response:
        """Answer each sample, and then learn from it."""

    def answer(self, taps: Array) -> Array:
        """The output (samples, runs) for taps (span, samples, runs), with nothing learnt."""


@functools.lru_cache(maxsize=64)
def _shared_terms(plant: Terms, own: Terms) -> tuple[Indices, Mask]:
    """Where the plant's terms are among the filter's, and which of them it lacks."""
    places = plant.positions_in(own)
    return places[places >= 0], places < 0


class Comparison:
    """Holds a filter's coefficients against a plant's, which may have other terms."""

    def __init__(self, block: Block, terms: Terms) -> None:
        assert block.plant
        self._plant, self._terms = block.plant, terms
        self._places, self.lacking = _shared_terms(block.plant.terms, terms)

    def in_own_terms(self, h: Array) -> Array:
        """The plant's coefficients (..., L, runs) over the filter's terms."""
        own = np.zeros((*h.shape[:-2], self._terms.size, h.shape[-1]), dtype=h.dtype)
        own[..., self._places, :] = h[..., ~self.lacking, :]
        return own

    def with_lacking(self, distance2: Array) -> Array:
        """|h - h_o|^2, given that over the filter's own terms."""
        return distance2 + self._plant.power(self.lacking) if self.lacking.any() else distance2

    def of_order(self, history: Array, order: int) -> Array:
        """|h - h_o|^2 in one order, given h as (samples, L, [outputs,] runs)."""
        part, h_o = self._terms.parts[order], self.in_own_terms(self._plant.values)
        deviation = history[:, part] - (h_o if history.ndim == 3 else h_o[:, :, None])[:, part]
        lacking = self._plant.power(self.lacking & (self._plant.terms.degrees == order))
        return over_channels(squared(deviation).sum(axis=1)) + lacking
