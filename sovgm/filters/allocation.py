"""Allocating arrays for speed."""

import math

import numpy as np
from numpy.typing import NDArray


def aligned(*shape: int) -> NDArray[np.float64]:
    """An empty array that starts on a cache line. A vector across two lines loads slowly."""
    count = math.prod(shape)
    if count < 512 and shape[-1] < 16:  # no long vectors will be loaded
        return np.empty(shape)
    space = np.empty(count + 8)
    skip = -space.ctypes.data % 64 // 8
    return space[skip : skip + count].reshape(shape)


def keep_heap() -> None:
    """Stop glibc from handing each block's arrays back to the system, and faulting them in again.

    It keeps twice the largest allocation that has been freed. Elsewhere this does nothing.
    """
    np.empty(3_000_000)
