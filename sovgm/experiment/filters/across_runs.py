"""A class that holds all runs at once, as a `Filter`."""

import numpy as np

from sovgm.experiment.filters.response import Comparison, Extras, Response
from sovgm.experiment.tasks.block import Block
from sovgm.filters.arrays import Array
from sovgm.filters.control import Loudspeaker, SecondaryPath
from sovgm.filters.own.across_runs import AcrossRuns, Instance
from sovgm.filters.own.function import recorded_values


class AcrossRunsFilter:
    """It is run a sample at a time, in NumPy."""

    def __init__(
        self, spec: AcrossRuns, runs: int, extras: Extras, path: SecondaryPath | None
    ) -> None:
        self._instance = Instance(spec, runs, path.estimate if path else (1.0,))
        self._terms, self._extras = spec.terms, extras
        self._speaker = Loudspeaker(path, runs) if path else None

    def answer(self, taps: Array) -> Array:
        return np.array([self._instance.output(sample).copy() for sample in taps.swapaxes(0, 1)])

    def advance(self, block: Block) -> Response:
        instance, extras, speaker, d = self._instance, self._extras, self._speaker, block.d
        heard, after, distance2 = np.empty((3, *d.shape))
        recorded = {name: np.empty(d.shape) for name in extras.record}
        history = np.empty((len(d) if extras.history else 0, self._terms.size, d.shape[1]))
        comparison = Comparison(block, self._terms) if extras.deviation and block.plant else None
        if comparison and block.plant:
            h_o = comparison.in_own_terms(block.plant.values)
            h_o = np.broadcast_to(h_o, (len(d), *h_o.shape[1:]))
        outputs, last = speaker.room(len(d)) if speaker else heard, len(d) - 1
        for n, taps in enumerate(block.taps.swapaxes(0, 1)):
            heard[n] = instance.watched_output(taps) if n == last else instance.output(taps)
            if speaker:
                recent = outputs[last - n :][: len(speaker.response)]
                recent[0] = heard[n]
                heard[n] = np.einsum("k,kr->r", speaker.response, recent)
            instance.update(taps, d[n] - heard[n])
            if extras.posterior:
                after[n] = instance.output(taps)
            if extras.history:
                history[n] = instance.own.h
            if comparison:
                deviation = instance.own.h - h_o[n]
                distance2[n] = np.einsum("ir,ir->r", deviation, deviation)
            for name, values in recorded.items():
                values[n] = recorded_values(name, getattr(instance.own, name, None), d.shape[1])
        # A class may recover from an overflow, but its run has diverged all the same.
        heard[-1, ~np.isfinite(heard).all(axis=0)] = np.nan
        response = Response(heard - block.clean, history=history, recorded=recorded)
        if extras.posterior:
            response.posterior_excess = after - block.clean
        if comparison:
            response.deviation2 = comparison.with_lacking(distance2)
            response.last_deviation = deviation
        return response
