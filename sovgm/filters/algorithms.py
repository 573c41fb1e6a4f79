"""The table of algorithms: each one's name, weight, update and settings."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from sovgm.base.errors import InputError, warn
from sovgm.base.names import choose, fold, unknown
from sovgm.base.quantities import POSITIVE, Allowed, Range
from sovgm.base.records import Settings
from sovgm.filters.recursion import Recursion, Update
from sovgm.filters.updates import rls, step_size
from sovgm.filters.updates.lms import Lms
from sovgm.filters.updates.projection import Projection
from sovgm.filters.volterra.terms import Terms
from sovgm.filters.weights import built_in as weights
from sovgm.filters.weights.running import Tracker, Weighting


@dataclass(frozen=True)
class Parameter:
    """A setting of a weight or of an update."""

    default: float | str
    allowed: Allowed
    per_order: bool = False  # it may also be a mapping from orders to numbers

    def read(self, value: object, place: str = "") -> object:
        return step_size.read(value, place) if self.per_order else self.allowed.read(value, place)


@dataclass(frozen=True)
class UpdateType:
    """A named update: `bind` turns values of its `parameters` into one."""

    name: str
    bind: Callable[..., Update]
    parameters: Mapping[str, Parameter]


def _mu(default: float) -> dict[str, Parameter]:
    return {"mu": Parameter(default, POSITIVE, per_order=True)}


_EPSILON = {"epsilon": Parameter(0.001, POSITIVE)}
_PROJECTION = {"order": Parameter(2, Range(1, 64, whole=True)), **_EPSILON}
_FORGETTING = {
    "forgetting": Parameter(rls.DEFAULT_FORGETTING, rls.FORGETTING),
    "zeta": Parameter(rls.DEFAULT_ZETA, rls.ZETA),
}
UPDATES = {
    update.name: update
    for update in (
        UpdateType("rls", rls.Rls, _FORGETTING),
        UpdateType("lms", Lms, _mu(0.005)),
        UpdateType("nlms", Lms, _mu(0.5) | _EPSILON),
        UpdateType("ap", Projection, _mu(0.5) | _PROJECTION),
        UpdateType("apsa", functools.partial(Projection, normalised=True), _mu(0.01) | _PROJECTION),
    )
}


@dataclass(frozen=True)
class Algorithm:
    """An algorithm: `bind` turns values of its `parameters` into a weight, for its `update`."""

    name: str
    label: str
    summary: str
    bind: Callable[..., Weighting]
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    update: UpdateType = UPDATES["rls"]
    plugin: bool = False
    optional: Mapping[str, Allowed] = field(default_factory=dict)  # for streams, with no default

    @property
    def takes_update(self) -> bool:
        """False for a user's own recursion, and for a user's weight with a setting of that name."""
        return self.update.name in UPDATES and "update" not in self.parameters

    def with_update(self, name: object) -> "Algorithm":
        """The same weight with another update."""
        update = UPDATES[choose("update", name, UPDATES)]
        if shared := self.parameters.keys() & update.parameters:
            raise InputError(
                f"{self.name} and the update {update.name} both have a setting {min(shared)!r}: "
                "rename the rule's"
            )
        if update == self.update:
            return self
        return replace(self, label=f"{self.label}-{update.name.upper()}", update=update)

    @property
    def all_parameters(self) -> dict[str, Parameter]:
        return {**self.parameters, **self.update.parameters}

    def stray(self, name: str) -> str:
        """The message for a setting that it does not have."""
        owners = [update.name for update in UPDATES.values() if fold(name) in update.parameters]
        if owners and self.takes_update:
            return (
                f"the update {self.update.name} has no such setting; it goes with update: "
                f"{' or '.join(owners)}"
            )
        return unknown(f"setting of {self.name}:", name, self.all_parameters)

    def complete(self, given: Mapping[str, object]) -> Settings:
        """Every parameter's value: the given ones, checked, and defaults for the rest."""
        parameters = self.all_parameters
        values: Settings = {name: each.default for name, each in parameters.items()}
        for name, value in given.items():
            allowed = parameters.get(fold(name)) or self.optional.get(fold(name))
            if allowed is None:
                raise InputError(f"{name}: {self.stray(name)}")
            values[fold(name)] = allowed.read(value, name)
        return values

    def recursion(self, terms: Terms, values: Settings) -> Recursion:
        """The filter with these terms and these complete values."""
        update = self.update.bind(**{name: values[name] for name in self.update.parameters})
        update.check(terms)
        own = [*self.parameters, *(name for name in self.optional if name in values)]
        return Recursion(terms, update, self.bind(**{name: values[name] for name in own}))


LONGEST_WINDOW = 60_000
AUTO_SIGMA = Tracker(window=15, smoothing=0.9, gain=2.5)
UNWEIGHTED = functools.partial(Weighting, weights.rls)


def _gm(sigma: float | str, burst: int = 0) -> Weighting:
    if isinstance(sigma, str):
        tracker = replace(AUTO_SIGMA, window=max(AUTO_SIGMA.window, 3 * burst))
        return Weighting(weights.geman_mcclure_auto, tracker=tracker)
    if burst:
        raise InputError('burst: it goes with sigma="auto"; a fixed sigma rides out any burst')
    return Weighting(weights.geman_mcclure, (sigma,))


def _rlm(window: int, smoothing: float) -> Weighting:
    gain = 1.483 * (1 + 5 / (window - 1))
    return Weighting(weights.rlm, tracker=Tracker(window, smoothing, gain, squared=True))


_SIGN = functools.partial(Weighting, weights.sign)
_POWER = Range(0, 8, above=True)
_BUILT_IN = (
    Algorithm("rls", "RLS", "recursive least squares", UNWEIGHTED),
    Algorithm(
        "gm",
        "GM",
        "recursive Geman-McClure, the paper's algorithm",
        _gm,
        {"sigma": Parameter(0.3, replace(POSITIVE, words=("auto",)))},
        optional={"burst": Range(1, LONGEST_WINDOW // 3, whole=True)},
    ),
    Algorithm(
        "rlm",
        "RLM",
        "recursive least M-estimate (Zou, Chan and Ng)",
        _rlm,
        {
            "window": Parameter(14, Range(2, 1000, whole=True)),
            "smoothing": Parameter(0.99, Range(0, 1, below=True)),
        },
    ),
    Algorithm(
        "rlpn",
        "RLpN",
        "recursive least p-norm (Navia-Vazquez and Arenas-Garcia)",
        lambda p, floor: Weighting(weights.rlpn, (p, floor)),
        {"p": Parameter(1.2, Range(0, 2, above=True)), "floor": Parameter(0.001, POSITIVE)},
    ),
    Algorithm(
        "rmcc",
        "RMCC",
        "recursive maximum correntropy (not in the paper)",
        lambda sigma: Weighting(weights.correntropy, (sigma,)),
        {"sigma": Parameter(1.0, POSITIVE)},
    ),
    Algorithm("lms", "LMS", "least mean squares", UNWEIGHTED, update=UPDATES["lms"]),
    Algorithm("nlms", "NLMS", "normalised LMS", UNWEIGHTED, update=UPDATES["nlms"]),
    Algorithm("ap", "AP", "affine projection", UNWEIGHTED, update=UPDATES["ap"]),
    Algorithm("sign", "Sign", "sign-error LMS", _SIGN, update=UPDATES["lms"]),
    Algorithm(
        "lmp",
        "LMP",
        "least mean p-norm",
        lambda p: Weighting(weights.p_norm, (p,)),
        {"p": Parameter(1.2, _POWER)},
        UPDATES["lms"],
    ),
    Algorithm(
        "gmcc",
        "GMCC",
        "generalised maximum correntropy, by gradient",
        lambda sigma, shape: Weighting(weights.generalised_correntropy, (sigma, shape)),
        {"sigma": Parameter(1.0, POSITIVE), "shape": Parameter(2.0, _POWER)},
        UPDATES["lms"],
    ),
    Algorithm("apsa", "APSA", "affine projection sign algorithm", _SIGN, update=UPDATES["apsa"]),
)

BUILT_IN = {algorithm.name: algorithm for algorithm in _BUILT_IN}
ALGORITHMS = dict(BUILT_IN)
# A plug-in may take any other built-in name, so that a new one never breaks a user's file.
PROTECTED = ("rls", "gm", "rlm", "rlpn", "rmcc")

_LONG_NAMES = {
    "geman-mcclure": "gm",
    "recursive geman-mcclure": "gm",
    "rgm": "gm",
    "recursive least squares": "rls",
    "hampel": "rlm",
    "rlp": "rlpn",
    "mcc": "rmcc",
    "correntropy": "rmcc",
    "apa": "ap",
    "affine projection": "ap",
    **{name: name for name in BUILT_IN},
}
_ALIASES = {prefix + alias: name for alias, name in _LONG_NAMES.items() for prefix in ("", "sov")}


def algorithm_name(name: object) -> str:
    """The name in `ALGORITHMS` that a user means."""
    if isinstance(name, str) and fold(name) in ALGORITHMS:
        return fold(name)
    return choose("algorithm", name, ALGORITHMS, _ALIASES)


def find_algorithm(name: object) -> Algorithm:
    """The rule that a user means by `name`."""
    algorithm = ALGORITHMS[algorithm_name(name)]
    if algorithm.name == "rmcc" and fold(str(name)).replace("_", "") in ("mcc", "sovmcc"):
        warn(
            "mcc stands for rmcc here, the recursive filter. Most papers mean the gradient "
            "algorithm by it: that is gmcc. Write either name to be clear"
        )
    return algorithm


def configured(name: object, given: Mapping[str, object]) -> tuple[Algorithm, Settings]:
    """The rule with the `update` that `given` may name, and all its values."""
    algorithm, given = find_algorithm(name), dict(given)
    if algorithm.takes_update and "update" in given:
        algorithm = algorithm.with_update(given.pop("update"))
    return algorithm, algorithm.complete(given)
