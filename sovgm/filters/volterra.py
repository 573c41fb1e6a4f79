"""The second-order Volterra regressor and the order of its terms."""

import functools
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from sovgm.base.quantities import Range
from sovgm.filters.allocation import aligned

Array = NDArray[np.float64]

MEMORY = Range(1, 100, whole=True)
_STRIDE = 32


def length(memory: int) -> int:
    """L = M (M + 3) / 2, the number of coefficients."""
    return memory * (memory + 3) // 2


def degrees(memory: int, constant: bool = False) -> NDArray[np.int64]:
    """The degree in x of each term. A constant term comes last."""
    counts = [memory, length(memory) - memory, constant]
    return np.repeat(np.array([1, 2, 0], dtype=np.int64), counts)


def _sources(x: Array, memory: int, constant: bool) -> tuple[Array, NDArray[np.intp]]:
    """Rows from which every regressor can be copied, and the rows of the first one.

    Each term is a delayed copy of one of few signals: x(t), x(t) x(t-k) for k < M, or 1. They
    are interleaved, so the rows of each further regressor lie M + 2 rows further on.
    """
    signals = aligned(len(x), memory + 2, *x.shape[1:])
    signals[:, 0] = x
    for k in range(memory):
        np.multiply(x[k:], x[: len(x) - k], out=signals[k:, 1 + k])
    if constant:
        signals[:, -1] = 1.0
    return signals.reshape(-1, *x.shape[1:]), _first_rows(memory, constant)


@functools.cache
def _first_rows(memory: int, constant: bool) -> NDArray[np.intp]:
    terms = [(i, 0) for i in range(memory)]  # each term's delay and signal
    terms += [(i, 1 + j - i) for i in range(memory) for j in range(i, memory)]
    terms += [(0, memory + 1)] * constant
    return np.array([(memory - 1 - delay) * (memory + 2) + signal for delay, signal in terms])


def expand(x: Array, memory: int, constant: bool = False) -> Array:
    """Regressors u(n): x(n) ... x(n-M+1), then x(n-i) x(n-j) for i <= j, row by row.

    Time runs along the first axis of `x`, which begins with M - 1 past samples. The result
    has shape (samples, terms) and any further axes of `x`.
    """
    sources, rows = _sources(x, memory, constant)
    return sources.take(rows + (memory + 2) * np.arange(len(x) - memory + 1)[:, None], axis=0)


def each_regressor(x: Array, memory: int, constant: bool) -> Iterator[Array]:
    """The rows of `expand` in turn, in one reused array, so that little of the cache is taken."""
    u = aligned(length(memory) + constant, *x.shape[1:])
    for start in range(0, len(x) - memory + 1, _STRIDE):
        window = x[start : start + _STRIDE + memory - 1]
        sources, rows = _sources(window, memory, constant)
        for n in range(len(window) - memory + 1):
            yield sources[n * (memory + 2) :].take(rows, 0, u, "clip")


def quadratic_matrix(quadratic: Array, memory: int) -> Array:
    """The symmetric H for which x'Hx is the quadratic part of the output."""
    upper = np.zeros((memory, memory))
    upper[np.triu_indices(memory)] = quadratic
    return (upper + upper.T) / 2


def respond(x: Array, linear: Array, quadratic: Array) -> Array:
    """The output of fixed kernels for a 1-D `x` that begins with M - 1 past samples."""
    memory = len(linear)
    if len(x) < memory:
        return np.empty(0)
    windows = np.lib.stride_tricks.sliding_window_view(x, memory)[:, ::-1]
    matrix = quadratic_matrix(quadratic, memory)
    blocks = np.split(windows, range(8192, len(windows), 8192))
    return np.concatenate([((block @ matrix + linear) * block).sum(axis=1) for block in blocks])
