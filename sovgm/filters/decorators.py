"""Users' own weight rules and recursions."""

import inspect
import uuid
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from sovgm.base import fingerprint
from sovgm.base.errors import InputError, reason, shown
from sovgm.base.names import fold
from sovgm.base.quantities import ANY, Boolean, Word
from sovgm.filters.algorithms import (
    ALGORITHMS,
    AUTO_SIGMA,
    PROTECTED,
    UNWEIGHTED,
    Algorithm,
    Parameter,
    UpdateType,
)
from sovgm.filters.running_weight import MEDIAN_PER_DEVIATION, Tracker, Weighting
from sovgm.filters.updates.plugin import Plugin, place

Function = TypeVar("Function", bound=Callable[..., Any])

_SCALE = Tracker(AUTO_SIGMA.window, AUTO_SIGMA.smoothing, gain=1 / MEDIAN_PER_DEVIATION)
# The keys of a config's algorithm, and the arguments of VolterraFilter.
_RESERVED = {"type", "label", "zeta", "forgetting", "scale"}
_RESERVED |= {"memory", "algorithm", "backend", "constant", "delay"}


def rule(function: Function) -> Function:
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
    name, arguments = _signature(function, "rule")
    tracker = _SCALE if [argument.name for argument in arguments[1:2]] == ["scale"] else None
    parameters = _parameters(f"rule {name}", arguments[2 if tracker else 1 :], _RESERVED)

    def bind(**settings: float) -> Weighting:
        values = tuple(settings[key] for key in parameters)
        code = fingerprint.of_function(function)
        weighting = Weighting(function, values, tracker, code, binding=uuid.uuid4().hex)
        _try_out(name, weighting)
        return weighting

    ALGORITHMS[name] = Algorithm(
        name, function.__name__, _summary(function), bind, parameters, plugin=True
    )
    return function


def algorithm(function: Function) -> Function:
    """Add a recursion, under the function's name, to the algorithms of this process.

    Parameters
    ----------
    function : callable
        ``function(h, u, d, state, name=default, ...)`` returns the new coefficients, given the
        present ones `h` and the regressor `u`, both (L, runs), and the target `d` (runs,).
        `state` is a dict for all else that it keeps, empty at the first sample. Its keyword
        arguments become settings that a config can set and sweep. It runs in NumPy.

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
    name, arguments = _signature(function, "algorithm")
    where = f"{place(function)}: algorithm {name}"
    if len(arguments) < 4 or any(each.default is not each.empty for each in arguments[:4]):
        raise InputError(f"{where}: expected the arguments (h, u, d, state), then its settings")
    reserved = _RESERVED - {"forgetting", "zeta"} | {"update", "poles"}
    parameters = _parameters(where, arguments[4:], reserved)
    whole = {fold(each.name) for each in arguments[4:] if type(each.default) is int}

    def bind(**settings: float) -> Plugin:
        # A setting whose default is an int may count something, so it stays one where it can.
        values = [(k, int(v) if k in whole and v % 1 == 0 else v) for k, v in settings.items()]
        code = fingerprint.of_function(function)
        return Plugin(function, tuple(values), code, function.__code__.co_filename)

    update = UpdateType("plugin", bind, parameters)
    label, summary = function.__name__, _summary(function)
    ALGORITHMS[name] = Algorithm(name, label, summary, UNWEIGHTED, update=update, plugin=True)
    return function


def _signature(function: object, kind: str) -> tuple[str, list[inspect.Parameter]]:
    if not inspect.isfunction(function) or not function.__name__.isidentifier():
        raise InputError(f"sovgm.{kind} takes a function defined with def")
    name = fold(function.__name__)
    if name in PROTECTED:
        raise InputError(f"{kind} {name}: a built-in algorithm has that name; choose another")
    return name, list(inspect.signature(function).parameters.values())


def _summary(function: object) -> str:
    return (inspect.getdoc(function) or "your own").splitlines()[0]


def _parameters(
    owner: str, arguments: list[inspect.Parameter], reserved: set[str]
) -> dict[str, Parameter]:
    parameters = {}
    for argument in arguments:
        where = f"{owner}, argument {argument.name}"
        if fold(argument.name) in reserved:
            raise InputError(f"{where}: that name is taken; choose another")
        if argument.default is argument.empty or argument.kind != argument.POSITIONAL_OR_KEYWORD:
            raise InputError(f"{where}: expected a plain argument with a default, as in k=1.5")
        parameters[fold(argument.name)] = _parameter(argument.default, where)
    return parameters


def _parameter(default: object, place: str) -> Parameter:
    """A setting takes values of its default's kind: numbers, words or booleans."""
    if isinstance(default, bool):
        return Parameter(default, Boolean())
    try:
        return Parameter(ANY.read(default, place), ANY)
    except InputError:
        if isinstance(default, str):
            return Parameter(default, Word())
        raise InputError(
            f"{place}: the default is {shown(default)}, expected a number, a word or a boolean"
        ) from None


def _try_out(name: str, weighting: Weighting) -> None:
    """Call the rule on a few errors, so that its mistakes show before any work starts."""
    errors = np.array([-100, -3, -0.4, -1e-3, 1e-3, 0.4, 3, 100])
    scale = [np.ones_like(errors)] if weighting.tracker else []
    try:
        with np.errstate(all="ignore"):
            returned = weighting.function(errors.copy(), *scale, *weighting.arguments)
        rho = np.broadcast_to(np.asarray(returned, dtype=float), errors.shape)
    except Exception as error:
        raise InputError(
            f"{place(weighting.function, error)}: rule {name} fails on an array of errors: "
            f"{reason(error)} (write it with NumPy functions, and np.where in place of if)"
        ) from None
    for e, weight in zip(errors, rho, strict=True):
        if not 0 <= weight < np.inf:
            raise InputError(
                f"{place(weighting.function)}: rule {name} gives {weight:g} at e = {e:g}, "
                "expected a weight >= 0"
            )
