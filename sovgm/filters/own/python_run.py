"""One run of a one-run class, in Python."""

import contextlib
from typing import Any

import numpy as np

from sovgm.filters.arrays import Array
from sovgm.filters.control import Control
from sovgm.filters.own import run_loop
from sovgm.filters.own.function import recorded_values
from sovgm.filters.own.one_run import OneRun
from sovgm.filters.own.run_loop import Results
from sovgm.filters.volterra.diagonals import Regressors

_WILD_ERROR = 1e50  # past this, a failure such as int(nan) is the run's divergence
_WATCH_EVERY = 2000  # samples; a look at the state costs as much as ten updates


class LeftToPython(Exception):
    """The compiled form of a filter, its argument, has met what only Python can judge."""


class Run:
    """`own` is the object, and `record` names the attributes to note after each sample."""

    def __init__(self, spec: OneRun, own: Any, record: tuple[str, ...]) -> None:
        self.spec, self.own, self.record = spec, own, record
        self._unwatched = 0  # samples since `output` was last seen to change nothing

    def _note(self, own: Any, reference: Array, results: Results, n: int) -> None:
        run_loop.note_coefficients(own, reference, results, n)
        for column, name in enumerate(self.record):
            value = getattr(own, name, None)
            is_plain = isinstance(value, float | int)
            results.recorded[n, column] = value if is_plain else recorded_values(name, value, 1)[0]

    def advance(
        self,
        plain: Regressors,
        d: Array,
        control: Control | None,
        reference: Array,
        results: Results,
        samples: range | None = None,
    ) -> bool:
        """`run_loop.run` on all samples of a block, or on these."""
        first, stop = (samples.start, samples.stop) if samples else (0, len(d))
        with self.spec.calling():
            try:
                if self._unwatched >= _WATCH_EVERY:
                    self.spec.watched_output(self.own, plain.at(first), d[first])
                    self._unwatched = 0
                self._unwatched += stop - first
                note = self._note if self.record else run_loop.note_coefficients
                return run_loop.run(
                    self.own, plain, d, control, reference, results, first, stop, note
                )
            except OverflowError:
                return False
            except (ArithmeticError, ValueError, IndexError):
                if (np.abs(results.heard - d) > _WILD_ERROR).any():
                    return False
                raise

    def answer(self, plain: Regressors, outputs: Array) -> None:
        """`run_loop.answer_all`."""
        with self.spec.calling(), contextlib.suppress(OverflowError):
            run_loop.answer_all(self.own, plain, outputs)
