"""From a class to the part that makes its filters. Its arguments tell which form it has."""

import inspect
from collections.abc import Mapping
from typing import Any

from sovgm.base.errors import InputError
from sovgm.base.parts import Part, Setting
from sovgm.base.records import Settings
from sovgm.filters.channels import Channels
from sovgm.filters.own.across_runs import AcrossRuns
from sovgm.filters.own.classes import ClassRecipe, ClassSpec
from sovgm.filters.own.one_run import FIRST_ARGUMENTS, FURTHER_ARGUMENTS, OneRun
from sovgm.filters.volterra.terms import Terms
from sovgm.filters.weights.running import Weighting
from sovgm.plugins import registration
from sovgm.plugins.code import UserCode, place


def asks(name: str, kind: Any) -> tuple[str, ...]:
    """What the class takes from the experiment, before its settings."""
    for method in ("__init__", "output", "update"):
        if not inspect.isfunction(getattr(kind, method, None)):
            raise InputError(
                f"algorithm {name}: the class has no method {method}; it needs "
                "__init__(self, terms, ...), output(self, u) and update(self, u, e)"
            )
    first, _ = registration.arguments_of(kind)
    if first and first[0] in FIRST_ARGUMENTS and set(first[1:]) <= set(FURTHER_ARGUMENTS):
        return tuple(first)
    # A class across runs takes its two arguments by their places, whatever their names.
    if len(first) < 2 or (first[0] == "terms" and first[1] != "runs"):
        raise InputError(
            f"{place(kind)}: algorithm {name}: expected the arguments (self, terms) or (self, "
            f"taps), then any of {', '.join(FURTHER_ARGUMENTS)}, then its settings with their "
            "defaults"
        )
    takes_path = list(inspect.signature(kind).parameters)[2:3] == ["path"]
    return ("taps", "runs", "path") if takes_path else ("taps", "runs")


def part(name: str, kind: Any, settings: Mapping[str, Setting], is_built_in: bool = False) -> Part:
    wanted = asks(name, kind)

    def make(arguments: Settings) -> ClassRecipe:
        given = UserCode.of(kind, kind.__name__), wanted, tuple(arguments.items())

        def spec(terms: Terms, channels: Channels, weighting: Weighting) -> ClassSpec:
            if "runs" in wanted:
                return AcrossRuns(*given, terms, channels)
            return OneRun(*given, terms, channels, weighting, is_built_in)

        return ClassRecipe(spec)

    return Part(name, kind, make, settings, product=ClassRecipe)
