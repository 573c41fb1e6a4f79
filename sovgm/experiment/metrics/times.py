"""Times that are read off a curve in dB, and nothing else. docs/metrics.md defines each."""

from dataclasses import dataclass

import numpy as np

from sovgm.filters.arrays import Array

CONVERGED_DB = 3.0  # a curve has converged at twice the power of its steady state
STEP_DB = 0.3  # a change that a reader would see in a table
STILL_FALLING = 0.25  # of a curve's mean pace since its start
_PARTS = 10


@dataclass(frozen=True)
class Staying:
    """What a curve may do after it has reached a level, and still count as staying there.

    It may leave the level for a `share` of the time. A fifth forgives an impulse, but not the
    bursts between the pauses of speech. It has left once it is `margin_db` above.
    """

    share: float = 1 / 5
    margin_db: float = 0.0

    def first_sample(self, curve: Array, level: float) -> int | None:
        """The first sample under `level` from which no stretch has too many samples above it."""
        has_left = ~(curve < level + self.margin_db)
        earned = np.where(has_left, 1 - round(1 / self.share), 1)
        balance = np.concatenate([[0], np.cumsum(earned)])
        lowest_ahead = np.minimum.accumulate(balance[::-1])[::-1]
        stays = (curve < level) & (balance <= lowest_ahead)[:-1]
        return int(stays.argmax()) if stays.any() else None

    def convergence(self, curve: Array, *, steady: float, start: int, change: int) -> int | None:
        """The first sample, from `start` on, from which it stays within 3 dB of its steady state.

        A change of plant ends the stay. A curve that has not converged by then may do so after it.
        """
        for first, stop in ((start, change), (max(start, change), len(curve))):
            time = self.first_sample(curve[first:stop], steady + CONVERGED_DB)
            if time is not None:
                return first + time
        return None


def is_moving(curve: Array) -> bool:
    """Whether each of its last four tenths has moved on from the one before, in one direction.

    A move is 0.3 dB, or a quarter of the curve's mean fall in a tenth if that is less. Noise
    seldom takes four such steps in a row, so this needs no second run to judge it by.
    """
    if len(curve) < _PARTS or not np.isfinite(curve[len(curve) // 2 :]).all():
        return False
    tenths = np.array([np.median(part) for part in np.array_split(curve, _PARTS)])
    steps = np.diff(tenths)[-4:]
    fall = float(tenths[0] - tenths[-1])
    least_fall = min(STEP_DB, STILL_FALLING * fall / _PARTS) if fall > CONVERGED_DB else STEP_DB
    return bool((steps < -least_fall).all() or (steps > STEP_DB).all())
