"""An experiment with every choice made: what a config becomes."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

from sovgm.base.parts import Parts
from sovgm.base.records import Keys, Row, Settings
from sovgm.experiment.metrics.means import DEFAULT_NMSD_MEAN
from sovgm.experiment.metrics.metric import Metric
from sovgm.experiment.tasks.block import Block
from sovgm.filters.channels import PLAIN, Channels
from sovgm.filters.control import SecondaryPath
from sovgm.filters.recursion import FilterSpec, Recursion
from sovgm.filters.volterra.terms import Terms
from sovgm.filters.weights.running import unweighted
from sovgm.plugins import code
from sovgm.signals.chains import Chain
from sovgm.signals.plants import Plant
from sovgm.signals.power import output_power
from sovgm.signals.source import Silence, Source
from sovgm.signals.sources.stationary import Gaussian
from sovgm.signals.streams import Draw, Stream

TASKS = Parts("task", "sovgm.experiment.tasks")
SIGNAL_KEYS = ("plant", "input", "change", "drift")  # the keys of a config that only some tasks use


class Task(ABC):
    """Makes x and d from a scenario. It is a frozen dataclass, whose repr identifies it."""

    uses: ClassVar[tuple[str, ...]] = ()  # of `SIGNAL_KEYS`

    @abstractmethod
    def blocks(
        self, scenario: "Scenario", runs: range, span: int, edges: Sequence[int]
    ) -> Iterator[Block]:
        """The blocks of these runs between `edges`, with `span` taps or more."""

    @abstractmethod
    def lacks(self, scenario: "Scenario") -> dict[str, str]:
        """Those of a metric's `needs` that it cannot supply, each with the reason."""

    @property
    def channels(self) -> Channels:
        """Those of its own signals."""
        return PLAIN

    @property
    def path(self) -> SecondaryPath | None:
        """What the filter's output passes through, in noise control."""
        return None

    def plant_terms(self, scenario: "Scenario") -> Terms | None:
        """The terms of the coefficients that its blocks hold, if they hold any."""
        return None

    def plant_moves(self, scenario: "Scenario") -> bool:
        """Whether those coefficients may differ at every sample."""
        return bool(scenario.drift)

    def input_power(self, scenario: "Scenario") -> float | None:
        """What an SNR of `input_noise` refers to, or None if that is unknown or infinite."""
        return scenario.input.power if "input" in self.uses else None

    def target_power(self, scenario: "Scenario") -> float | None:
        """The same for `noise`."""
        power = self.input_power(scenario)
        return output_power(scenario.plant, scenario.input) if scenario.plant and power else power

    def values_per_run(self, scenario: "Scenario") -> int:
        """How many numbers it keeps for each run, beside those of a block."""
        return 0


@dataclass(frozen=True)
class Change:
    """From sample `at`, another `plant` takes over, or else the plant is multiplied by `gain`."""

    at: int
    plant: Plant | Chain | None = None
    gain: float = 1.0


class Test(NamedTuple):
    """So many unseen samples give the test MSE, `every` so many samples."""

    samples: int
    every: int


@dataclass(frozen=True)
class Scenario:
    """A task with its signals, and what is measured. All algorithms of a case share it."""

    task: Task
    samples: int
    steady_state: int
    seed: int
    plant: Plant | Chain | None = None
    input: Source = field(default_factory=Gaussian)
    noise: Source = field(default_factory=Silence)
    input_noise: Source | None = None
    change: Change | None = None
    drift: float = 0.0  # the variance that each coefficient of the plant gains at each sample
    nmsd_mean: str = DEFAULT_NMSD_MEAN
    metrics: tuple[Metric, ...] = ()  # those that are stored
    lead: Metric | None = None  # the one that is drawn, by which a curve converges and settles
    record: tuple[str, ...] = ()  # the inner quantities of plug-ins that are stored
    test: Test | None = None
    channels: Channels = PLAIN

    def draw(self, source: Source, role: int, runs: range, samples: int | None = None) -> Draw:
        """Start a signal, of which so many samples are wanted in all: by default, a run's."""
        return source.start(Stream(self.seed, runs, role, samples or self.samples))

    @functools.cached_property
    def has_users_code(self) -> bool:
        return any(code.within(self))

    def is_tested_at(self, sample: int) -> bool:
        """The steady-state window begins with a test, so that it holds no earlier value."""
        if not self.test:
            return False
        return sample % self.test.every == 0 or sample == self.samples - self.steady_state

    @property
    def final_plant(self) -> Plant | Chain | None:
        return (self.change and self.change.plant) or self.plant


class Rate(NamedTuple):
    """The setting that decides how fast an algorithm adapts."""

    column: str  # its name in a curve's settings
    parameter: str  # and in the update

    @property
    def is_forgetting(self) -> bool:
        return self.column != "mu"


class Floor(NamedTuple):
    """The steady state that `match` asks for."""

    metric: str
    db: float


@dataclass(frozen=True, eq=False)
class Curve:
    """One algorithm with one set of values in one scenario."""

    label: str
    series: str  # the label without the tags
    tags: Settings  # the settings that tell it from the others of its series
    algorithm: str
    settings: Settings  # all of them, by their column names
    scenario: Scenario
    filter: FilterSpec
    runs: int
    recovery_db: float
    floor: Floor | None = None  # which its `rate` is to give
    rate: Rate | None = None

    @property
    def runs_users_code(self) -> bool:
        return bool(self.filter.users_code) or self.scenario.has_users_code

    @property
    def is_least_squares(self) -> bool:
        """Whether it is known to give every error the same weight."""
        recursion = self.recursion
        return bool(
            recursion and recursion.weighting.function is unweighted and not recursion.users_code
        )

    @property
    def recursion(self) -> Recursion | None:
        """The filter, if its output is h'u."""
        return self.filter if isinstance(self.filter, Recursion) else None


@dataclass(frozen=True)
class Experiment:
    """`config` is the resolved config, and `swept` names the settings that vary."""

    config: Keys
    curves: tuple[Curve, ...] = ()
    swept: tuple[str, ...] = ()
    files: dict[str, str] = field(default_factory=dict)  # the SHA-256 of each one that it reads

    @property
    def name(self) -> str:
        return self.config["name"]

    @property
    def lead(self) -> Metric | None:
        """The metric that the times are read off."""
        return self.curves[0].scenario.lead

    @functools.cached_property
    def metrics(self) -> dict[str, Metric]:
        """All that is stored, by name: the metrics, and then what is recorded."""
        scenario, taken = self.curves[0].scenario, {*self.swept, *self._identity_columns}
        recorded = [Metric.recorded(name, is_taken=name in taken) for name in scenario.record]
        return {metric.name: metric for metric in (*scenario.metrics, *recorded)}

    @property
    def _identity_columns(self) -> list[str]:
        return [*self.identity(self.curves[0]), *self.late_identity(self.curves[0])]

    @property
    def draws_scores(self) -> bool:
        """Whether it tabulates score functions, in place of a simulation."""
        return "scores" in self.config

    @property
    def matched_settings(self) -> list[str]:
        """The settings that `match` chooses."""
        rates = (curve.rate for curve in self.curves if curve.floor)
        return list(dict.fromkeys(rate.column for rate in rates if rate))

    def identity(self, curve: Curve) -> Row:
        """The columns that say which curve a row is."""
        settings = {name: curve.settings.get(name) for name in ("lambda", "sigma", *self.swept)}
        return {"label": curve.label, "algorithm": curve.algorithm, **settings}

    def late_identity(self, curve: Curve) -> Row:
        """Those that only some experiments have. They come last, so that no other column moves."""
        names = [n for n in ("update", "mu") if any(n in each.settings for each in self.curves)]
        names += [name for name in self.matched_settings if name not in ("lambda", "mu")]
        return {name: curve.settings.get(name) for name in names if name not in self.swept}
