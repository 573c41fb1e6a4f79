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
from sovgm.filters.own import class_parts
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
    ... def fair(e, width=0.2):
    ...     return 1 / (1 + np.abs(e) / width)
    >>> sovgm.VolterraFilter(2, "fair", width=1).adapt(1.0, 1.0).weight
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
    """Add an adaptive filter, under its name, to the algorithms of this process.

    Parameters
    ----------
    function : class or function
        A class for one run, for experiments. ``__init__(self, terms, name=default, ...)`` gets the
        number of coefficients, and its keyword arguments become settings that a config can set and
        sweep. ``output(self, u)`` answers the regressor `u` and changes nothing.
        ``update(self, u, e)`` learns from the error `e` of that answer. Numba compiles the class
        where that works and pays.

        With ``taps`` in place of ``terms``, the methods get the delay line. Before its settings
        it may also ask for ``path``, ``inputs``, ``outputs``, ``dtype``, ``random`` and
        ``lines``.

        Two further forms hold all runs at once, on a last axis, and run in NumPy. A function
        ``(h, u, d, state, name=default, ...)`` returns the new `h`, and also serves in a
        `VolterraFilter`. A class has ``__init__(self, taps, runs, name=default, ...)``.

    Examples
    --------
    >>> import numpy as np, sovgm
    >>> @sovgm.algorithm
    ... class Leaky:
    ...     def __init__(self, terms, mu=0.01, leak=0.001):
    ...         self.mu, self.leak, self.h = mu, leak, np.zeros(terms)
    ...     def output(self, u):
    ...         return self.h @ u
    ...     def update(self, u, e):
    ...         self.h += self.mu * (e * u - self.leak * self.h)
    >>> noise = {"type": "gaussian", "variance": 0.01}
    >>> config = {"plant": "lu2016", "noise": noise, "algorithms": ["leaky"], "runs": 8}
    >>> sovgm.run(config).summary[0]["nmsd_db"] < -30
    True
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
    after = len(class_parts.asks(name, kind))
    settings = registration.settings_of(kind, f"algorithm {name}", after, _RESERVED_IN_RECURSIONS)
    return class_parts.part(CLASS, kind, settings)
