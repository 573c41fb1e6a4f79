"""What a metric is, and the registry of metrics."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from sovgm.base.parts import Declared, Part, Parts, declared_settings
from sovgm.experiment.filters.response import Response
from sovgm.experiment.metrics.means import MEANS, PLAIN, Mean
from sovgm.experiment.tasks.block import Block
from sovgm.filters.arrays import Array, Arrays
from sovgm.filters.volterra.terms import Terms

METRICS = Parts("metric", "sovgm.experiment.metrics.built_in")


@dataclass
class Observation:
    """A block, and the response to it of a filter with these `terms`. `kept` outlasts the block."""

    block: Block
    response: Response
    terms: Terms
    kept: Arrays

    @functools.cached_property
    def error(self) -> Array:
        return self.block.noise - self.response.excess


def _recorded(name: str, seen: Observation) -> Array:
    return seen.response.recorded[name]


@dataclass(frozen=True)
class Metric:
    """``function(seen, *settings)`` gives a number for each sample and run of a block.

    It `needs` some of: the "plant" and the filter's "coefficients", the "history" of these, the
    "clean" output, a "posterior" output, a "test" set, and the plant's terms of an order by name.
    """

    name: str
    heading: str
    function: Callable[..., Array] = field(repr=False)
    settings: tuple[Any, ...] = ()
    needs: tuple[str, ...] = ()
    mean: str | None = "square"  # of `MEANS`, or "plain"; None for the config's `nmsd_mean`
    over: Callable[[Observation], Array] | None = field(default=None, repr=False)  # a divisor
    is_smooth: bool = False  # it follows the filter's state, and not each sample's luck
    is_relative: bool = False  # a filter that does nothing has 0 dB
    holds_noise: bool = False  # the noise is part of it, with all its impulses
    prefix: str = ""  # of its columns in the summary, where a setting has its name

    @classmethod
    def recorded(cls, name: str, is_taken: bool = False) -> "Metric":
        """An inner quantity of a plug-in."""
        function, prefix = functools.partial(_recorded, name), "recorded_" if is_taken else ""
        return cls(name, name, function, mean="plain", is_smooth=True, prefix=prefix)

    @property
    def is_in_db(self) -> bool:
        return self.mean != "plain"

    def column(self, kind: str = "") -> str:
        """That of its steady state in the summary, or of its "ci" or its "theory"."""
        unit = "db" if self.is_in_db else ""
        return self.prefix + "_".join(filter(None, (self.name, kind, unit)))

    def curve_column(self, label: str, kind: str = "") -> str:
        """That of its curve in curves.csv."""
        return f"{label}:{self.column(kind).removeprefix(self.prefix)}"

    def averaging(self, nmsd_mean: str) -> Mean:
        return MEANS[self.mean or nmsd_mean] if self.is_in_db else PLAIN


def metric(name: str, heading: str, **traits: Any) -> Callable[[Declared], Declared]:
    """Declare the function below as a built-in metric. `traits` are further fields of `Metric`."""

    def declare(function: Declared) -> Declared:
        plain = Metric(name, heading, function, **traits)

        def make(arguments: dict[str, object]) -> Metric:
            return replace(plain, settings=tuple(arguments.values()))

        METRICS.declare(Part(name, function, make, declared_settings(function), Metric))
        return function

    return declare
