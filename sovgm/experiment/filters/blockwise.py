"""A filter whose output is h'u, run by an engine a whole block at a time."""

import numpy as np

from sovgm import backends
from sovgm.experiment.filters.response import Asked, Comparison, Response
from sovgm.experiment.tasks.block import Block
from sovgm.filters.arrays import Array
from sovgm.filters.recursion import Recursion
from sovgm.filters.volterra import kernels


class BlockwiseFilter:
    """A `Filter` on either back end.

    In identification, the error d - u'h equals noise - u'(h - h_o). So where the update allows it,
    the engine holds h - `origin`, with the plant as the origin: it makes the very same updates,
    given the noise as its target, and the plant's output need not be computed.
    """

    def __init__(self, recursion: Recursion, backend: str, runs: int, asked: Asked) -> None:
        self._terms, self._translates = recursion.terms, recursion.update.translates
        self._engine = backends.engine(backend, recursion, recursion.start(runs))
        self._origin, self._asked = np.zeros((recursion.terms.size, runs)), asked
        self._base: Array | None = None  # the plant's coefficients that the origin stands for

    def answer(self, taps: Array) -> Array:
        h = self._engine.peek("h") + self._origin
        return kernels.respond_in_runs(self._terms, h[None], taps)

    def _from_origin(self, block: Block, comparison: Comparison) -> tuple[Array | None, ...]:
        """The clean output and h_o, without what the origin stands for. None is zero."""
        plant = block.plant
        assert plant
        if not self._translates or block.output is not None:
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

    def advance(self, block: Block) -> Response:
        asked, shape = self._asked, (len(block.noise), *self._origin.shape)
        comparison = Comparison(block, self._terms) if block.plant else None
        clean, h_o = self._from_origin(block, comparison) if comparison else (block.clean, None)
        trace = self._engine.advance(
            block.taps,
            block.noise if clean is None else block.noise + clean,
            reference=None if h_o is None else np.broadcast_to(h_o, shape),
            distances=asked.deviation,
            history=(history := np.empty(shape) if asked.by_order or asked.posterior else None),
        )
        response = Response(trace.output if clean is None else trace.output - clean)
        if asked.posterior and history is not None:
            output = kernels.respond_in_runs(self._terms, history, block.taps)
            response.posterior_excess = output if clean is None else output - clean
        if comparison and asked.deviation:
            h_o = np.zeros((1, 1, 1)) if h_o is None else h_o
            response.deviation2 = comparison.with_lacking(trace.distance2)
            response.last_deviation = self._engine.peek("h") - h_o[-1]
            if asked.by_order and history is not None:
                response.deviation2_by_order = comparison.by_order(history - h_o)
        return response
