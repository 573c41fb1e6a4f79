"""Compiled code cannot be interrupted, so it is called on a few samples at a time."""

import time
from collections.abc import Iterator

_FIRST_SAMPLES = 16
_SECONDS = 0.1  # what a call should take
_MOST_GROWTH = 16  # of the samples from one call to the next


class Pace:
    """How the samples are split changes no result."""

    def __init__(self) -> None:
        self._samples = _FIRST_SAMPLES

    def parts(self, samples: range) -> Iterator[range]:
        while samples:
            part, samples = samples[: self._samples], samples[self._samples :]
            began = time.perf_counter()
            yield part
            seconds = time.perf_counter() - began
            affordable = int(len(part) * _SECONDS / max(seconds, 1e-9))
            self._samples = max(1, min(affordable, _MOST_GROWTH * self._samples))
