"""Compiling the kernel and the weight rules, once each, with the result cached on disk."""

import contextlib
import functools
import types
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple

from sovgm.base import fingerprint
from sovgm.base.errors import InputError
from sovgm.filters import numba_kernel
from sovgm.filters.rules import Weighting

_rules: dict[tuple[str, int], Any] = {}


def _copy(function: Any, scope: dict[str, Any], tag: str = "") -> Any:
    """`function` with other globals. Numba names its cache files after the `tag`."""
    copy = types.FunctionType(
        function.__code__,
        {**function.__globals__, **scope},
        function.__name__,
        function.__defaults__,
        function.__closure__,
    )
    copy.__qualname__ = function.__name__ + tag
    return copy


def _compile(decorator: Callable[..., Any], function: Any, *identity: object, **scope: Any) -> Any:
    """Compile under a name that changes with `identity` and with the code that goes in."""
    tag = fingerprint.digest(fingerprint.of_sources("filters/*.py"), *identity)[:16]
    named = _copy(function, scope, f"_{tag}")
    with contextlib.suppress(Exception):  # no writable cache, or a damaged one: do without
        return decorator(cache=True)(named)
    return decorator()(named)


@functools.cache
def kernel(width: int) -> Callable[..., float]:
    """`numba_kernel.run` for one stream (width 1) or for a group of lanes."""
    double, whole = numba.float64, numba.intp
    signal, packed = (double[::1],) * 2 if width == 1 else (double[:, :], double[:, ::1])
    settings = (whole, whole, double, whole, numba.types.UniTuple(double, 3), double, whole)
    signature = double(*[signal] * 5, *[packed] * 8, *settings)
    decorator = functools.partial(numba.njit, signature, **numba_kernel.OPTIONS, nogil=True)
    return _compile(decorator, numba_kernel.run, width)


# `_weigh` is a template: each rule compiles a copy that has its own values for these.
_WEIGHT: Any = None
_ARGUMENTS = _WIDTH = 0


def _weigh(data: Any) -> None:
    call = numba.carray(data, (_ARGUMENTS, _WIDTH))
    for lane in range(_WIDTH):
        call[0, lane] = _WEIGHT(*to_fixed_tuple(call[:, lane], _ARGUMENTS))


@functools.cache
def _scalar_numpy() -> types.ModuleType:
    """NumPy, but `where` and `clip` give scalars for scalars, as Numba's own do not."""
    module = types.ModuleType("numpy")
    vars(module).update(vars(np))
    vars(module)["where"] = numba.njit(lambda test, then, otherwise: then if test else otherwise)
    vars(module)["clip"] = numba.njit(lambda value, low, high: min(max(value, low), high))
    return module


def _for_scalars(function: Any, callers: tuple[Any, ...] = ()) -> Any:
    """`function` and the plain functions that it calls, marked for compilation."""
    scope: dict[str, Any] = {}
    for name in function.__code__.co_names:
        value = function.__globals__.get(name)
        if value is np:
            scope[name] = _scalar_numpy()
        elif isinstance(value, types.FunctionType) and value not in (*callers, function):
            scope[name] = _for_scalars(value, (*callers, function))
    return numba.njit(_copy(function, scope), error_model="numpy", forceinline=True)


def rule_address(weighting: Weighting, width: int) -> int:
    """The address of the weight rule, compiled for `width` lanes."""
    key = weighting.code, width
    if key not in _rules:
        signature = numba.void(numba.types.CPointer(numba.float64))
        try:
            _rules[key] = _compile(
                functools.partial(numba.cfunc, signature, error_model="numpy"),
                _weigh,
                key,
                _WEIGHT=_for_scalars(weighting.function),
                _ARGUMENTS=1 + bool(weighting.tracker) + len(weighting.arguments),
                _WIDTH=width,
            )
        except Exception:  # Numba raises many kinds, with pages of text that users cannot act on
            raise InputError(
                f"Numba cannot compile the rule {weighting.function.__name__}: keep to "
                "arithmetic and NumPy's element-wise functions, or use the numpy back end"
            ) from None
    return int(_rules[key].address)
