"""A filter that is run a sample at a time: a user's class, or any filter in noise control."""

from typing import Protocol

import numpy as np

from sovgm.base.errors import RunError
from sovgm.experiment.filters.response import Asked, Comparison, Response
from sovgm.experiment.spec import SecondaryPath
from sovgm.experiment.tasks.block import Block
from sovgm.filters.arrays import Array
from sovgm.filters.loop import Loop
from sovgm.filters.recursion import Recursion
from sovgm.filters.updates.plugin_class import ClassPlugin, Instance


class Learner(Protocol):
    """It answers the taps (span, runs) of one sample, and then learns from its error."""

    def output(self, taps: Array) -> Array: ...

    def update(self, taps: Array, e: Array) -> None: ...

    def inner(self, name: str) -> object:
        """The coefficients "h", or a quantity to record; None if it has no such thing."""


class _Fir:
    """A causal filter on each element of an array that comes a sample at a time."""

    def __init__(self, response: tuple[float, ...], shape: tuple[int, ...]) -> None:
        self._response, self._newest = np.array(response), 0
        self._past = np.zeros((2 * len(response), *shape))  # twice over, so that no window wraps

    def __call__(self, values: Array) -> Array:
        length = len(self._response)
        self._newest = newest = (self._newest - 1) % length
        self._past[newest] = self._past[newest + length] = values
        return np.einsum("k,k...->...", self._response, self._past[newest : newest + length])


class _FilteredX:
    """A `Learner` whose output is h'u. Its update gets u through the estimate of the path."""

    def __init__(self, recursion: Recursion, runs: int, estimate: tuple[float, ...]) -> None:
        self._terms, self._state = recursion.terms, recursion.start(runs)
        self._loop = Loop(recursion, self._state)
        self._estimate = _Fir(estimate, (recursion.terms.size, runs))

    def output(self, taps: Array) -> Array:
        return np.einsum("ir,ir->r", self._terms.expand(taps), self._loop.peek("h"))

    def update(self, taps: Array, e: Array) -> None:
        self._loop.learn(taps, self._estimate(self._terms.expand(taps)), e)

    def inner(self, name: str) -> object:
        return self._loop.peek("h") if name == "h" else self._state.plugin.get(name)


class StepwiseFilter:
    """A `Filter` in NumPy. If it is `watched`, a user's class gets the slower checks too."""

    def __init__(
        self,
        recursion: Recursion,
        path: SecondaryPath | None,
        runs: int,
        asked: Asked,
        watched: bool = False,
    ) -> None:
        update, estimate = recursion.update, path.estimate if path else (1.0,)
        self._learner: Learner
        if isinstance(update, ClassPlugin):
            self._learner = Instance(update, recursion.terms, runs, estimate, watched)
        else:
            self._learner = _FilteredX(recursion, runs, estimate)
        self._terms, self._asked = recursion.terms, asked
        self._path = _Fir(path.response, (runs,)) if path else None

    def answer(self, taps: Array) -> Array:
        return np.array([self._learner.output(sample).copy() for sample in taps.swapaxes(0, 1)])

    def _record(self, name: str, row: Array) -> None:
        value = self._learner.inner(name)
        try:
            row[:] = np.asarray(value, dtype=float)  # None becomes NaN
        except (TypeError, ValueError):
            raise RunError(
                f"record: {name} is of type {type(value).__name__} and shape "
                f"{getattr(value, 'shape', 'none')}, expected a number for each run"
            ) from None

    def advance(self, block: Block) -> Response:
        learner, asked, d = self._learner, self._asked, block.d
        heard, after, distance2 = np.empty((3, *d.shape))
        recorded = {name: np.empty(d.shape) for name in asked.record}
        comparison, deviations = Comparison(block, self._terms) if asked.deviation else None, []
        if comparison and block.plant:
            h_o = comparison.in_own_terms(block.plant.values)
            h_o = np.broadcast_to(h_o, (len(d), *h_o.shape[1:]))

        for n, taps in enumerate(block.taps.swapaxes(0, 1)):
            y = learner.output(taps)
            heard[n] = self._path(y) if self._path else y
            learner.update(taps, d[n] - heard[n])
            if asked.posterior:
                after[n] = learner.output(taps)
            if comparison:
                deviation = np.asarray(learner.inner("h")) - h_o[n]
                distance2[n] = np.einsum("ir,ir->r", deviation, deviation)
                if asked.by_order:
                    deviations.append(deviation)
            for name, values in recorded.items():
                self._record(name, values[n])

        # A class may recover from an overflow, but its run has diverged all the same.
        heard[-1, ~np.isfinite(heard).all(axis=0)] = np.nan
        response = Response(heard - block.clean, recorded=recorded)
        if asked.posterior:
            response.posterior_excess = after - block.clean
        if comparison:
            response.deviation2 = comparison.with_lacking(distance2)
            response.last_deviation = deviation
            if asked.by_order:
                response.deviation2_by_order = comparison.by_order(np.array(deviations))
        return response
