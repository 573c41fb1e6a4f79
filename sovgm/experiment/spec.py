"""An experiment with every choice made: what a config becomes."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from sovgm.base.records import Keys, Row, Settings
from sovgm.experiment.metrics.means import DEFAULT_NMSD_MEAN
from sovgm.experiment.tasks.block import Block
from sovgm.filters.recursion import Recursion
from sovgm.filters.volterra.terms import Terms
from sovgm.signals.chains import Chain
from sovgm.signals.inputs import AnyInput, Input
from sovgm.signals.noise import Gaussian, Noise
from sovgm.signals.plants import Plant


class SecondaryPath(NamedTuple):
    """What the filter's output passes through in noise control, and the filter's idea of it."""

    response: tuple[float, ...]
    estimate: tuple[float, ...]


class Task(ABC):
    """Makes x and d from a scenario. It is a frozen dataclass, whose repr identifies it."""

    plugin: str = ""  # its name, if it is a user's
    secondary_path: SecondaryPath | None = None

    @abstractmethod
    def blocks(
        self, scenario: "Scenario", runs: range, span: int, edges: Sequence[int]
    ) -> Iterator[Block]:
        """The blocks between `edges`, with `span` taps or more, for the groups of `runs`."""

    @abstractmethod
    def lacks(self, scenario: "Scenario") -> dict[str, str]:
        """Those of a metric's `needs` that it cannot supply, each with the reason."""

    def plant_terms(self, scenario: "Scenario") -> Terms | None:
        """The terms of the coefficients that its blocks hold, if they hold any."""
        return None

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
    input: AnyInput = field(default_factory=Input)
    noise: Noise = field(default_factory=lambda: Gaussian(0.0))
    input_noise: Noise | None = None
    change: Change | None = None
    drift: float = 0.0  # the variance that each coefficient of the plant gains at each sample
    nmsd_mean: str = DEFAULT_NMSD_MEAN
    metrics: tuple[str, ...] = ()  # those that are stored
    lead: str = "nmsd"  # the one that is drawn, by which a curve converges and settles
    record: tuple[str, ...] = ()  # the inner quantities of plug-ins that are stored
    test: Test | None = None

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
        return self.parameter != "mu"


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
    recursion: Recursion
    runs: int
    recovery_db: float
    plugin: bool = False  # the algorithm is a user's
    floor: Floor | None = None  # which its `rate` is to give
    rate: Rate | None = None

    @property
    def runs_users_code(self) -> bool:
        return self.plugin or bool(self.scenario.task.plugin)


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
    def lead(self) -> str:
        """The metric that the times are read off."""
        return self.curves[0].scenario.lead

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
