"""A filter as its three parts, and what both back ends take and give."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from sovgm.base.errors import InputError
from sovgm.filters.arrays import Array, Arrays, Operations, PerRun
from sovgm.filters.channels import PLAIN, Channels
from sovgm.filters.control import Control
from sovgm.filters.volterra.terms import Terms
from sovgm.filters.weights.running import RunningWeight, Weighting
from sovgm.plugins.code import UserCode

Shapes = dict[str, tuple[int, ...]]
Outputs = tuple[PerRun, PerRun | float]  # u'h before the update, and the weight


@dataclass
class State:
    """Filters in step with each other, with runs on the last axis of every array."""

    arrays: Arrays  # h, and those of the update and of the weight
    updates: int = 0
    plugin: dict[str, object] = field(default_factory=dict)  # what a user's algorithm keeps
    # The entries of `plugin` to note after each sample, with their values so far.
    recorded: dict[str, list[Array]] = field(default_factory=dict)


class Context(NamedTuple):
    """What an update works with. For a single run, `arrays` lack the runs' axis."""

    terms: Terms
    arrays: Arrays
    weight: RunningWeight
    operations: Operations
    state: State


class Stepper(ABC):
    """An update at work. It changes the context's arrays in place."""

    def __init__(self, context: Context) -> None:
        self.h, self.weight, self.dot = context.arrays["h"], context.weight, context.operations.dot

    @abstractmethod
    def step(self, taps: Array, u: Array, d: PerRun) -> Outputs:
        """Learn from one sample."""

    def scalars(self) -> Arrays:
        """The state that could not be changed in place: a number for each run."""
        return {}


class FilterSpec(ABC):
    """A filter with every setting chosen. It is a frozen dataclass, whose repr identifies it."""

    terms: Terms
    channels: Channels

    @property
    @abstractmethod
    def users_code(self) -> UserCode | None:
        """The plug-in that it runs, if any."""

    @property
    def can_record(self) -> bool:
        """Whether it has inner quantities that a config's `record` can name."""
        return True

    @property
    def holds_all_runs(self) -> bool:
        """Whether a user's code in it sees an axis of runs, which it could sum over."""
        return self.can_record

    @abstractmethod
    def changed(self, name: str, value: object) -> "FilterSpec":
        """The same filter with another value of one setting of its update."""

    @property
    @abstractmethod
    def state_size(self) -> int:
        """About how many numbers one run keeps, which each update passes over."""

    @property
    @abstractmethod
    def has_coefficients(self) -> bool:
        """Whether it has an h over its terms."""


@dataclass(frozen=True)
class Update(ABC):
    """How h moves, given an error and its weight. The fields are its settings.

    A short cut is claimed by a keyword of the class, and is never inherited. The contract tests
    hold each claim to the update's literal form.
    """

    kernel: ClassVar[str | None]  # the module of `sovgm.compiled` that has it for Numba
    # It sees h through the error alone, so it runs as well on the deviation h - h_o.
    runs_on_deviation: ClassVar[bool]
    theory: ClassVar[str | None]  # "rls" or "gradient": the theory whose recursion it is
    takes_complex: ClassVar[bool]  # its stepper has the conjugates that complex signals need

    def __init_subclass__(
        cls,
        kernel: str | None = None,
        runs_on_deviation: bool = False,
        theory: str | None = None,
        takes_complex: bool = False,
    ) -> None:
        cls.kernel, cls.runs_on_deviation = kernel, runs_on_deviation
        cls.theory, cls.takes_complex = theory, takes_complex

    def filter(self, terms: Terms, weighting: Weighting, channels: Channels) -> "Recursion":
        self.check_channels(channels)
        self.check(terms)
        return Recursion(terms, self, weighting, channels)

    def check_channels(self, channels: Channels) -> None:
        if channels.outputs:
            raise InputError(
                f"the task has {channels}, and several outputs need a class for one run. For one "
                "output, return d as (samples,)"
            )
        if channels.is_complex and not self.takes_complex:
            raise InputError("the signals are complex, and this update has no complex form")

    def shapes(self, terms: Terms) -> Shapes:
        """The arrays of its own state, for one run."""
        return {}

    def start(self, terms: Terms, runs: int) -> Arrays:
        """Those arrays before the first sample."""
        return {name: np.zeros((*shape, runs)) for name, shape in self.shapes(terms).items()}

    def check(self, terms: Terms) -> None:  # noqa: B027 (most updates take any terms)
        """Raise `InputError` unless it can adapt these terms."""

    def changed(self, name: str, value: object) -> "Update":
        """The same update with another value of one setting."""
        return replace(self, **{name: value})

    @abstractmethod
    def stepper(self, context: Context) -> Stepper:
        """The update at work, in NumPy."""


@dataclass(frozen=True)
class Recursion(FilterSpec):
    """A filter whose output is h'u."""

    terms: Terms
    update: Update
    weighting: Weighting
    channels: Channels = PLAIN

    @property
    def kernel(self) -> str | None:
        """That of its update, if it has one for these signals."""
        return None if self.channels.is_complex else self.update.kernel

    @property
    def users_code(self) -> UserCode | None:
        return self.weighting.code or getattr(self.update, "code", None)

    @property
    def can_record(self) -> bool:
        return hasattr(self.update, "code")

    def changed(self, name: str, value: object) -> "Recursion":
        return replace(self, update=self.update.changed(name, value))

    @property
    def state_size(self) -> int:
        return 2 * self.terms.size + sum(map(math.prod, self.update.shapes(self.terms).values()))

    @property
    def has_coefficients(self) -> bool:
        return True

    def start(self, runs: int) -> State:
        """The state before the first sample, with h = 0."""
        arrays = {"h": np.zeros((self.terms.size, runs)), **self.update.start(self.terms, runs)}
        if self.channels.is_complex:  # a number for each run is a power or a weight, and stays real
            arrays |= {name: each.astype(complex) for name, each in arrays.items() if each.ndim > 1}
        return State(arrays | self.weighting.start(runs))


class Trace(NamedTuple):
    """What each sample gave, with shape (samples, runs)."""

    output: Array  # u'h, before the update
    weight: Array
    distance2: Array  # |h - reference|^2, after the update


COEFFICIENTS = ("h", "anchor")  # the arrays of a state that hold values of h


class Engine(Protocol):
    """A recursion with its state, in the form that one back end works on."""

    def advance(
        self,
        taps: Array,
        d: Array,
        reference: Array | None = None,
        distances: bool = True,
        history: Array | None = None,
    ) -> Trace:
        """Adapt to `d` (samples, runs), given `taps` (span, samples, runs).

        `reference` (samples, L, runs) is zero by default. `history`, of the same shape, receives
        h after each sample.
        """

    def control(
        self, taps: Array, d: Array, signals: Control, history: Array | None = None
    ) -> Array:
        """Adapt in noise control, and give what was heard of the output at each sample."""

    def peek(self, name: str) -> Array:
        """One array of the state, other than a matrix. Read it only."""

    def translate(self, shift: Array) -> None:
        """Add `shift` (L, runs) to the coefficients."""


class StreamEngine(Protocol):
    """The same for the single run of a `VolterraFilter`."""

    def advance(self, taps: Array, d: Array, *, distances: bool = True) -> Trace: ...

    def peek(self, name: str) -> Array: ...

    def sample(self, taps: Array, d: float) -> tuple[float, float]:
        """The output and the weight of one sample."""

    @property
    def updates(self) -> int:
        """How many samples it has learnt from in all."""

    def state(self) -> State:
        """The state now. It may share memory with the engine."""
