"""Other inputs like the training input, on which a model must stay tame."""

import numpy as np

from sovgm.filters.arrays import Array

_STRETCHES = 8  # of the recording: the length of the shuffled pieces
_LONGEST = 8192
_LARGER = 1.3


def shuffled(x: Array, samples: int, seed: int = 0) -> Array:
    """Stretches of the input, drawn at random: a block bootstrap."""
    length = max(1, len(x) // _STRETCHES)
    starts = np.random.default_rng(seed).integers(0, len(x) - length + 1, -(-samples // length))
    return np.concatenate([x[start : start + length] for start in starts])[:samples]


def like(x: Array, centres: Array) -> list[Array]:
    """The input shuffled twice, reversed, and larger."""
    x = np.where(np.isnan(x), centres, x)
    samples = min(len(x), _LONGEST)
    larger = centres + _LARGER * (x[:samples] - centres)
    return [shuffled(x, samples, seed=1), shuffled(x, samples, seed=2), x[::-1][:samples], larger]
