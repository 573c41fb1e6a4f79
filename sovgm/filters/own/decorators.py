"""`sovgm.rule` and `sovgm.algorithm`."""

import inspect
from typing import Any

from sovgm.base.errors import InputError
from sovgm.base.parts import Declared, Part
from sovgm.base.records import Settings
from sovgm.filters.algorithms import (
    ALGORITHMS,
    CLASS,
    FUNCTION,
    PROTECTED,
    UNWEIGHTED,
    UPDATES,
    Algorithm,
)
from sovgm.filters.own.across_runs import AcrossRuns
from sovgm.filters.own.classes import ClassRecipe
from sovgm.filters.own.function import FunctionUpdate
from sovgm.filters.own.rule import Rule
from sovgm.filters.weights.running import Weighting
from sovgm.plugins import registration
from sovgm.plugins.code import UserCode, place

# The keys of a config's algorithm, and the arguments of VolterraFilter.
_RESERVED = {"type", "label", "zeta", "forgetting", "scale"}
_RESERVED |= {"memory", "algorithm", "backend", "constant", "delay"}
_RESERVED_IN_RECURSIONS = _RESERVED - {"forgetting", "zeta"} | {"update", "poles"}


def rule(function: Declared) -> Declared:
    """Add a weight rule, under the function's name, to the algorithms of this process.

    Parameters
    ----------
    function : callable
        ``function(e, name=default, ...)`` returns the weight rho >= 0 of the a priori error
        `e`, element by element. Write it with NumPy functions, and it serves both back ends.
        Its keyword arguments become settings that a config can set and sweep. A second
        argument ``scale``, with no default, receives a robust running estimate of the
        error's standard deviation.

    Examples
    --------
    >>> import numpy as np, sovgm
    >>> @sovgm.rule
    ... def cauchy(e, width=0.2):
    ...     return 1 / (1 + (e / width) ** 2)
    >>> sovgm.VolterraFilter(2, "cauchy", width=1).adapt(1.0, 1.0).weight
    0.5
    """
    name = registration.name_of(function, "rule", PROTECTED)
    title = f"rule {name}"
    takes_scale = list(inspect.signature(function).parameters)[1:2] == ["scale"]

    def make(arguments: Settings) -> Weighting:
        return Rule.tried(UserCode.of(function, title), tuple(arguments.values()), takes_scale)

    settings = registration.settings_of(function, title, 1 + takes_scale, _RESERVED)
    _register(name, Part(name, function, make, settings), UPDATES["rls"], function)
    return function


def algorithm(function: Declared) -> Declared:
    """Add a recursion or a filter, under its name, to the algorithms of this process.

    Parameters
    ----------
    function : callable
        ``function(h, u, d, state, name=default, ...)`` returns the new coefficients, given the
        present ones `h` and the regressor `u`, both (L, runs), and the target `d` (runs,).
        `state` is a dict for all else that it keeps, empty at the first sample. Its keyword
        arguments become settings that a config can set and sweep. It runs in NumPy, and its
        output is h'u.

        A filter with any other output is a class, for experiments only. It has
        ``__init__(self, taps, runs, name=default, ...)``; ``output(self, x)``, which answers the
        taps `x` (taps, runs) and changes nothing; and ``update(self, x, e)``, which learns from
        the error `e` (runs,) of that answer.

    Examples
    --------
    >>> import sovgm
    >>> @sovgm.algorithm
    ... def leaky_lms(h, u, d, state, mu=0.01, leak=0.001):
    ...     e = d - (h * u).sum(axis=0)
    ...     return (1 - mu * leak) * h + mu * e * u
    >>> f = sovgm.VolterraFilter({"linear": 2}, "leaky_lms", mu=0.5)
    >>> step = f.adapt(1.0, 3.0)
    >>> f.linear
    array([1.5, 0. ])
    """
    name = registration.name_of(function, "algorithm", PROTECTED)
    update = _class_part(name, function) if inspect.isclass(function) else _part(name, function)
    _register(name, UNWEIGHTED, update, function)
    return function


def _register(name: str, weight: Part, update: Part, declared: Any) -> None:
    entry = Algorithm(name, declared.__name__, declared, weight, update, is_users=True)
    registration.register(entry, ALGORITHMS)


def _part(name: str, function: Any) -> Part:
    if len(registration.arguments_of(function)[0]) < 4:
        expected = "expected the arguments (h, u, d, state), then its settings"
        raise InputError(f"{place(function)}: algorithm {name}: {expected}")

    def make(arguments: Settings) -> FunctionUpdate:
        return FunctionUpdate(UserCode.of(function, function.__name__), tuple(arguments.items()))

    settings = registration.settings_of(function, f"algorithm {name}", 4, _RESERVED_IN_RECURSIONS)
    return Part(FUNCTION, function, make, settings)


def _class_part(name: str, kind: Any) -> Part:
    for method in ("__init__", "output", "update"):
        if not inspect.isfunction(getattr(kind, method, None)):
            raise InputError(
                f"algorithm {name}: the class has no method {method}; it needs "
                "__init__(self, terms, ...), output(self, u) and update(self, u, e)"
            )
    first, _ = registration.arguments_of(kind)
    if len(first) < 2:
        expected = "expected the arguments (self, taps, runs), then its settings"
        raise InputError(f"{place(kind)}: algorithm {name}: {expected}")
    takes_path = list(inspect.signature(kind).parameters)[2:3] == ["path"]
    asks = ("taps", "runs", "path") if takes_path else ("taps", "runs")

    def make(arguments: Settings) -> ClassRecipe:
        return ClassRecipe(AcrossRuns, UserCode.of(kind, kind.__name__), asks, arguments)

    title = f"algorithm {name}"
    settings = registration.settings_of(kind, title, len(asks), _RESERVED_IN_RECURSIONS)
    return Part(CLASS, kind, make, settings)
