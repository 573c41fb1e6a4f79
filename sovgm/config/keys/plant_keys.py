"""The keys of a plant, of its change, and of a memory."""

# mypy: disable-error-code="valid-type, arg-type"
# (the field types are built by calls, which pydantic reads and mypy cannot)

from collections.abc import Mapping
from typing import Literal

from pydantic import Field, create_model, model_validator

from sovgm.base.errors import shown
from sovgm.base.names import choose
from sovgm.base.quantities import POSITIVE, Range
from sovgm.config.keys import fields
from sovgm.config.keys.fields import Section, kind, listed, numbers, sweep
from sovgm.config.text import limits
from sovgm.config.text.tree import Problem
from sovgm.filters.volterra import terms
from sovgm.filters.volterra.terms import ORDERS, Terms
from sovgm.signals.chains import FUNCTIONS
from sovgm.signals.inputs import Filtered
from sovgm.signals.plants import PLANTS, Plant

COEFFICIENT = Range(-1e50, 1e50)  # squares and fourth powers of these must not overflow
SAMPLES = Range(1, limits.SAMPLES, whole=True)


def _memory(value: object) -> object:
    if isinstance(value, list):
        raise Problem("found a list, expected a number or {linear: 32, quadratic: 6, cubic: 3}")
    return Terms.read(value).memory


Memory = sweep(Range(1, terms.MOST_COEFFICIENTS, whole=True), _memory)


def _memory_of(order: int, coefficients: int) -> int:
    """The shortest memory that has so many terms of this order."""
    return next(m for m in range(coefficients + 1) if terms.count(order, m) >= coefficients)


def inline_plant(kernels: Mapping[str, list[float]]) -> Plant:
    """The plant of resolved kernels."""
    given = [kernels.get(name, []) for name in ORDERS]
    memories = [_memory_of(order, len(kernel)) for order, kernel in enumerate(given, 1)]
    return Plant(Terms.read(memories), tuple(value for kernel in given for value in kernel))


class _Kernels(Section):
    @model_validator(mode="after")
    def _consistent(self) -> "_Kernels":
        for order, name in enumerate(ORDERS, 1):
            found = len(getattr(self, name) or [])
            memory = _memory_of(order, found)
            if terms.count(order, memory) != found:
                counts = (f"{terms.count(order, m)} (memory {m})" for m in (memory - 1, memory))
                raise Problem(f"found {found} coefficients, expected {' or '.join(counts)}", name)
        given = {name: kernel for name, kernel in vars(self).items() if kernel}
        if not any(abs(value) >= 1e-50 for kernel in given.values() for value in kernel):
            raise Problem("every coefficient is zero, and the NMSD divides by the plant's norm")
        inline_plant(given)
        return self


InlinePlant = create_model(
    "InlinePlant",
    __base__=_Kernels,
    __doc__="Kernels in regressor order, each of any memory.",
    **dict.fromkeys(ORDERS, (numbers(COEFFICIENT), None)),  # type: ignore[call-overload]
)


class RandomPlant(Section):
    """Gaussian coefficients, scaled to norm 1, new in each run."""

    type: Literal["random"]
    memory: kind(_memory, {"type": ["integer", "object"]})


class FilePlant(Section):
    """A linear kernel in any file that `fit` reads, or a fitted model."""

    file: fields.FilePath
    column: fields.Line = None


def _volterra_plant(value: object) -> object:
    if isinstance(value, list):
        raise Problem("found a list, expected a name or {linear: [...], quadratic: [...]}")
    if value == "random" or (isinstance(value, dict) and "type" in value):
        return fields.by_type("plant", value, lambda name: _TYPED[choose("type", name, _TYPED)])
    if isinstance(value, dict):
        return (FilePlant if "file" in value else InlinePlant).resolve(value)
    return choose("plant", value, PLANTS)


class RationalStage(Section):
    """numerator(z) / denominator(z)."""

    numerator: numbers(COEFFICIENT) = [1.0]  # noqa: RUF012
    denominator: numbers(COEFFICIENT) = [1.0]  # noqa: RUF012

    @model_validator(mode="after")
    def _stable(self) -> "RationalStage":
        Filtered.checked(self.numerator, self.denominator)
        return self


class PolynomialStage(Section):
    """c1 x + c2 x^2 + ..."""

    polynomial: numbers(COEFFICIENT)

    @model_validator(mode="after")
    def _not_zero(self) -> "PolynomialStage":
        if not any(self.polynomial) or len(self.polynomial) > 20:
            raise Problem("expected 1 to 20 coefficients, not all zero", "polynomial")
        return self


class FunctionStage(Section):
    """tanh(gain x), or gain x clipped to [-1, 1]."""

    function: fields.word("function", *FUNCTIONS)
    gain: fields.number(POSITIVE) = 1.0


_STAGES = (RationalStage, PolynomialStage, FunctionStage)


def _stage(value: object) -> object:
    for model in _STAGES:
        if isinstance(value, dict) and value.keys() & set(model.names()):
            return model.resolve(value)
    stage = _volterra_plant(value)
    if isinstance(stage, dict) and "stages" in stage:
        raise Problem("a stage cannot be a chain: list its stages here")
    return stage


def _stages(value: object) -> list[object]:
    if not (isinstance(value, list) and 0 < len(value) <= limits.STAGES):
        raise Problem(f"found {shown(value)}, expected a list of 1 to {limits.STAGES} stages")
    return fields.each(_stage, value)


class ChainPlant(Section):
    """Stages in series: plants, rational filters, polynomials and saturating functions."""

    type: Literal["chain"]
    stages: kind(_stages, {"type": "array", "minItems": 1})


_TYPED: dict[str, type[Section]] = {"random": RandomPlant, "chain": ChainPlant}
PlantKeys = kind(
    _volterra_plant, Literal[tuple(PLANTS)] | InlinePlant | RandomPlant | FilePlant | ChainPlant
)


class PlantChange(Section):
    """Give either plant or gain."""

    at: sweep(SAMPLES) = Field(description="The first sample of the new plant")
    plant: PlantKeys = None
    gain: sweep(COEFFICIENT) = None

    @model_validator(mode="after")
    def _one_change(self) -> "PlantChange":
        fields.one_of(self, "plant", "gain")
        if self.gain is not None and min(map(abs, listed(self.gain))) < 1e-50:
            raise Problem("found 0, which makes an all-zero plant; expected another gain", "gain")
        return self
