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
from sovgm.base.records import Settings
from sovgm.filters.algorithms import (
    ALGORITHMS,
    AUTO_SIGMA,
    PROTECTED,
    UNWEIGHTED,
    Algorithm,
    Parameter,
    UpdateType,
)
from sovgm.filters.arrays import Array
from sovgm.filters.updates.plugin import Plugin, place
from sovgm.filters.updates.plugin_class import ClassPlugin
from sovgm.filters.weights.running import MEDIAN_PER_DEVIATION, Tracker, Weighting

Function = TypeVar("Function", bound=Callable[..., Any])

_SCALE = Tracker(AUTO_SIGMA.window, AUTO_SIGMA.smoothing, gain=1 / MEDIAN_PER_DEVIATION)
# The keys of a config's algorithm, and the arguments of VolterraFilter.
_RESERVED = {"type", "label", "zeta", "forgetting", "scale"}
_RESERVED |= {"memory", "algorithm", "backend", "constant", "delay"}
_RESERVED_IN_RECURSIONS = _RESERVED - {"forgetting", "zeta"} | {"update", "poles"}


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
    name, given = _name(function, "rule", inspect.isfunction(function)), _signature(function)
    tracker = _SCALE if len(given) > 1 and given[1].name == "scale" else None
    own = parameters(f"rule {name}", given[2:] if tracker else given[1:], _RESERVED)

    def bind(**settings: float) -> Weighting:
        values = tuple(settings[key] for key in own)
        code = fingerprint.of_function(function)
        weighting = Weighting(function, values, tracker, code, binding=uuid.uuid4().hex)
        _try_out(name, weighting)
        return weighting

    ALGORITHMS[name] = Algorithm(
        name, function.__name__, _summary(function), bind, own, plugin=True
    )
    return function


def algorithm(function: Function) -> Function:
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
    is_class = inspect.isclass(function)
    name = _name(function, "algorithm", is_class or inspect.isfunction(function))
    update = _class_update(name, function) if is_class else _function_update(name, function)
    label, summary = function.__name__, _summary(function)
    ALGORITHMS[name] = Algorithm(name, label, summary, UNWEIGHTED, update=update, plugin=True)
    return function


def _function_update(name: str, function: Callable[..., Array]) -> UpdateType:
    where, given = f"{place(function)}: algorithm {name}", _signature(function)
    if len(given) < 4 or any(each.default is not each.empty for each in given[:4]):
        raise InputError(f"{where}: expected the arguments (h, u, d, state), then its settings")

    def bind(**settings: object) -> Plugin:
        values, code = arguments(function, settings), fingerprint.of_function(function)
        return Plugin(function, tuple(values.items()), code, function.__code__.co_filename)

    return UpdateType("plugin", bind, parameters(where, given[4:], _RESERVED_IN_RECURSIONS))


def _class_update(name: str, kind: Any) -> UpdateType:
    for method in ("__init__", "output", "update"):
        if not inspect.isfunction(getattr(kind, method, None)):
            raise InputError(
                f"algorithm {name}: the class has no method {method}; it needs "
                "__init__(self, taps, runs, ...), output(self, x) and update(self, x, e)"
            )
    where, given = f"{place(kind.__init__)}: algorithm {name}", _signature(kind)
    if len(given) < 2 or any(each.default is not each.empty for each in given[:2]):
        raise InputError(f"{where}: expected the arguments (self, taps, runs), then its settings")
    takes_path = len(given) > 2 and given[2].name == "path"
    own = parameters(where, given[3:] if takes_path else given[2:], _RESERVED_IN_RECURSIONS)

    def bind(**settings: object) -> ClassPlugin:
        methods = [kind.__init__, kind.output, kind.update]
        code, file = fingerprint.of_function(methods), kind.update.__code__.co_filename
        return ClassPlugin(kind, tuple(arguments(kind, settings).items()), code, file, takes_path)

    return UpdateType("class", bind, own)


def _name(function: Callable[..., object], kind: str, is_allowed: bool) -> str:
    if not is_allowed or not function.__name__.isidentifier():
        raise InputError(f"sovgm.{kind} takes a function defined with def")
    name = fold(function.__name__)
    if name in PROTECTED:
        raise InputError(f"{kind} {name}: a built-in algorithm has that name; choose another")
    return name


def _signature(function: Callable[..., object]) -> list[inspect.Parameter]:
    return list(inspect.signature(function).parameters.values())


def arguments(function: Callable[..., object], settings: Settings) -> Settings:
    """The settings as the function gets them. One whose default is an int stays one if it can."""
    counts = {fold(each.name) for each in _signature(function) if type(each.default) is int}
    return {k: int(v) if k in counts and v % 1 == 0 else v for k, v in settings.items()}


def _summary(function: object) -> str:
    return (inspect.getdoc(function) or "your own").splitlines()[0]


def parameters(
    owner: str, given: list[inspect.Parameter], reserved: set[str]
) -> dict[str, Parameter]:
    """The settings that a plug-in's keyword arguments make."""
    found = {}
    for argument in given:
        where = f"{owner}, argument {argument.name}"
        if fold(argument.name) in reserved:
            raise InputError(f"{where}: that name is taken; choose another")
        if argument.default is argument.empty or argument.kind != argument.POSITIONAL_OR_KEYWORD:
            raise InputError(f"{where}: expected a plain argument with a default, as in k=1.5")
        found[fold(argument.name)] = _parameter(argument.default, where)
    return found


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
