"""The plant of each run as time passes, and a filter's task of following it."""

import math
from typing import NamedTuple

import numpy as np

from sovgm import backends
from sovgm.experiment.spec import Scenario
from sovgm.filters.arrays import Array, Mask
from sovgm.filters.recursion import Recursion
from sovgm.signals import streams
from sovgm.signals.plants import Plant

_EXPANDED_VALUES = 1 << 18  # of regressors, at a time


class Truth:
    """Over `scenario.terms`: `base` (L, runs) is the plant at its last change.

    `walk` (samples, L, runs) is how far it has drifted since, in the present block.
    """

    def __init__(self, scenario: Scenario, runs: range) -> None:
        self._scenario, self._runs, self.terms = scenario, runs, scenario.terms
        self._steps = (
            streams.generators(scenario.seed, runs, streams.DRIFT) if scenario.drift else []
        )
        self.walk: Array | None = None
        self._take(scenario.plant, 0)

    def _take(self, plant: Plant, index: int) -> None:
        if plant.values is None:
            random = streams.generators(self._scenario.seed, self._runs, streams.PLANT, index)
            drawn = np.concatenate([plant.draw(each) for each in random], axis=1)
        else:
            drawn = plant.coefficients[:, None]
        self._rows = plant.terms.positions_in(self.terms)
        self.base = np.zeros((self.terms.size, streams.GROUP * len(streams.groups(self._runs))))
        self.base[self._rows] = drawn

    def next_block(self, start: int, samples: int) -> None:
        """Move on. A block must begin at the change."""
        change, walked = self._scenario.change, 0.0 if self.walk is None else self.walk[-1]
        if change and start == change.at:
            self.base, walked = change.gain * (self.base + walked), 0.0
            if change.plant:
                self._take(change.plant, 1)
        if self._steps:
            shape = (samples, len(self._rows), streams.GROUP)
            steps = np.concatenate([each.standard_normal(shape) for each in self._steps], axis=2)
            self.walk = np.zeros((samples, *self.base.shape))
            self.walk[:, self._rows] = steps * math.sqrt(self._scenario.drift)
            self.walk[0] += walked
            for earlier, later in zip(self.walk, self.walk[1:], strict=False):
                later += earlier  # np.cumsum is slow along a first axis

    def power(self, rows: Mask | slice = slice(None)) -> Array:
        """The sum of squares of these coefficients, as (samples or 1, runs)."""
        h = self.base[None, rows] if self.walk is None else self.base[rows] + self.walk[:, rows]
        return np.einsum("nir,nir->nr", h, h)

    def output(self, h: Array, taps: Array) -> Array:
        """The output (samples, runs) of coefficients (samples, L, runs)."""
        output, step = np.empty(taps.shape[1:]), max(1, _EXPANDED_VALUES // self.base.size)
        for start in range(0, len(h), step):
            part = slice(start, start + step)
            np.einsum("inr,nir->nr", self.terms.expand(taps[:, part]), h[part], out=output[part])
        return output


class Errors(NamedTuple):
    """Of a block, each as (samples, runs)."""

    deviation2: Array  # |h - h_o|^2, with the coefficients that the filter lacks
    excess: Array  # the filter's output minus the plant's


class Follower:
    """One filter in each run, measured against the truth.

    The error d - u'h equals noise - u'(h - h_o). So where the update allows it, the filter holds
    h - `origin`, with the plant as the origin: it makes the very same updates, given the noise as
    its target, and the plant's output need not be computed.
    """

    def __init__(self, recursion: Recursion, backend: str, truth: Truth) -> None:
        self._truth, self._translates = truth, recursion.update.translates
        self._origin = np.zeros((recursion.terms.size, truth.base.shape[1]))
        self._engine = backends.engine(backend, recursion, recursion.start(self._origin.shape[1]))
        places = truth.terms.positions_in(recursion.terms)
        self._lacks, self._places = places < 0, places[places >= 0]
        self._base: Array | None = None
        self._reference: Array | None = None

    def _in_own_terms(self, h: Array) -> Array:
        own = np.zeros((*h.shape[:-2], *self._origin.shape))
        own[..., self._places, :] = h[..., ~self._lacks, :]
        return own

    def _rest(self, samples: int) -> Array | None:
        """The plant without what the origin stands for, at each sample; None if that is all."""
        truth = self._truth
        if self._translates and self._base is not truth.base:
            self._base, origin = truth.base, self._in_own_terms(truth.base)
            self._engine.translate(self._origin - origin)
            self._origin = origin
        rest = truth.base * self._lacks[:, None] if self._translates else truth.base
        if truth.walk is not None:
            self._reference = self._in_own_terms(rest + truth.walk)
            return rest + truth.walk
        if not self._translates:
            own = self._in_own_terms(rest)
            self._reference = np.broadcast_to(own, (samples, *own.shape))
        return np.broadcast_to(rest, (samples, *rest.shape)) if rest.any() else None

    def advance(self, taps: Array, noise: Array) -> Errors:
        rest = self._rest(len(noise))
        clean = None if rest is None else self._truth.output(rest, taps)
        trace = self._engine.advance(
            taps, noise if clean is None else noise + clean, self._reference
        )
        errors = Errors(trace.distance2, trace.output if clean is None else trace.output - clean)
        if self._lacks.any():
            errors.deviation2[...] += self._truth.power(self._lacks)
        return errors

    def deviation(self) -> Array:
        """h - h_o over the filter's terms, after the last sample."""
        return self._engine.peek("h") - (0 if self._reference is None else self._reference[-1])
