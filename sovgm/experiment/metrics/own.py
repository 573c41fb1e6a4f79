"""A user's own metric: `sovgm.metric`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import overload

import numpy as np

from sovgm.base.errors import InputError
from sovgm.base.names import unknown
from sovgm.base.parts import Declared, Part
from sovgm.experiment.filters.response import Comparison
from sovgm.experiment.metrics.metric import METRICS, Metric, Observation
from sovgm.filters.arrays import Array
from sovgm.plugins import generators, registration
from sovgm.plugins.code import UserCode, place

# The signals that it may ask for, each with what that needs.
_SIGNALS = {
    **dict.fromkeys(("x", "d", "y", "e"), ()),
    "clean": ("clean",),
    "h": ("coefficients", "history"),
    "true_h": ("plant",),
}


@overload
def metric(function: Declared, /) -> Declared: ...
@overload
def metric(*, db: bool = False) -> Callable[[Declared], Declared]: ...
def metric(function: Declared | None = None, /, *, db: bool = False) -> object:
    """Add a metric, under the function's name, for a config's ``metrics``.

    Parameters
    ----------
    function : callable
        It takes, by name, any of ``x``, ``d``, ``y``, ``e``, ``clean``, ``h`` and ``true_h``: one
        whole run, samples first. It returns a number for each sample, and the curve is the mean of
        that over runs. Its keyword arguments become settings.
    db : bool
        True, as in ``@sovgm.metric(db=True)``, says that it is a power, to be shown in dB.

    Examples
    --------
    >>> import numpy as np, sovgm
    >>> @sovgm.metric
    ... def wrong_sign(y, d):
    ...     return np.sign(y) != np.sign(d)
    >>> result = sovgm.run("fig6", runs=16, overrides={"metrics": ["wrong_sign"]})
    >>> result.summary[-1]["wrong_sign"] < 0.1
    True
    """

    def declare(function: Declared) -> Declared:
        registration.register(_part(function, db), METRICS)
        return function

    return declare if function is None else declare(function)


def _part(function: Callable[..., object], db: bool) -> Part:
    name = registration.name_of(function, "metric", taken=METRICS.built_in)
    title, (signals, _) = f"metric {name}", registration.arguments_of(function)
    if wrong := [each for each in signals or ["nothing"] if each not in _SIGNALS]:
        raise InputError(f"{place(function)}: {title}: {unknown('signal', wrong[0], _SIGNALS)}")
    if name.endswith(("_db", "_ci")):
        raise InputError(f"{place(function)}: {title}: its columns add _db and _ci: leave that out")

    def make(arguments: dict[str, object]) -> OwnMetric:
        return OwnMetric(
            name,
            heading=function.__name__,
            function=np.asarray,  # a meter calls `of_run` in its place
            settings=tuple(arguments.values()),
            needs=tuple(need for each in signals for need in _SIGNALS[each]),
            mean="square" if db else "plain",
            code=UserCode.of(function, title),
            signals=tuple(signals),
        )

    settings = registration.settings_of(function, title, len(signals), reserved=("type",))
    return Part(name, function, make, settings, OwnMetric, is_users=True)


def signal(name: str, seen: Observation) -> Array:
    """A block of one of the signals, with the runs on its last axis."""
    block, response = seen.block, seen.response
    if name == "h":
        assert response.history is not None
        return response.history
    if name == "true_h":
        assert block.plant
        h_o = Comparison(block, seen.terms).in_own_terms(block.plant.values)
        return np.broadcast_to(h_o, (len(block.noise), *h_o.shape[1:]))
    if name == "y":
        return block.clean + response.excess
    return {"x": block.taps[0], "d": block.d, "e": seen.error, "clean": block.clean}[name]


@dataclass(frozen=True)
class OwnMetric(Metric):
    """It is given a whole run at once, so its `signals` are kept until the run has ended."""

    code: UserCode = field(kw_only=True)
    signals: tuple[str, ...] = field(kw_only=True)

    def of_run(self, signals: Sequence[Array], run: int, outputs: tuple[int, ...]) -> Array:
        given = generators.call(self.code, *signals, *self.settings)
        samples = len(signals[0])
        shapes = [(samples,), (samples, *outputs)] if outputs else [(samples,)]
        values = generators.numbers(self.code, given, "a curve", run, shapes, real=True)
        if self.is_in_db and values.min() < 0:
            message = f"returns {values.min():g} in run {run}, but with db=True it must be a power"
            raise InputError(self.code.says(message))
        return values.mean(axis=1) if values.ndim == 2 else values
