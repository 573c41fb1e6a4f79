"""Variable step-size LMS."""

from typing import Any

import numpy as np

from sovgm.base.errors import InputError
from sovgm.base.quantities import NotNegative, Positive, Smoothing
from sovgm.filters.arrays import Array
from sovgm.filters.baselines import baseline


@baseline("vss_lms", label="VSS-LMS")
class VssLms:
    """Variable step-size LMS, whose step is large while the error is.

        h += step e u
        step = alpha step + gamma e^2, kept in [mu_min, mu_max]

    The `step` starts at mu_max, and can be recorded. Cost: L.

    Source: Kwong and Johnston 1992, "A variable step size LMS algorithm", IEEE Trans. Signal
    Processing 40(7).

    >>> import sovgm
    >>> config = {"plant": {"linear": [0.8, 0, -0.4]}, "noise": {"type": "gaussian", "snr_db": 30}}
    >>> result = sovgm.run(config | {"algorithms": ["vss_lms"]}, runs=2)
    >>> result.summary[0]["emse_db"] < -15
    True
    """

    def __init__(
        self,
        terms: int,
        alpha: Smoothing = 0.97,
        gamma: NotNegative = 4.8e-4,
        mu_min: NotNegative = 1e-5,
        mu_max: Positive = 0.01,
    ) -> None:
        if mu_min > mu_max:
            raise InputError("mu_min is over mu_max")
        self.alpha, self.gamma, self.mu_min, self.mu_max = alpha, gamma, mu_min, mu_max
        self.h, self.step = np.zeros(terms), mu_max

    def output(self, u: Array) -> Any:
        return self.h @ u

    def update(self, u: Array, e: float) -> None:
        self.h += self.step * e * u
        wanted = self.alpha * self.step + self.gamma * e * e
        self.step = min(max(wanted, self.mu_min), self.mu_max)
