"""The unknown systems to identify."""

import math
from dataclasses import dataclass

import numpy as np

from sovgm.filters import volterra
from sovgm.filters.volterra import Array


@dataclass(frozen=True)
class Plant:
    """A second-order Volterra system, with kernels in regressor order."""

    linear: tuple[float, ...]
    quadratic: tuple[float, ...]

    @property
    def memory(self) -> int:
        return len(self.linear)

    @property
    def coefficients(self) -> Array:
        return np.array(self.linear + self.quadratic, dtype=float)

    @property
    def norm(self) -> float:
        return math.hypot(*self.linear, *self.quadratic)

    def times(self, gain: float) -> "Plant":
        """The plant with every coefficient multiplied by `gain`."""
        return Plant(*(tuple(gain * h for h in kernel) for kernel in (self.linear, self.quadratic)))

    def padded(self, memory: int) -> "Plant":
        """The same system, written with a longer memory."""
        extra = memory - self.memory
        upper = np.zeros((memory, memory))
        upper[np.triu_indices(self.memory)] = self.quadratic
        return Plant(self.linear + (0.0,) * extra, tuple(upper[np.triu_indices(memory)].tolist()))

    def output_power(self, autocorrelation: Array, kurtosis: float) -> float:
        """E[y^2] for a symmetric input that is Gaussian, or else white."""
        linear = np.array(self.linear)
        matrix = volterra.quadratic_matrix(np.array(self.quadratic), self.memory)
        coloured = matrix @ autocorrelation
        return float(
            linear @ autocorrelation @ linear
            + np.trace(coloured) ** 2
            + 2 * np.trace(coloured @ coloured)
            + (kurtosis - 3) * np.sum(np.diag(matrix) ** 2)
        )


# fmt: off
PLANTS = {
    "lu2016": Plant(
        (1, -0.8, 0, 1.9),
        (0.95, 0, 1.1, 0,   0, 0, 0,   0, -0.63,   0),
    ),
    "lee1993": Plant(
        (-0.78, -1.48, 1.39, 0.04),
        (0.54, 3.72, 1.86, -0.76,   -1.62, 0.76, -0.12,   1.41, -1.52,   -0.13),
    ),
    "standin20": Plant(
        (1, -0.7, 0.5, -0.3, 0.1),
        (0.6, -0.4, 0.3, -0.2, 0.1,   0.5, -0.3, 0.2, -0.1,   0.4, -0.2, 0.1,   0.3, -0.1,   0.2),
    ),
}
# fmt: on

ORIGINS = {
    "lu2016": "from the first author's public script (GitHub Lu9033/RLogLMP-algorithm)",
    "lee1993": "a benchmark in public use; not checked against Lee and Mathews' paper",
    "standin20": "a stand-in of our own for the 20-tap plant of Kalluri and Arce, not found",
}


def display_name(name: str) -> str:
    """A plant's name in labels and tables, where a stand-in must show as one."""
    return f"{name} (stand-in)" if name.startswith("standin") else name
