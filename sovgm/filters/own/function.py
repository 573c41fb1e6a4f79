"""A user's recursion of h, as an update."""

from dataclasses import dataclass, replace

import numpy as np

from sovgm.base.errors import InputError, RunError, shown
from sovgm.filters.arrays import Array, PerRun
from sovgm.filters.channels import PLAIN, Channels
from sovgm.filters.own.mixed_runs import MixedRuns, other_runs_changed
from sovgm.filters.recursion import Context, Outputs, Stepper, Update
from sovgm.filters.volterra.terms import Terms
from sovgm.plugins.code import UserCode, trial

_TRIAL_SAMPLES = 5


def found(value: object) -> str:
    """What a user's code gave, for a message."""
    return (
        f"{value.dtype} of shape {value.shape}" if isinstance(value, np.ndarray) else shown(value)
    )


def is_real_array(value: object, shape: tuple[int, ...]) -> bool:
    return isinstance(value, np.ndarray) and value.shape == shape and value.dtype.kind in "iuf"


def require_plain(code: UserCode, channels: Channels) -> None:
    """For the forms that hold all runs at once."""
    if channels != PLAIN:
        message = (
            f"holds all runs at once, a form that takes one real input and output, but here are "
            f"{channels}. Write it as a class for one run"
        )
        raise InputError(code.says(message))


def recorded_values(name: str, value: object, runs: int) -> Array:
    """A quantity to record, for each run. It is NaN where there is none."""
    values = np.empty(runs)
    try:
        if np.iscomplexobj(value):  # type: ignore[arg-type]
            raise TypeError
        values[:] = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise RunError(
            f"record: {name} is of type {type(value).__name__} and shape "
            f"{getattr(value, 'shape', 'none')}, expected a real number for each run"
        ) from None
    return values


@dataclass(frozen=True)
class FunctionUpdate(Update):
    """``h = function(h, u, d, state, *settings)``, with the runs on a last axis."""

    code: UserCode
    settings: tuple[tuple[str, object], ...]

    def next_h(self, h: Array, u: Array, d: Array, state: dict[str, object]) -> Array:
        """The function's result, checked. It gets copies, which it may keep or change."""
        code, values = self.code, [value for _, value in self.settings]
        hint = "h and u have the shape (L, runs), and d has (runs,)"
        new = code.call(code.declared, h.copy(), u.copy(), d.copy(), state, *values, hint=hint)
        if not is_real_array(new, h.shape):
            expected = f"the new h: real numbers of shape (L, runs), here {h.shape}"
            raise RunError(code.says(f"returns {found(new)}, expected {expected}"))
        return new

    def _first_run(self, samples: Array) -> Array:
        h, state = np.zeros_like(samples[0, 1:]), dict[str, object]()
        with trial():
            for sample in samples:
                h = self.next_h(h, sample[1:], sample[0], state).astype(float)
        return h[:, 0]

    def check_channels(self, channels: Channels) -> None:
        require_plain(self.code, channels)

    def check(self, terms: Terms) -> None:
        """Try a few samples, so that its mistakes show before any work starts."""
        runs = 3 if terms.size != 3 else 4  # L and runs must differ, for an axis to show
        samples = np.random.default_rng(0).standard_normal((_TRIAL_SAMPLES, terms.size + 1, runs))
        first, second, again = map(self._first_run, (samples, other_runs_changed(samples), samples))
        repeats = np.array_equal(first, again)  # one that draws random numbers cannot be judged
        if repeats and not np.allclose(first, second, rtol=1e-9, atol=0):
            raise MixedRuns.of(self.code)

    def changed(self, name: str, value: object) -> "FunctionUpdate":
        return replace(self, settings=tuple((dict(self.settings) | {name: value}).items()))

    def stepper(self, context: Context) -> "FunctionStepper":
        return FunctionStepper(context, self)


class FunctionStepper(Stepper):
    def __init__(self, context: Context, update: FunctionUpdate) -> None:
        super().__init__(context)
        self.update, self.state = update, context.state

    def step(self, taps: Array, u: Array, d: PerRun) -> Outputs:
        y = self.dot(u, self.h)
        columns = self.h.reshape(len(u), -1)  # one run has an axis of its own too
        columns[...] = self.update.next_h(
            columns, u.reshape(len(u), -1), np.atleast_1d(d), self.state.plugin
        )
        for name, values in self.state.recorded.items():
            values.append(recorded_values(name, self.state.plugin.get(name), columns.shape[1]))
        return y, 1.0
