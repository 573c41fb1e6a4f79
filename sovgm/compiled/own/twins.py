"""What compiled code calls in place of a function whose form in Numba differs from Python's."""

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core.registry import cpu_target
from numba.extending import overload
from numba.np.numpy_support import as_dtype

from sovgm.compiled.own import counting
from sovgm.compiled.own.source import defined
from sovgm.filters.own import run_loop

OPTIONS: dict[str, Any] = {
    "no_cfunc_wrapper": True,
    "no_cpython_wrapper": True,
    "pipeline_class": counting.Pipeline,
}
_INLINED = {**OPTIONS, "forceinline": True}
_IN_ANY_ORDER = {**_INLINED, "fastmath": {"reassoc", "contract"}}  # of a sum, as BLAS takes it
JOINING = (np.concatenate, np.hstack, np.vstack, np.stack, np.column_stack)  # they need a tuple

_twins: dict[Any, Callable[..., Any]] = {}


def of(function: Any) -> Callable[..., Any] | None:
    return _twins.get(function) if function.__hash__ else None


def twin_of(*originals: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Declare a function that is given the types of the arguments, and returns the twin."""

    def declare(choose: Callable[..., Any]) -> Callable[..., Any]:
        def twin(*arguments: Any) -> Any:
            raise NotImplementedError  # only compiled code calls it

        overload(twin, jit_options=_INLINED, strict=False)(choose)
        _twins.update(dict.fromkeys((twin, *originals), twin))
        return twin

    return declare


def common(first: Any, second: Any) -> Any:
    """The type that holds the values of both without loss, or None."""
    if isinstance(first, types.Array) and isinstance(second, types.Array):
        dtype = common(first.dtype, second.dtype)
        first, second = (each.copy(dtype=dtype or each.dtype) for each in (first, second))
    return cpu_target.typing_context.unify_pairs(first, types.unliteral(second))


def is_array(kind: Any, axes: int) -> bool:
    return isinstance(kind, types.Array) and kind.ndim == axes


@numba.njit(**_IN_ANY_ORDER)
def _dot(a: Any, b: Any) -> Any:
    if len(a) != len(b):
        raise ValueError
    total = 0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@twin_of(np.dot, np.matmul)
def matmul(a: Any, b: Any) -> Any:
    if is_array(a, 1) and is_array(b, 1):
        return lambda a, b: _dot(a, b)
    if a.dtype == b.dtype and a.dtype in types.real_domain | types.complex_domain:
        return lambda a, b: a @ b
    dtype = np.result_type(as_dtype(a.dtype), as_dtype(b.dtype), float).type
    return lambda a, b: a.astype(dtype) @ b.astype(dtype)


@twin_of(np.outer)
def _outer(a: Any, b: Any) -> Any:
    """Numba's takes seconds to compile."""
    if not (is_array(a, 1) and is_array(b, 1)):
        return lambda a, b: np.outer(a, b)
    dtype = np.result_type(as_dtype(a.dtype), as_dtype(b.dtype)).type

    def outer(a: Any, b: Any) -> Any:
        product = np.empty((len(a), len(b)), dtype)
        for i in range(len(a)):
            for j in range(len(b)):
                product[i, j] = a[i] * b[j]
        return product

    return outer


@twin_of(pow)
def power(base: Any, exponent: Any) -> Any:
    """Numba gives 0 for 2 ** -1."""
    if isinstance(base, types.Integer) and isinstance(exponent, types.Integer):
        return lambda base, exponent: float(base) ** exponent
    return lambda base, exponent: base**exponent


def _are_numbers(*kinds: Any) -> bool:
    return all(isinstance(kind, types.Number | types.Boolean) for kind in kinds)


@twin_of(np.where)
def _where(test: Any, then: Any = None, otherwise: Any = None) -> Any:
    if then is None:
        return lambda test: np.where(test)
    if _are_numbers(test, then, otherwise):
        return lambda test, then, otherwise: then if test else otherwise
    return lambda test, then, otherwise: np.where(test, then, otherwise)


@twin_of(np.clip)
def _clip(value: Any, low: Any, high: Any) -> Any:
    if _are_numbers(value, low, high):
        return lambda value, low, high: np.minimum(np.maximum(value, low), high)
    return lambda value, low, high: np.clip(value, low, high)


@twin_of(np.concatenate)
def _concatenate(parts: Any, axis: Any = 0) -> Any:
    """A part may be a list, as in [[e], errors[:-1]]."""
    arrays = "".join(f"np.asarray(parts[{number}]), " for number in range(len(parts)))
    return defined(
        f"def joined(parts, axis=0): return np.concatenate(({arrays}), axis)", {"np": np}
    )


def _raising(function: Callable[[float], float], error: type[Exception]) -> None:
    """Where a function of `math` raises in Python, Numba's gives infinity or NaN."""

    def checked(x: float) -> float:
        y = function(x)
        if math.isfinite(x) and not math.isfinite(y):
            raise error
        return y

    checked.__qualname__ = function.__name__
    twin_of(function)(lambda x: checked)


for _name in ("exp", "expm1", "cosh", "sinh"):
    _raising(getattr(math, _name), OverflowError)
for _name in ("sqrt", "log", "log2", "log10", "log1p", "asin", "acos", "atanh"):
    _raising(getattr(math, _name), ValueError)


def _transformed(name: str, a: Any, n: int | None, axis: int) -> Any:
    return np.ascontiguousarray(getattr(np.fft, name)(a.astype(np.result_type(a, float)), n, axis))


def _in_python(function: Callable[..., Any], dtype: Any) -> None:
    """Numba has no FFT, so it calls NumPy's. That costs some microseconds each time."""
    name = function.__name__

    @twin_of(function)
    def choose(a: Any, n: Any = None, axis: Any = -1) -> Any:
        kind = types.Array(dtype, a.ndim, "C")

        def transform(a: Any, n: Any = None, axis: Any = -1) -> Any:
            with numba.objmode(result=kind):
                result = _transformed(name, a, n, axis)
            return result

        transform.__qualname__ = name
        return transform


for _transform in (np.fft.fft, np.fft.ifft, np.fft.rfft):
    _in_python(_transform, types.complex128)
_in_python(np.fft.irfft, types.float64)


# The twins of our own loop's functions.


@numba.njit(**_INLINED)
def _gathered(values: Any, offsets: Any, is_adjacent: bool, n: int) -> Any:
    u = np.empty(len(offsets), values.dtype)
    if is_adjacent:
        first = numba.uintp(offsets[0] - n)  # an index with no sign needs no test of it
        for i in range(numba.uintp(len(u))):
            u[i] = values[first + i]
    else:
        for i in range(len(u)):
            u[i] = values[numba.uintp(offsets[i] - n)]
    return u


@twin_of(run_loop.regressor)
def _regressor(line: Any, n: Any) -> Any:
    if line[line.fields.index("offsets")].ndim == 1:
        return lambda line, n: _gathered(line.values, line.offsets, line.is_adjacent, n)
    return lambda line, n: _gathered(line.values, line.offsets.ravel(), False, n).reshape(
        line.offsets.shape
    )


@twin_of(run_loop.answer)
def _answer(own: Any, u: Any, like: Any) -> Any:
    return lambda own, u, like: own.output(u)


@twin_of(run_loop.is_bounded)
def _is_bounded(y: Any) -> Any:
    if is_array(y, 1):
        return lambda y: (np.abs(y) < run_loop.LARGEST_OUTPUT).all()
    return lambda y: abs(y) < run_loop.LARGEST_OUTPUT


@twin_of(run_loop.distance2)
def _distance2(h: Any, reference: Any) -> Any:
    def distance2(h: Any, reference: Any) -> float:
        if h.shape != reference.shape:
            raise ValueError
        if h.ndim == 1:
            return _squared_distance(h, reference)
        return _squared_distance(h.ravel(), reference.ravel())

    return distance2


@numba.njit(**_IN_ANY_ORDER)
def _squared_distance(a: Any, b: Any) -> float:
    total = 0.0
    for i in range(len(a)):
        gap = a[i] - b[i]
        total += (gap * gap.conjugate()).real
    return total


@twin_of(run_loop.dot)
def _dot_of_path(response: Any, outputs: Any, first: Any) -> Any:
    return lambda response, outputs, first: _dot(response, outputs[first : first + len(response)])
