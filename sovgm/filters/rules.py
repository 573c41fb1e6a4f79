"""The table of algorithms: each one's name, settings and weight."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from sovgm.base import fingerprint
from sovgm.base.errors import InputError
from sovgm.base.names import choose, fold, unknown
from sovgm.base.quantities import POSITIVE, Range
from sovgm.filters import weights

Settings = Mapping[str, Any]


@dataclass(frozen=True)
class Tracker:
    """A robust running scale: s(n) = k s(n-1) + (1 - k) gain median(last `window` sizes).

    A size is |e|, or e^2 if `squared`, and s starts at the first size that is not zero. An
    error of exactly zero says nothing of the noise, so it counts as a typical size.
    """

    window: int
    smoothing: float
    gain: float
    squared: bool = False

    def settled(self, median: float) -> float:
        """The scale once the median of |e| has long been `median`."""
        return self.gain * (median * median if self.squared else median)


@dataclass(frozen=True)
class Weighting:
    """A weight ready to call: ``function(e, [scale,] *arguments)``."""

    function: Callable[..., Any]
    arguments: tuple[float, ...] = ()
    tracker: Tracker | None = None
    code: str = ""  # the fingerprint of `function`, which travels with it to the workers

    def __post_init__(self) -> None:
        if not self.code:
            object.__setattr__(self, "code", _built_in_code(self.function))

    @property
    def identity(self) -> tuple[object, ...]:
        """All that determines the weights."""
        return self.code, self.arguments, self.tracker


@functools.cache
def _built_in_code(function: Callable[..., Any]) -> str:
    return fingerprint.digest(function.__name__, fingerprint.of_sources("filters/weights.py"))


@dataclass(frozen=True)
class Parameter:
    """A setting of a rule."""

    default: float
    allowed: Range


@dataclass(frozen=True)
class Rule:
    """An algorithm: `bind` turns values of its `parameters` into a weighting."""

    name: str
    label: str
    summary: str
    bind: Callable[..., Weighting]
    parameters: Mapping[str, Parameter] = field(default_factory=dict)

    def settle(self, given: Settings) -> dict[str, Any]:
        """Every parameter's value: the given ones, checked, and defaults for the rest."""
        values = {name: parameter.default for name, parameter in self.parameters.items()}
        for name, value in given.items():
            if fold(name) not in values:
                raise InputError(unknown(f"setting of {self.name}:", name, values))
            values[fold(name)] = self.parameters[fold(name)].allowed.read(value, name)
        return values


MEDIAN_PER_DEVIATION = 0.6745  # the median of |e| for a standard Gaussian e
AUTO_SIGMA = Tracker(window=15, smoothing=0.9, gain=2.5)


def _gm(sigma: Any) -> Weighting:
    if sigma == "auto":
        return Weighting(weights.geman_mcclure_auto, tracker=AUTO_SIGMA)
    return Weighting(weights.geman_mcclure, (sigma,))


def _rlm(window: int, smoothing: float) -> Weighting:
    gain = 1.483 * (1 + 5 / (window - 1))
    return Weighting(weights.rlm, tracker=Tracker(window, smoothing, gain, squared=True))


_BUILT_IN = (
    Rule("rls", "RLS", "recursive least squares", lambda: Weighting(weights.rls)),
    Rule(
        "gm",
        "GM",
        "recursive Geman-McClure, the paper's algorithm",
        _gm,
        {"sigma": Parameter(0.3, replace(POSITIVE, words=("auto",)))},
    ),
    Rule(
        "rlm",
        "RLM",
        "recursive least M-estimate (Zou, Chan and Ng)",
        _rlm,
        {
            "window": Parameter(14, Range(2, 1000, whole=True)),
            "smoothing": Parameter(0.99, Range(0, 1, below=True)),
        },
    ),
    Rule(
        "rlpn",
        "RLpN",
        "recursive least p-norm (Navia-Vazquez and Arenas-Garcia)",
        lambda p, floor: Weighting(weights.rlpn, (p, floor)),
        {
            "p": Parameter(1.2, Range(0, 2, above=True)),
            "floor": Parameter(0.001, POSITIVE),
        },
    ),
    Rule(
        "rmcc",
        "RMCC",
        "recursive maximum correntropy (not in the paper)",
        lambda sigma: Weighting(weights.correntropy, (sigma,)),
        {"sigma": Parameter(1.0, POSITIVE)},
    ),
)

BUILT_IN = tuple(rule.name for rule in _BUILT_IN)
RULES = {rule.name: rule for rule in _BUILT_IN}

_LONG_NAMES = {
    "geman-mcclure": "gm",
    "recursive geman-mcclure": "gm",
    "rgm": "gm",
    "recursive least squares": "rls",
    "hampel": "rlm",
    "rlp": "rlpn",
    "mcc": "rmcc",
    "correntropy": "rmcc",
    **{name: name for name in BUILT_IN},
}
_ALIASES = {prefix + alias: name for alias, name in _LONG_NAMES.items() for prefix in ("", "sov")}


def find_rule(name: object) -> Rule:
    """The rule that a user means by `name`."""
    return RULES[choose("algorithm", name, RULES, _ALIASES)]
