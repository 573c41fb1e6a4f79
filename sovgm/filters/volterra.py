"""The second-order Volterra regressor and the order of its terms."""

import numpy as np
from numpy.typing import NDArray

from sovgm.base.quantities import Range

Array = NDArray[np.float64]

MEMORY = Range(1, 100, whole=True)


def length(memory: int) -> int:
    """L = M (M + 3) / 2, the number of coefficients."""
    return memory * (memory + 3) // 2


def degrees(memory: int, constant: bool = False) -> NDArray[np.int64]:
    """The degree in x of each term. A constant term comes last."""
    counts = [memory, length(memory) - memory, constant]
    return np.repeat(np.array([1, 2, 0], dtype=np.int64), counts)


def expand(x: Array, memory: int, constant: bool = False, by_term: bool = False) -> Array:
    """Regressors u(n): x(n) ... x(n-M+1), then x(n-i) x(n-j) for i <= j, row by row.

    Time runs along the first axis of `x`, which begins with M - 1 past samples. The result
    has shape (samples, terms) and any further axes of `x`. `by_term` keeps each term's samples
    together in memory, which is quicker to fill for a long 1-D `x`.
    """
    samples = len(x) - memory + 1
    u = np.empty((samples, length(memory) + constant, *x.shape[1:]), order="F" if by_term else "C")
    for lag in range(memory):
        u[:, lag] = x[memory - 1 - lag : len(x) - lag]
    start = memory
    for lag in range(memory):
        stop = start + memory - lag
        np.multiply(u[:, lag : lag + 1], u[:, lag:memory], out=u[:, start:stop])
        start = stop
    u[:, start:] = 1.0
    return u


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
