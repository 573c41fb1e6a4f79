"""A user's own recursion as an update."""

import traceback
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from sovgm.base.errors import InputError, RunError, reason, shown
from sovgm.base.portable import Portable
from sovgm.filters.arrays import Array, Arrays, PerRun
from sovgm.filters.recursion import Context, Outputs, Update
from sovgm.filters.volterra.terms import Terms


def place(
    function: Callable[..., object], error: BaseException | None = None, file: str = ""
) -> str:
    """The file and line of a user's function, or of an error inside that file.

    Pickling for a worker drops the name of the `file`.
    """
    code = function.__code__
    frames = traceback.extract_tb(error.__traceback__) if error else []
    lines = [frame.lineno for frame in frames if frame.filename == code.co_filename]
    return f"{file or code.co_filename}, line {lines[-1] if lines else code.co_firstlineno}"


class MixedRuns(InputError):
    """In a user's code, one run depends on the others."""

    def __init__(self, function: Callable[..., object], name: str = "") -> None:
        super().__init__(
            f"{place(function)}: in {name or function.__name__}, one run depends on the others: "
            "each is a column, so sum, max and norm need axis=0, and a weight takes each error on "
            "its own"
        )


@dataclass(frozen=True)
class Plugin(Update, Portable):
    """``h = function(h, u, d, state, *settings)``. `code` is the function's fingerprint."""

    function: Callable[..., Array] = field(repr=False)
    settings: tuple[tuple[str, object], ...]
    code: str
    file: str = field(repr=False)

    translates = False  # a leak or a step in proportion to h needs the true h

    def next_h(self, h: Array, u: Array, d: Array, state: dict[str, object]) -> Array:
        """The function's result, checked. It gets copies, which it may keep or change."""
        name, values = self.function.__name__, (value for _, value in self.settings)
        try:
            new = self.function(h.copy(), u.copy(), d.copy(), state, *values)
        except Exception as error:
            raise RunError(
                f"{place(self.function, error, self.file)}: {name} fails: {type(error).__name__}: "
                f"{reason(error)} (h and u have the shape {h.shape}, and d has {d.shape})"
            ) from None
        if not isinstance(new, np.ndarray) or new.shape != h.shape or new.dtype.kind not in "iuf":
            found = (
                f"{new.dtype} of shape {new.shape}" if isinstance(new, np.ndarray) else shown(new)
            )
            raise RunError(
                f"{place(self.function, file=self.file)}: {name} returns {found}, expected "
                f"the new h: real numbers of shape (L, runs), here {h.shape}"
            )
        return new

    def _trial(self, samples: Array) -> Array:
        h, state = np.zeros_like(samples[0, 1:]), dict[str, object]()
        with np.errstate(all="ignore"):
            for sample in samples:
                h = self.next_h(h, sample[1:], sample[0], state).astype(float)
        return h

    def check(self, terms: Terms) -> None:
        """Try a few samples, so that its mistakes show before any work starts."""
        shape = (5, terms.size + 1, 3 if terms.size != 3 else 4)  # L and runs must differ
        samples = np.random.default_rng(0).standard_normal(shape)
        others = samples * np.where(np.arange(shape[2]) == 0, 1, -3.0)
        try:
            first, second, again = (self._trial(each)[:, 0] for each in (samples, others, samples))
        except RunError as error:
            raise InputError(str(error)) from None
        repeats = np.array_equal(first, again)  # one that draws random numbers cannot be judged
        if repeats and not np.allclose(first, second, rtol=1e-9, atol=0):
            raise MixedRuns(self.function)

    def changed(self, name: str, value: object) -> "Plugin":
        return replace(self, settings=tuple((dict(self.settings) | {name: value}).items()))

    def stepper(self, context: Context) -> "PluginStepper":
        return PluginStepper(context, self)


class PluginStepper:
    def __init__(self, context: Context, update: Plugin) -> None:
        self.h, self.dot = context.arrays["h"], context.operations.dot
        self.update, self.state = update, context.state.plugin

    def step(self, taps: Array, u: Array, d: PerRun) -> Outputs:
        y = self.dot(u, self.h)
        columns = self.h.reshape(len(u), -1)  # one run has an axis of its own too
        columns[...] = self.update.next_h(
            columns, u.reshape(len(u), -1), np.atleast_1d(d), self.state
        )
        return y, 1.0

    def scalars(self) -> Arrays:
        return {}
