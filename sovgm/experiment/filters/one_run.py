"""A one-run class as a `Filter`: an object for each run."""

import math

import numpy as np

from sovgm import backends
from sovgm.experiment.filters.response import Comparison, Extras, Response
from sovgm.experiment.tasks.block import Block
from sovgm.filters.arrays import Array
from sovgm.filters.control import FilteredX, SecondaryPath
from sovgm.filters.own.one_run import OneRun
from sovgm.filters.own.python_run import Run
from sovgm.filters.own.run_loop import Results
from sovgm.filters.volterra.diagonals import RegressorLine
from sovgm.signals import streams


class OneRunFilter:
    def __init__(
        self,
        spec: OneRun,
        backend: str,
        seed: int,
        runs: range,
        extras: Extras,
        path: SecondaryPath | None,
    ) -> None:
        self._spec, self._extras, self._line = spec, extras, spec.line()
        randoms = (streams.of_one_run(seed, run, streams.FILTER) for run in runs)
        objects = [spec.start(random, path.estimate if path else (1.0,)) for random in randoms]
        self._runs: list[Run] = backends.runs(backend, spec, objects, extras.record)
        self._has_diverged = [False] * len(runs)
        self._filtered_x = None
        if path:  # a class that takes the taps filters them by itself
            filtered = RegressorLine(spec.terms, path.estimate) if spec.takes_terms else None
            self._filtered_x = FilteredX(self._line, filtered, path, len(runs))

    def _empty(self, samples: int, shape: tuple[int, ...], dtype: type | None = None) -> Array:
        """An array with the runs first. It stays NaN from where a run has diverged."""
        whole = (len(self._runs), samples, *shape)
        return np.full(whole, np.nan, dtype=dtype or self._spec.channels.dtype)

    def answer(self, taps: Array) -> Array:
        line = self._spec.line()
        taps = taps if taps.dtype == self._spec.channels.dtype else taps.astype(complex)
        line.begin_with(taps)
        plain, outputs = line.push(taps), self._empty(taps.shape[1], self._spec.channels.outputs)
        for number, run in enumerate(self._runs):
            if not self._has_diverged[number]:
                run.answer(plain.of_run(number), outputs[number])
        return np.moveaxis(outputs, 0, -1)

    def _results(self, samples: int) -> Results:
        spec, extras = self._spec, self._extras
        return Results(
            heard=self._empty(samples, spec.channels.outputs),
            after=self._empty(samples if extras.posterior else 0, spec.channels.outputs),
            history=self._empty(samples if extras.history else 0, spec.trial.h_shape or (0,)),
            distance2=self._empty(samples if extras.deviation else 0, (), float),
            recorded=self._empty(samples, (len(extras.record),), float),
        )

    def advance(self, block: Block) -> Response:
        spec, extras, results = self._spec, self._extras, self._results(len(block.d))
        control = self._filtered_x.next_block(block.taps) if self._filtered_x else None
        plain = control.plain if control else self._line.push(block.taps)
        comparison = Comparison(block, spec.terms) if extras.deviation and block.plant else None
        h_o = comparison.in_own_terms(block.plant.values) if comparison and block.plant else None
        no_reference: Array = np.empty(
            (0, *(spec.trial.h_shape or (0,))), dtype=spec.channels.dtype
        )
        for number, run in enumerate(self._runs):
            if self._has_diverged[number]:
                continue
            self._has_diverged[number] = not run.advance(
                plain.of_run(number),
                np.array(block.d[..., number], dtype=spec.channels.dtype, order="C"),
                control.of_run(number) if control else None,
                no_reference if h_o is None else spec.as_h(h_o[..., number]),
                Results(*(each[number] for each in results)),
            )
        results.heard[self._has_diverged, -1] = np.nan
        return self._response(block, results, comparison)

    def _response(self, block: Block, results: Results, comparison: Comparison | None) -> Response:
        spec, extras = self._spec, self._extras
        heard, after, _, distance2, recorded = (np.moveaxis(each, 0, -1) for each in results)
        response = Response(heard - block.clean)
        response.recorded = {name: recorded[:, i] for i, name in enumerate(extras.record)}
        if extras.posterior:
            response.posterior_excess = after - block.clean
        if extras.history:
            response.history = np.stack([spec.from_h(h) for h in results.history], axis=-1)
        if comparison:
            outputs = math.prod(spec.channels.outputs)
            response.deviation2 = comparison.with_lacking(distance2 / outputs)
        return response
