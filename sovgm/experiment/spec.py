"""An experiment with every choice made: what a config becomes."""

from dataclasses import dataclass, field
from typing import NamedTuple

from sovgm.base.records import Keys, Row, Settings
from sovgm.experiment.metrics.means import DEFAULT_METRICS, DEFAULT_NMSD_MEAN, MEANS, Mean
from sovgm.filters.recursion import Recursion
from sovgm.filters.terms import Terms
from sovgm.signals.inputs import AnyInput
from sovgm.signals.noise import Noise
from sovgm.signals.plants import Plant


@dataclass(frozen=True)
class Change:
    """From sample `at`, another `plant` takes over, or else the plant is multiplied by `gain`."""

    at: int
    plant: Plant | None = None
    gain: float = 1.0


@dataclass(frozen=True)
class Scenario:
    """The signals and the plant, which all algorithms of a case share."""

    plant: Plant
    input: AnyInput
    noise: Noise
    change: Change | None
    samples: int
    steady_state: int
    seed: int
    nmsd_mean: str = DEFAULT_NMSD_MEAN
    metrics: tuple[str, ...] = DEFAULT_METRICS  # those that are stored
    drift: float = 0.0  # the variance that each coefficient of the plant gains at each sample

    @property
    def means(self) -> dict[str, Mean]:
        """How each metric that is measured is averaged, in the order of a tally's rows."""
        return {
            metric: MEANS[self.nmsd_mean if metric == "nmsd" else "square"]
            for metric in dict.fromkeys(DEFAULT_METRICS + self.metrics)
        }

    @property
    def final_plant(self) -> Plant:
        return (self.change and self.change.plant) or self.plant

    @property
    def terms(self) -> Terms:
        """The terms of both plants."""
        return self.plant.terms.union(self.final_plant.terms)


class Rate(NamedTuple):
    """The setting that decides how fast an algorithm adapts."""

    column: str  # its name in a curve's settings
    parameter: str  # and in the update

    @property
    def is_forgetting(self) -> bool:
        return self.parameter != "mu"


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
    match_db: float | None = None  # the steady-state NMSD that its `rate` is to give
    rate: Rate | None = None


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
    def draws_scores(self) -> bool:
        """Whether it tabulates score functions, in place of a simulation."""
        return "scores" in self.config

    @property
    def matched_settings(self) -> list[str]:
        """The settings that `match` chooses."""
        rates = (curve.rate for curve in self.curves if curve.match_db is not None)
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
