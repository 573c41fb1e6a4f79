"""The config format: the top-level keys, their ranges and their defaults."""

# mypy: disable-error-code="valid-type, arg-type, misc"
# (the field types are built by calls, which pydantic reads and mypy cannot)

from collections.abc import Mapping
from typing import Literal

from pydantic import Field, model_validator

from sovgm.base.errors import shown
from sovgm.base.names import choose
from sovgm.base.quantities import ANY, Range
from sovgm.config import fields, limits
from sovgm.config.algorithm_keys import AlgorithmKeys
from sovgm.config.fields import (
    FolderName,
    Line,
    Section,
    kind,
    listed,
    number,
    numbers,
    sweep,
    word,
)
from sovgm.config.plant_keys import SAMPLES, Memory, PlantChange, PlantKeys
from sovgm.config.signal_keys import InputKeys, NoiseKeys
from sovgm.config.tree import Problem
from sovgm.experiment.metrics.means import DEFAULT_METRICS, DEFAULT_NMSD_MEAN, MEANS, METRICS
from sovgm.filters.updates import rls

_WIDTH = Range(1e-50, 1e50)


class Plot(Section):
    """The figure. These keys change no number."""

    kind: word("kind of plot", "auto", "curves", "sweep", "points", "tradeoff") = "auto"
    metric: word("metric", *METRICS) = Field(None, description="Default: the first of metrics")
    x: Line = Field(None, description="The swept setting on the x axis")
    panels: Line = Field(None, description="A swept setting that gets a panel per value")
    run_times: bool = False
    published: word("table of the paper", "table2", "table3") = Field(
        None, description="Draw in the numbers of this table of the paper"
    )


class Match(Section):
    """Give each algorithm the fastest lambda or mu that settles at this floor."""

    nmsd_db: sweep(Range(-300, 0, below=True))


def _metrics(value: object) -> list[str]:
    if not value:
        raise Problem(f"found {shown(value)}, expected some of: {', '.join(METRICS)}")
    return list(dict.fromkeys(fields.each(lambda v: choose("metric", v, METRICS), listed(value))))


class Heading(Section):
    """The keys that describe a whole experiment, and that a case cannot override."""

    name: FolderName = Field(description="The results' folder (default: the file's stem)")
    title: Line | None = None


class Presentation(Heading):
    plot: kind(Plot.resolve, Plot) = Field({}, validate_default=True)
    metrics: kind(_metrics, list[Literal[METRICS]]) = Field(
        list(DEFAULT_METRICS), description="What is stored"
    )
    store_every: number(SAMPLES) = Field(1, description="curves.csv keeps every so many samples")


class Config(Presentation):
    """A Monte Carlo experiment. A list in place of a number sweeps it."""

    plant: PlantKeys
    memory: Memory = Field(None, description="Default: the plant's")
    input: InputKeys = {"type": "white"}  # noqa: RUF012
    noise: NoiseKeys
    change: kind(
        lambda value: value if value is None else PlantChange.resolve(value), PlantChange
    ) = None
    drift: sweep(Range(0, 1e50)) = Field(None, description="The variance of a coefficient's steps")
    match: kind(lambda value: value if value is None else Match.resolve(value), Match) = None
    forgetting: sweep(rls.FORGETTING) = Field(rls.DEFAULT_FORGETTING, alias="lambda")
    zeta: sweep(rls.ZETA) = Field(rls.DEFAULT_ZETA, description="P(0) = I / zeta")
    algorithms: AlgorithmKeys
    runs: sweep(Range(1, limits.RUNS, whole=True)) = 300
    samples: sweep(SAMPLES) = 3000
    steady_state: sweep(SAMPLES) = Field(None, description="The last samples, averaged")
    nmsd_mean: word("mean", *MEANS) = Field(
        DEFAULT_NMSD_MEAN, description="What is averaged for the NMSD"
    )
    recovery_db: sweep(ANY) = Field(-30.0, description="The NMSD that counts as recovered")
    seed: sweep(Range(0, 2**64, whole=True)) = 1
    label: Line = Field(None, description="Added to the labels of a case's curves")

    @model_validator(mode="after")
    def _consistent(self) -> "Config":
        shortest = min(listed(self.samples))
        self.steady_state = self.steady_state or max(1, min(500, shortest // 2))
        if (window := max(listed(self.steady_state))) > shortest:
            raise Problem(
                f"found {window}, expected at most the {shortest} samples", "steady_state"
            )
        metric = self.plot.setdefault(
            "metric", "nmsd" if "nmsd" in self.metrics else self.metrics[0]
        )
        if metric not in self.metrics:
            raise Problem(f"found {metric!r}, which is not among `metrics`", "plot", "metric")
        rates = [
            self.forgetting,
            *(e.get(key) for e in self.algorithms for key in ("lambda", "mu")),
        ]
        if self.match and any(isinstance(rate, list) for rate in rates):
            raise Problem("this chooses lambda and mu, so they cannot be swept as well", "match")
        if self.change and (at := max(listed(self.change["at"]))) >= shortest:
            raise Problem(f"found {at}, expected less than the {shortest} samples", "change", "at")
        return self


class HampelScore(Section):
    type: Literal["hampel"]
    thresholds: numbers(_WIDTH)

    @model_validator(mode="after")
    def _rising(self) -> "HampelScore":
        if len(self.thresholds) != 3 or self.thresholds != sorted(set(self.thresholds)):
            raise Problem("expected three rising numbers, as in [0.6, 1.3, 1.8]", "thresholds")
        return self


class GemanMcClureScore(Section):
    type: Literal["gm"]
    sigma: number(_WIDTH)


_SCORES: Mapping[str, type[Section]] = {"gm": GemanMcClureScore, "hampel": HampelScore}


class ScoresConfig(Heading):
    """Score functions to draw, with no simulation."""

    scores: list[fields.typed("score", _SCORES, {"geman-mcclure": "gm"})] = Field(
        min_length=1, max_length=12
    )
    max_error: number(_WIDTH) = 4.0
