"""The keys of an input and of a noise."""

# mypy: disable-error-code="valid-type, arg-type"
# (the field types are built by calls, which pydantic reads and mypy cannot)

from collections.abc import Mapping
from typing import Literal

from pydantic import Field, model_validator

from sovgm.base.quantities import Range
from sovgm.config import fields
from sovgm.config.fields import (
    Section,
    sweep,
    typed_model,
    word,
)
from sovgm.config.tree import Problem

_VARIANCE = Range(0, 1e100)

_INPUTS = {name: typed_model(name) for name in ("white", "uniform", "binary")}
_INPUTS["ar1"] = typed_model("ar1", pole=(sweep(Range(-1, 1, above=True, below=True)), ...))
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
        fields.one_of(self, "snr_db", "variance")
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


InputKeys = fields.typed("input", _INPUTS, _INPUT_ALIASES)
NoiseKeys = fields.typed("noise", _NOISES, _NOISE_ALIASES)
