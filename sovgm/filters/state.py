"""What the back ends share: the recursion's settings, its state, and what a call returns."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sovgm.base.quantities import Range
from sovgm.filters import volterra
from sovgm.filters.allocation import aligned
from sovgm.filters.rules import Weighting
from sovgm.filters.volterra import Array

FORGETTING = Range(0, 1, above=True)
ZETA = Range(1e-100, 1e100)
DEFAULT_FORGETTING = 0.99
DEFAULT_ZETA = 0.01


@dataclass(frozen=True)
class Recursion:
    """Weighted RLS with the weight rho, forgetting factor lambda and P(0) = I / zeta."""

    weighting: Weighting
    memory: int
    forgetting: float = DEFAULT_FORGETTING
    zeta: float = DEFAULT_ZETA
    constant: bool = False

    @property
    def size(self) -> int:
        """The number of coefficients."""
        return volterra.length(self.memory) + self.constant

    @property
    def window(self) -> int:
        """The number of past errors that the weight looks at."""
        return self.weighting.tracker.window if self.weighting.tracker else 0


@dataclass
class State:
    """Filters in step with each other, with runs on the last axis of every array.

    Dividing P by lambda at each sample would cost a pass over it. So `P` holds the paper's P
    times `decay`, the power of lambda since the last review, which divides it out.
    """

    h: Array  # (L, runs)
    P: Array  # (L, L, runs)
    mass: Array  # these three belong to the wind-up guard
    level: Array
    inflation: Array  # the worst seen
    scale: Array  # these two belong to the weight's tracker
    recent: Array  # (window, runs), a ring of error sizes; inf where there is none yet
    decay: float = 1.0
    updates: int = 0

    @classmethod
    def start(cls, recursion: Recursion, runs: int) -> "State":
        """h(0) = 0 and P(0) = I / zeta."""
        size = recursion.size
        h, P = aligned(size, runs), aligned(size, size, runs)
        h[:], P[:] = 0, np.eye(size)[:, :, None] / recursion.zeta
        return cls(
            h=h,
            P=P,
            mass=np.zeros(runs),
            level=np.zeros(runs),
            inflation=np.zeros(runs),
            scale=np.zeros(runs),
            recent=np.full((recursion.window, runs), np.inf),
        )


class Trace(NamedTuple):
    """What each sample gave, with shape (samples, runs)."""

    output: Array  # u'h, before the update
    weight: Array
    norm2: Array  # |h|^2, after the update
