"""The keys of an input and of a noise."""

# mypy: disable-error-code="valid-type, arg-type"
# (the field types are built by calls, which pydantic reads and mypy cannot)

from collections.abc import Mapping
from typing import Literal

from pydantic import Field, model_validator

from sovgm.base.quantities import POSITIVE, Range
from sovgm.base.records import Keys
from sovgm.config.keys import fields
from sovgm.config.keys.fields import Section, sweep, typed_model, word
from sovgm.config.keys.plant_keys import COEFFICIENT
from sovgm.config.text.tree import Problem

_VARIANCE = Range(0, 1e100)

_ALPHA, _GAMMA = sweep(Range(0, 2, above=True)), sweep(Range(0, above=True))
_GAMMA_IS = word("reading of gamma", "dispersion", "scale")
_COEFFICIENTS = (fields.numbers(COEFFICIENT), [1.0])
_OF_UNIT_VARIANCE: dict[str, Keys] = {
    "white": {},
    "uniform": {},
    "binary": {},
    "ar1": {"pole": (sweep(Range(-1, 1, above=True, below=True)), ...)},
    "filtered": {"numerator": _COEFFICIENTS, "denominator": _COEFFICIENTS},
    "file": {"path": (fields.FilePath, ...), "column": (fields.Line, None)},
    "tones": {
        "frequencies": (fields.numbers(Range(0, 0.5, above=True, below=True)), ...),
        "amplitudes": (fields.numbers(POSITIVE), None),
    },
    "logistic": {"growth": (sweep(Range(3, 4, above=True)), 4.0)},
    "mackey_glass": {
        "tau": (sweep(Range(5, 1000, whole=True)), 17),
        "period": (sweep(Range(1, 20, whole=True)), 6),
    },
}
_INPUTS = {
    name: typed_model(name, **keys, variance=(sweep(Range(1e-50, 1e50)), None))
    for name, keys in _OF_UNIT_VARIANCE.items()
}
_INPUTS["stable"] = typed_model(
    "stable", alpha=(_ALPHA, ...), gamma=(_GAMMA, 1.0), gamma_is=(_GAMMA_IS, "dispersion")
)
_INPUT_ALIASES = {"gaussian": "white", "wgn": "white", "ar": "ar1", "ar(1)": "ar1"}
_INPUT_ALIASES |= {"alpha-stable": "stable", "tone": "tones"}


class Impulses(Section):
    """Bernoulli-Gaussian impulses, added to the noise."""

    probability: sweep(Range(0, 1))
    variance: sweep(_VARIANCE)


_IMPULSES = fields.optional(Impulses)


class _Level(Section):
    """Give either snr_db or variance."""

    snr_db: sweep(Range(-300, 300)) = None
    snr_reference: word("SNR reference", "output", "unit") = Field(
        None, description="The power that the SNR is relative to (default: output)"
    )
    variance: sweep(_VARIANCE) = None
    impulses: _IMPULSES = None

    @model_validator(mode="after")
    def _one_level(self) -> "_Level":
        fields.one_of(self, "snr_db", "variance")
        if self.snr_db is not None:
            self.snr_reference = self.snr_reference or "output"
        elif self.snr_reference:
            raise Problem("this goes with snr_db, not with variance", "snr_reference")
        return self


class StableNoise(Section):
    """exp(-gamma |w|^alpha) for a dispersion, exp(-|gamma w|^alpha) for a scale."""

    type: Literal["stable"]
    alpha: _ALPHA
    gamma: _GAMMA
    gamma_is: _GAMMA_IS = "dispersion"
    impulses: _IMPULSES = None


class ContaminatedNoise(Section):
    """Gaussian noise plus Bernoulli-Gaussian impulses."""

    type: Literal["contaminated"]
    variance: sweep(_VARIANCE)
    probability: sweep(Range(0, 1))
    impulse_variance: sweep(_VARIANCE)
    impulses: _IMPULSES = None


_NOISES: Mapping[str, type[Section]] = {
    **{law: typed_model(law, _Level) for law in ("gaussian", "laplace", "uniform", "binary")},
    "stable": StableNoise,
    "contaminated": ContaminatedNoise,
}
_NOISE_ALIASES = {
    "laplacian": "laplace",
    **dict.fromkeys(("normal", "awgn", "wgn"), "gaussian"),
    **dict.fromkeys(("alpha-stable", "α-stable", "sas", "sαs"), "stable"),
    **dict.fromkeys(("bernoulli-gaussian", "contaminated-gaussian"), "contaminated"),
}


InputKeys = fields.typed("input", _INPUTS, _INPUT_ALIASES, default="white")
NoiseKeys = fields.typed("noise", _NOISES, _NOISE_ALIASES)
