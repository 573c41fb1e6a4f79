"""A user's own task: `sovgm.task`."""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sovgm.base import fingerprint
from sovgm.base.errors import InputError, reason, shown
from sovgm.base.names import fold, unknown
from sovgm.base.portable import Portable
from sovgm.base.records import Settings
from sovgm.experiment.spec import Scenario, Task
from sovgm.experiment.tasks import shared
from sovgm.experiment.tasks.block import Block, Coefficients, TestSet
from sovgm.filters import decorators
from sovgm.filters.algorithms import Parameter
from sovgm.filters.arrays import Array, Arrays
from sovgm.filters.updates.plugin import place
from sovgm.filters.volterra.terms import Terms
from sovgm.signals import streams

BUILT_IN = ("identification", "prediction", "recording", "noise_control")
_KEYS = ("x", "d", "clean", "h")
_TRIAL_SAMPLES = 20_000


class TaskType(NamedTuple):
    function: Callable[..., object]
    parameters: Mapping[str, Parameter]


TASKS: dict[str, TaskType] = {}


def task(function: decorators.Function) -> decorators.Function:
    """Add a task, under the function's name, to the experiments of this process.

    Parameters
    ----------
    function : callable
        ``function(random, samples, name=default, ...)`` makes one run from that run's NumPy
        Generator. It returns a dict with the input ``"x"`` and the target ``"d"``. It may add the
        ``"clean"`` target, which gives an EMSE, and the best coefficients ``"h"``, as (L,) or
        (samples, L), which give an NMSD. Its keyword arguments become settings.

    Examples
    --------
    >>> import sovgm
    >>> @sovgm.task
    ... def doubling(random, samples, noise=0.1):
    ...     x = random.standard_normal(samples)
    ...     return {"x": x, "d": 2 * x + noise * random.standard_normal(samples)}
    >>> config = {"task": "doubling", "memory": 1, "algorithms": ["rls"], "runs": 16}
    >>> round(sovgm.run(config).summary[0]["mse_db"])
    -20
    """
    if not inspect.isfunction(function) or not function.__name__.isidentifier():
        raise InputError("sovgm.task takes a function defined with def")
    name, arguments = fold(function.__name__), list(inspect.signature(function).parameters.values())
    where = f"{place(function)}: task {name}"
    if name in BUILT_IN:
        raise InputError(f"{where}: a built-in task has that name; choose another")
    if len(arguments) < 2 or any(each.default is not each.empty for each in arguments[:2]):
        raise InputError(f"{where}: expected the arguments (random, samples), then its settings")
    TASKS[name] = TaskType(function, decorators.parameters(where, arguments[2:], {"type"}))
    return function


def _length(scenario: Scenario) -> int:
    """A run goes on for the test samples."""
    return scenario.samples + (scenario.test.samples if scenario.test else 0)


@dataclass(frozen=True)
class PluginTask(Task, Portable):
    """`shapes` are those of a sample of each signal that the function gives."""

    function: Callable[..., object] = field(repr=False)
    settings: tuple[object, ...]
    code: str
    file: str = field(repr=False)
    plugin: str = ""
    shapes: tuple[tuple[str, tuple[int, ...]], ...] = ()
    h_moves: bool = False
    terms: Terms | None = None  # of h

    @classmethod
    def tried(
        cls, name: str, settings: Settings, samples: int, memories: Sequence[Terms]
    ) -> "PluginTask":
        """The task, once a run has shown what it gives. `memories` are those that h may have."""
        function, parameters = TASKS[name]
        values = decorators.arguments(function, {key: settings[key] for key in parameters})
        code, file = fingerprint.of_function(function), function.__code__.co_filename
        made = cls(function, tuple(values.values()), code, file, plugin=name)
        length = min(samples, _TRIAL_SAMPLES)
        try:
            first = made._run(0, 0, length)
        except InputError:  # it may need its whole length
            first, length = made._run(0, 0, samples), samples
        again = made._run(0, 0, length)
        if not all(np.array_equal(first[key], again.get(key, [])) for key in first):
            raise made._mistake("gives other signals each time: draw from its argument `random`")
        made = replace(made, shapes=made._shapes(first))
        if "h" not in first:
            return made
        size = first["h"].shape[-1]
        terms = next((terms for terms in memories if terms.size == size), None)
        if terms is None:
            raise made._mistake(
                f"returns an h of {size} coefficients, but `memory` makes {memories[0].size}; "
                f"for a linear filter, give memory: {{linear: {size}}}"
            )
        return replace(made, h_moves=first["h"].ndim == 2, terms=terms)

    def _mistake(self, message: str, error: BaseException | None = None) -> InputError:
        return InputError(f"{place(self.function, error, self.file)}: task {self.plugin} {message}")

    @staticmethod
    def _shapes(signals: Arrays) -> tuple[tuple[str, tuple[int, ...]], ...]:
        return tuple((key, signals[key].shape[1:]) for key in _KEYS if key in signals)

    def _run(self, seed: int, run: int, samples: int) -> Arrays:
        """One run's signals, checked."""
        key = np.random.SeedSequence(seed, spawn_key=(run, streams.TASK))
        try:
            given = self.function(np.random.default_rng(key), samples, *self.settings)
        except MemoryError:
            raise
        except Exception as error:
            raise self._mistake(f"fails: {type(error).__name__}: {reason(error)}", error) from None
        if not (isinstance(given, Mapping) and {"x", "d"} <= given.keys()):
            raise self._mistake(f'returns {shown(given)}, expected a dict with "x" and "d"')
        signals = {k: self._signal(k, v, samples, run) for k, v in given.items() if v is not None}
        if self.shapes and self._shapes(signals) != self.shapes:
            raise self._mistake(f"returns other keys or shapes in run {run} than in the first")
        return signals

    def _signal(self, name: str, given: object, samples: int, run: int) -> Array:
        if name not in _KEYS:
            raise self._mistake(f"returns an {unknown('key', name, _KEYS)}")
        try:
            values = np.asarray(given)
        except ValueError:
            values = np.array(None)
        if values.dtype.kind not in "biuf":
            raise self._mistake(f"returns {name} as {values.dtype}, expected real numbers")
        if name == "h":
            expected = f"(L,) or ({samples}, L)"
            fits = values.ndim == 1 or values.shape[:-1] == (samples,)
        else:
            expected, fits = f"({samples},), as it was asked for", values.shape == (samples,)
        if not fits:
            raise self._mistake(f"returns {name} of shape {values.shape}, expected {expected}")
        if len(bad := np.argwhere(~np.isfinite(values))):
            found = values[tuple(bad[0])]
            raise self._mistake(f"returns {found} in {name}, at index {bad[0, 0]} of run {run}")
        return values.astype(float, copy=False)

    def plant_terms(self, scenario: Scenario) -> Terms | None:
        return self.terms

    def lacks(self, scenario: Scenario) -> dict[str, str]:
        needs = {"plant": "h", "clean": "clean", "test": "clean"}
        return {
            need: f'the task {self.plugin} returns no "{key}"'
            for need, key in needs.items()
            if key not in dict(self.shapes)
        }

    def values_per_run(self, scenario: Scenario) -> int:
        return _length(scenario) * (3 + (self.terms.size if self.terms and self.h_moves else 0))

    def _in_runs(self, scenario: Scenario, runs: range) -> Arrays:
        """Each signal with the runs on a last axis. The last run fills up its group."""
        width, whole = streams.GROUP * len(streams.groups(runs)), {}
        for column, run in enumerate(runs):
            for name, values in self._run(scenario.seed, run, _length(scenario)).items():
                if name not in whole:
                    whole[name] = np.empty((width, *values.shape))
                whole[name][column : column + 1 if run < runs[-1] else width] = values
        return {name: np.moveaxis(values, 0, -1) for name, values in whole.items()}

    def blocks(
        self, scenario: Scenario, runs: range, span: int, edges: Sequence[int]
    ) -> Iterator[Block]:
        signals, sensors = self._in_runs(scenario, runs), shared.Sensors(scenario, runs, span)
        x, d, clean = signals["x"], signals["d"], signals.get("clean", signals["d"])
        test, plant = None, None
        if scenario.test:
            recent = np.ascontiguousarray(x[max(0, scenario.samples - span) :])
            taps = streams.DelayLine(span).taps(recent)[:, -scenario.test.samples :]
            test = TestSet(taps, clean[scenario.samples :].copy())
        for start, stop in pairwise(edges):
            if self.terms and self.h_moves:
                walk = signals["h"][start:stop].copy()
                plant = Coefficients(self.terms, np.zeros_like(walk[0]), walk)
            elif self.terms:
                plant = Coefficients(self.terms, signals["h"].copy())
            output = clean[start:stop].copy()
            noise = d[start:stop].copy() - output + sensors.noise(stop - start)
            yield Block(sensors.taps(x[start:stop].copy()), noise, output, plant, test)
