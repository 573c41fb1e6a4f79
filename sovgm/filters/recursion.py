"""A filter as its three parts, and what both back ends take and give."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from sovgm.filters.arrays import Array, Arrays, Operations, PerRun
from sovgm.filters.volterra.terms import Terms
from sovgm.filters.weights.running import RunningWeight, Weighting

Shapes = dict[str, tuple[int, ...]]
Outputs = tuple[PerRun, PerRun | float]  # u'h before the update, and the weight


@dataclass
class State:
    """Filters in step with each other, with runs on the last axis of every array."""

    arrays: Arrays  # h, and those of the update and of the weight
    updates: int = 0
    plugin: dict[str, object] = field(default_factory=dict)  # what a user's algorithm keeps


class Context(NamedTuple):
    """What an update works with. For a single run, `arrays` lack the runs' axis."""

    terms: Terms
    arrays: Arrays
    weight: RunningWeight
    operations: Operations
    state: State


class Stepper(Protocol):
    """An update at work. It changes the context's arrays in place."""

    def step(self, taps: Array, u: Array, d: PerRun) -> Outputs:
        """Learn from one sample."""

    def scalars(self) -> Arrays:
        """The state that could not be changed in place: a number for each run."""


@dataclass(frozen=True)
class Update(ABC):
    """How h moves, given an error and its weight. The fields are its settings."""

    kernel: ClassVar[str | None] = None  # the module of `sovgm.compiled` that has it for Numba
    # Whether it sees h through the error alone, so that it runs as well on h - h_o.
    translates: ClassVar[bool] = True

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
class Recursion:
    """An adaptive filter. Its repr identifies it."""

    terms: Terms
    update: Update
    weighting: Weighting

    def start(self, runs: int) -> State:
        """The state before the first sample, with h = 0."""
        own = self.update.start(self.terms, runs) | self.weighting.start(runs)
        return State({"h": np.zeros((self.terms.size, runs)), **own})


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

    def sample(self, taps: Array, d: float) -> tuple[float, float]:
        """The same for one sample of a single run: its output and its weight."""

    @property
    def updates(self) -> int:
        """How many samples it has learnt from in all."""

    def peek(self, name: str) -> Array:
        """One array of the state, other than a matrix. Read it only."""

    def translate(self, shift: Array) -> None:
        """Add `shift` (L, runs) to the coefficients."""

    def state(self) -> State:
        """The state now. It may share memory with the engine."""
