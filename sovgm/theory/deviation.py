"""From the covariance of h - h_o to the mean of its norm, of its square or of its logarithm.

Each mean of a positive variable follows from one integral of its Laplace transform.
"""

import math

import numpy as np

from sovgm.filters.arrays import Array

STEP = 0.1  # of log t
_LOG_T = np.arange(-24, 24, STEP)
T = np.exp(_LOG_T)  # where transforms are given


def typical(log_laplace: Array, mean: str) -> float:
    """The average of a V with E[V] = 1, by the named mean, from log E[exp(-t V)] at `T`."""
    if mean == "norm":  # E[sqrt V]^2
        return float(-np.expm1(log_laplace) @ T**-0.5 * STEP / (2 * math.sqrt(math.pi))) ** 2
    if mean == "db":  # exp E[log V], by Frullani's integral
        return math.exp((np.exp(-T) - np.exp(log_laplace)).sum() * STEP)
    return 1.0


def gaussian_power(variances: Array, mean: str) -> float:
    """The average squared length of a Gaussian vector with these variances along its axes."""
    total = float(variances.sum())
    return total * typical(-np.log1p(2 * T[:, None] * variances / total).sum(axis=1) / 2, mean)
