"""The config format: every key, its range and its default."""

# mypy: disable-error-code="valid-type, arg-type"
# (the field types are built by calls, which pydantic reads and mypy cannot)

from collections.abc import Mapping
from typing import Any, Literal

from pydantic import Field, create_model, model_validator

from sovgm.base.errors import shown
from sovgm.base.names import choose
from sovgm.base.quantities import ANY, Range
from sovgm.config import fields, limits, tree
from sovgm.config.fields import FolderName, Line, Section, kind, number, numbers, sweep, word
from sovgm.config.tree import Problem
from sovgm.experiment import metrics
from sovgm.filters import state, volterra
from sovgm.filters.rules import BUILT_IN, RULES, Rule, find_rule
from sovgm.signals.plants import PLANTS

# Squares and fourth powers of these must not overflow.
_COEFFICIENT = Range(-1e50, 1e50)
_VARIANCE = Range(0, 1e100)
_WIDTH = Range(1e-50, 1e50)
_SAMPLES = Range(1, limits.SAMPLES, whole=True)


def listed(value: Any) -> list[Any]:
    """The values of a sweep, or the one value of a setting that is not swept."""
    return value if isinstance(value, list) else [value]


class InlinePlant(Section):
    """Kernels in regressor order."""

    linear: numbers(_COEFFICIENT)
    quadratic: numbers(_COEFFICIENT) = Field(None, description="Rows of the upper triangle")

    @model_validator(mode="after")
    def _consistent(self) -> "InlinePlant":
        memory = len(self.linear)
        if not 1 <= memory <= volterra.MEMORY.high:
            raise Problem(f"found a memory of {memory}, expected {volterra.MEMORY}", "linear")
        expected = volterra.length(memory) - memory
        if self.quadratic is None:
            self.quadratic = [0.0] * expected
        if len(self.quadratic) != expected:
            raise Problem(
                f"found {len(self.quadratic)} coefficients, expected M (M + 1) / 2 = {expected} "
                f"for the M = {memory} of the linear kernel",
                "quadratic",
            )
        if max(map(abs, self.linear + self.quadratic)) < 1e-50:
            raise Problem("every coefficient is zero, and the NMSD divides by the plant's norm")
        return self


def _plant(value: Any) -> Any:
    if isinstance(value, dict):
        return InlinePlant.resolve(value)
    if isinstance(value, list):
        raise Problem("found a list, expected a name or {linear: [...], quadratic: [...]}")
    return choose("plant", value, PLANTS)


PlantOrName = kind(_plant, Literal[tuple(PLANTS)] | InlinePlant)


def _typed_model(name: str, **keys: Any) -> type[Section]:
    return create_model(name, __base__=Section, type=(Literal[name], ...), **keys)


_INPUTS = {name: _typed_model(name) for name in ("white", "uniform", "binary")}
_INPUTS["ar1"] = _typed_model("ar1", pole=(sweep(Range(-1, 1, above=True, below=True)), ...))
_INPUT_ALIASES = {"gaussian": "white", "wgn": "white", "ar": "ar1", "ar(1)": "ar1"}


class GaussianNoise(Section):
    """Give either snr_db or variance."""

    type: Literal["gaussian"]
    snr_db: sweep(Range(-300, 300)) = None
    snr_reference: word("SNR reference", "output", "unit") = Field(
        None, description="The power that the SNR is relative to (default: output)"
    )
    variance: sweep(_VARIANCE) = None

    @model_validator(mode="after")
    def _one_level(self) -> "GaussianNoise":
        if (self.snr_db is None) == (self.variance is None):
            found = "neither" if self.snr_db is None else "both"
            raise Problem(f"found {found} of snr_db and variance, expected one")
        if self.snr_db is not None:
            self.snr_reference = self.snr_reference or "output"
        elif self.snr_reference:
            raise Problem("this goes with snr_db, not with variance", "snr_reference")
        return self


class StableNoise(Section):
    """exp(-gamma |w|^alpha) for a dispersion, exp(-|gamma w|^alpha) for a scale."""

    type: Literal["stable"]
    alpha: sweep(Range(0, 2, above=True))
    gamma: sweep(Range(0, above=True))
    gamma_is: word("reading of gamma", "dispersion", "scale") = "dispersion"


class ContaminatedNoise(Section):
    """Gaussian noise plus Bernoulli-Gaussian impulses."""

    type: Literal["contaminated"]
    variance: sweep(_VARIANCE)
    probability: sweep(Range(0, 1))
    impulse_variance: sweep(_VARIANCE)


_NOISES: Mapping[str, type[Section]] = {
    "gaussian": GaussianNoise,
    "stable": StableNoise,
    "contaminated": ContaminatedNoise,
}
_NOISE_ALIASES = {
    **dict.fromkeys(("normal", "awgn", "wgn"), "gaussian"),
    **dict.fromkeys(("alpha-stable", "α-stable", "sas", "sαs"), "stable"),
    **dict.fromkeys(("bernoulli-gaussian", "contaminated-gaussian"), "contaminated"),
}

_algorithm_models: dict[str, tuple[Rule, type[Section]]] = {}


def _algorithm_model(rule: Rule) -> type[Section]:
    if _algorithm_models.get(rule.name, (None,))[0] is not rule:
        # Fields are numbered, as a plug-in's names could clash with pydantic's own.
        parameters = {
            f"parameter{index}": (
                sweep(parameter.allowed),
                Field(parameter.default, alias=str(tree.key(name, ""))),
            )
            for index, (name, parameter) in enumerate(rule.parameters.items())
        }
        _algorithm_models[rule.name] = (
            rule,
            _typed_model(
                rule.name,
                label=(Line, None),
                **parameters,
                forgetting=(sweep(state.FORGETTING), Field(None, alias="lambda")),
                zeta=(sweep(state.ZETA), None),
            ),
        )
    return _algorithm_models[rule.name][1]


def _algorithms(value: Any) -> list[dict[str, Any]]:
    if not value:
        raise Problem(f"found {shown(value)}, expected a list such as [rls, gm]")
    return fields.each(
        lambda item: fields.by_type("algorithm", item, lambda n: _algorithm_model(find_rule(n))),
        listed(value),
    )


class PlantChange(Section):
    """Give either plant or gain."""

    at: sweep(_SAMPLES) = Field(description="The first sample of the new plant")
    plant: PlantOrName = None
    gain: sweep(_COEFFICIENT) = None

    @model_validator(mode="after")
    def _one_change(self) -> "PlantChange":
        if (self.plant is None) == (self.gain is None):
            found = "neither" if self.plant is None else "both"
            raise Problem(f"found {found} of plant and gain, expected one")
        if self.gain is not None and min(map(abs, listed(self.gain))) < 1e-50:
            raise Problem("found 0, which makes an all-zero plant; expected another gain", "gain")
        return self


class Plot(Section):
    """The figure. These keys change no number."""

    kind: word("kind of plot", "auto", "curves", "sweep", "points", "tradeoff") = "auto"
    metric: word("metric", "nmsd", "emse") = "nmsd"
    x: Line = Field(None, description="The swept setting on the x axis")
    panels: Line = Field(None, description="A swept setting that gets a panel per value")
    run_times: bool = False
    published: word("table of the paper", "table2", "table3") = Field(
        None, description="Draw in the numbers of this table of the paper"
    )


def plant_memory(plant: Any) -> int:
    """The memory of a resolved plant."""
    return PLANTS[plant].memory if isinstance(plant, str) else len(plant["linear"])


class Heading(Section):
    """The keys that describe a whole experiment, and that a case cannot override."""

    name: FolderName = Field(description="The results' folder (default: the file's stem)")
    title: Line | None = None


class Presentation(Heading):
    plot: kind(Plot.resolve, Plot) = Field({}, validate_default=True)
    store_every: number(_SAMPLES) = Field(1, description="curves.csv keeps every so many samples")


class Config(Presentation):
    """A Monte Carlo experiment. A list in place of a number sweeps it."""

    plant: PlantOrName
    memory: sweep(volterra.MEMORY) = Field(None, description="Default: the plant's")
    input: fields.typed("input", _INPUTS, _INPUT_ALIASES) = {"type": "white"}  # noqa: RUF012
    noise: fields.typed("noise", _NOISES, _NOISE_ALIASES)
    change: kind(
        lambda value: value if value is None else PlantChange.resolve(value), PlantChange
    ) = None
    forgetting: sweep(state.FORGETTING) = Field(state.DEFAULT_FORGETTING, alias="lambda")
    zeta: sweep(state.ZETA) = Field(state.DEFAULT_ZETA, description="P(0) = I / zeta")
    algorithms: kind(
        _algorithms,
        list[fields.any_of({n: _algorithm_model(RULES[n]) for n in BUILT_IN})],
    )
    runs: sweep(Range(1, limits.RUNS, whole=True)) = 300
    samples: sweep(_SAMPLES) = 3000
    steady_state: sweep(_SAMPLES) = Field(None, description="The last samples, averaged")
    nmsd_mean: word("mean", *metrics.MEANS) = Field(
        metrics.DEFAULT_NMSD_MEAN, description="What is averaged for the NMSD"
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
        plants = [self.plant]
        if change := self.change:
            plants.append(change.get("plant", self.plant))
            if (at := max(listed(change["at"]))) >= shortest:
                raise Problem(
                    f"found {at}, expected less than the {shortest} samples", "change", "at"
                )
        needed = max(map(plant_memory, plants))
        self.memory = self.memory or needed
        if (memory := min(listed(self.memory))) < needed:
            raise Problem(f"found {memory}, expected at least the plant's {needed}", "memory")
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
