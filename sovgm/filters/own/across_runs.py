"""A user's class that holds all runs at once, on the last axis of its arrays."""

import functools
from dataclasses import dataclass

import numpy as np

from sovgm.base.errors import RunError
from sovgm.filters.arrays import Array
from sovgm.filters.own.classes import ClassSpec, snapshot
from sovgm.filters.own.function import found, is_real_array, require_plain
from sovgm.plugins.code import trial

_TRIAL_SAMPLES = 5
_HINT = "x has the shape (taps, runs), and e has (runs,)"


@dataclass(frozen=True)
class AcrossRuns(ClassSpec):
    def check(self) -> None:
        require_plain(self.code, self.channels)
        super().check()

    @functools.cached_property
    def has_coefficients(self) -> bool:
        """Whether it has an attribute h of shape (L, runs). Its mistakes show in this trial."""
        terms = self.terms
        runs = next(n for n in (3, 4, 5) if n not in (terms.span, terms.size))
        samples = np.random.default_rng(0).standard_normal((_TRIAL_SAMPLES, terms.span + 1, runs))
        with trial():
            instance = Instance(self, runs)
            for sample in samples:
                instance.update(sample[1:], sample[0] - instance.watched_output(sample[1:]))
        h = getattr(instance.own, "h", None)
        return isinstance(h, np.ndarray) and h.shape == (terms.size, runs)


class Instance:
    """The user's object, with its answers checked. It gets copies, which it may keep or change."""

    def __init__(self, spec: AcrossRuns, runs: int, path: tuple[float, ...] = (1.0,)) -> None:
        self._spec, self._code, self._span, self._runs = spec, spec.code, spec.terms.span, runs
        self.own = spec.instance(taps=self._span, runs=runs, path=np.array(path))

    def output(self, taps: Array) -> Array:
        y = self._code.call(self.own.output, taps[: self._span].copy(), method="output", hint=_HINT)
        if not is_real_array(y, (self._runs,)):
            expected = f"a real number for each run: the shape ({self._runs},), as axis=0 gives"
            raise RunError(self._code.says(f"returns {found(y)}, expected {expected}", "output"))
        return y

    def watched_output(self, taps: Array) -> Array:
        """The same, checked to leave its state as it was."""
        before = snapshot(self.own)
        y = self.output(taps)
        self._spec.require_unchanged(before, self.own)
        return y

    def update(self, taps: Array, e: Array) -> None:
        self._code.call(self.own.update, taps[: self._span].copy(), e, method="update", hint=_HINT)
