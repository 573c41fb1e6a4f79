"""Users' own weight rules."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from sovgm.base import fingerprint
from sovgm.base.errors import InputError, reason
from sovgm.base.names import fold
from sovgm.base.quantities import ANY
from sovgm.filters.rules import (
    AUTO_SIGMA,
    BUILT_IN,
    MEDIAN_PER_DEVIATION,
    RULES,
    Parameter,
    Rule,
    Tracker,
    Weighting,
)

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
    if not inspect.isfunction(function) or not function.__name__.isidentifier():
        raise InputError("sovgm.rule takes a function defined with def")
    name = fold(function.__name__)
    if name in BUILT_IN:
        raise InputError(f"rule {name}: a built-in algorithm has that name; choose another")
    arguments = list(inspect.signature(function).parameters.values())
    tracker = _SCALE if [argument.name for argument in arguments[1:2]] == ["scale"] else None
    parameters = {
        fold(argument.name): _parameter(name, argument)
        for argument in arguments[2 if tracker else 1 :]
    }

    def bind(**settings: float) -> Weighting:
        values = tuple(settings[key] for key in parameters)
        weighting = Weighting(function, values, tracker, fingerprint.of_function(function))
        _try_out(name, weighting)
        return weighting

    summary = (inspect.getdoc(function) or "your own rule").splitlines()[0]
    RULES[name] = Rule(name, function.__name__, summary, bind, parameters)
    return function


def _parameter(name: str, argument: inspect.Parameter) -> Parameter:
    where = f"rule {name}, argument {argument.name}"
    if fold(argument.name) in _RESERVED:
        raise InputError(f"{where}: that name is taken; choose another")
    if argument.default is argument.empty or argument.kind != argument.POSITIONAL_OR_KEYWORD:
        raise InputError(f"{where}: expected a plain argument with a default, as in k=1.5")
    return Parameter(ANY.read(argument.default, where), ANY)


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
            f"rule {name} fails on an array of errors: {reason(error)} (write it with NumPy "
            "functions, and np.where in place of if)"
        ) from None
    for e, weight in zip(errors, rho, strict=True):
        if not 0 <= weight < np.inf:
            raise InputError(f"rule {name} gives {weight:g} at e = {e:g}, expected a weight >= 0")
