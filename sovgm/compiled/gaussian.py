"""NumPy's standard normal draws from an SFC64 stream, bit for bit, in a fraction of the time.

A group's sixteen runs are drawn even if one is wanted, so these draws can cost more than a filter.
NumPy's ziggurat (Marsaglia and Tsang 2000) branches on each draw's sign, which no processor can
foresee. Here the sign is a factor.
"""

import math
from typing import Any

import numpy as np
from numba.np.random import _constants as ziggurat

from sovgm.compiled.workspace import inlined

_WIDTHS, _INNER, _HEIGHTS = ziggurat.wi_double, ziggurat.ki_double, ziggurat.fi_double
_TAIL, _PER_TAIL = ziggurat.ziggurat_nor_r, ziggurat.ziggurat_nor_inv_r
_word = np.uint64


@inlined
def _bits(state: Any) -> Any:
    """One step of SFC64."""
    a, b, c, counter = state[0], state[1], state[2], state[3]
    bits = a + b + counter
    state[0], state[1] = b ^ (b >> _word(11)), c + (c << _word(3))
    state[2], state[3] = ((c << _word(24)) | (c >> _word(40))) + bits, counter + _word(1)
    return bits


@inlined
def _uniform(state: Any) -> float:
    return np.int64(_bits(state) >> _word(11)) * 2.0**-53


@inlined
def _draw(state: Any) -> float:
    while True:
        bits = _bits(state)
        layer, size = bits & _word(0xFF), (bits >> _word(9)) & _word(2**52 - 1)
        sign = 1.0 - 2.0 * np.int64((bits >> _word(8)) & _word(1))
        x = sign * (np.int64(size) * _WIDTHS[layer])
        if size < _INNER[layer]:
            return x
        while layer == 0:
            beyond = -_PER_TAIL * math.log1p(-_uniform(state))
            if -2 * math.log1p(-_uniform(state)) > beyond * beyond:
                return -(_TAIL + beyond) if (size >> _word(8)) & _word(1) else _TAIL + beyond
        lower, upper = _HEIGHTS[layer], _HEIGHTS[layer - _word(1)]
        if (upper - lower) * _uniform(state) + lower < math.exp(-0.5 * x * x):
            return x


def fill(state: Any, values: Any) -> None:
    """`state` is the generator's four words, and moves on."""
    for i in range(len(values)):
        values[i] = _draw(state)
