"""A filter whose output is h'u, run by an engine a whole block at a time."""

import numpy as np

from sovgm import backends
from sovgm.experiment.filters.response import Comparison, Extras, Response
from sovgm.experiment.tasks.block import Block
from sovgm.filters.arrays import Array
from sovgm.filters.channels import in_a_row
from sovgm.filters.control import FilteredX, SecondaryPath
from sovgm.filters.recursion import Recursion
from sovgm.filters.volterra import kernels


class RecursiveFilter:
    """A `Filter` on either back end.

    In identification, the error d - u'h equals noise - u'(h - h_o). So where the update allows it,
    the engine holds h - `origin`, with the plant as the origin: it makes the very same updates,
    given the noise as its target, and the plant's output need not be computed.
    """

    def __init__(
        self,
        recursion: Recursion,
        backend: str,
        runs: int,
        extras: Extras,
        path: SecondaryPath | None,
    ) -> None:
        self._terms, self._on_deviation = recursion.terms, recursion.update.runs_on_deviation
        state = recursion.start(runs)
        self._recorded = state.recorded = {name: [] for name in extras.record}
        self._engine = backends.engine(backend, recursion, state, has_path=bool(path))
        self._origin, self._extras = np.zeros_like(self._engine.peek("h")), extras
        self._base: Array | None = None  # the plant's coefficients that the origin stands for
        self._filtered_x = FilteredX.of(recursion.terms, path, runs) if path else None

    def answer(self, taps: Array) -> Array:
        h = self._engine.peek("h") + self._origin
        return kernels.respond_in_runs(self._terms, h[None], in_a_row(taps, self._terms))

    def _from_origin(self, block: Block, comparison: Comparison) -> tuple[Array | None, ...]:
        """The clean output and h_o, without what the origin stands for. None is zero."""
        plant = block.plant
        assert plant
        if not self._on_deviation or block.output is not None:
            return block.clean, comparison.in_own_terms(plant.values)
        if self._base is not plant.base:
            self._base, origin = plant.base, comparison.in_own_terms(plant.base)
            self._engine.translate(self._origin - origin)
            self._origin = origin
        rest = plant.base * comparison.lacking[:, None]
        if plant.walk is not None:
            moving = rest + plant.walk
            clean = kernels.respond_in_runs(plant.terms, moving, block.taps)
            return clean, comparison.in_own_terms(moving)
        if rest.any():
            return kernels.respond_in_runs(plant.terms, rest[None], block.taps), None
        return None, None

    def _adapt(self, block: Block, history: Array | None) -> Response:
        """`history` receives h minus the origin."""
        extras, shape = self._extras, (len(block.noise), *self._origin.shape)
        comparison = Comparison(block, self._terms) if block.plant else None
        clean, h_o = self._from_origin(block, comparison) if comparison else (block.clean, None)
        taps = in_a_row(block.taps, self._terms)
        trace = self._engine.advance(
            taps,
            block.noise if clean is None else block.noise + clean,
            reference=None if h_o is None else np.broadcast_to(h_o, shape),
            distances=extras.deviation,
            history=history,
        )
        response = Response(trace.output if clean is None else trace.output - clean)
        if extras.posterior and history is not None:
            output = kernels.respond_in_runs(self._terms, history, taps)
            response.posterior_excess = output if clean is None else output - clean
        if comparison and extras.deviation:
            response.deviation2 = comparison.with_lacking(trace.distance2)
            response.last_deviation = self._engine.peek("h") - (0 if h_o is None else h_o[-1])
        return response

    def advance(self, block: Block) -> Response:
        extras, shape = self._extras, (len(block.noise), *self._origin.shape)
        needs_history = extras.history or extras.posterior
        history = np.empty(shape, self._origin.dtype) if needs_history else None
        if self._filtered_x:
            signals = self._filtered_x.next_block(block.taps)
            heard = self._engine.control(block.taps, block.d, signals, history)
            response = Response(heard - block.clean)
        else:
            response = self._adapt(block, history)
        if extras.history and history is not None:
            response.history = history + self._origin
        for name, values in self._recorded.items():
            response.recorded[name] = np.array(values)
            values.clear()
        return response
