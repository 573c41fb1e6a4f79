"""The weight rho(e) of each built-in algorithm.

Each is written once, with NumPy functions: the NumPy back end calls it on arrays, and Numba
compiles it for scalars.
"""

from typing import Any

import numpy as np

TINY = 1e-150  # keeps 0 / 0 out of a ratio, and still has a square


def rls(e: Any) -> Any:
    """Least squares trusts every sample."""
    return 1.0


def geman_mcclure(e: Any, sigma: float) -> Any:
    """sigma^2 / (sigma^2 + e^2)^2, the paper's weighting factor."""
    root = sigma / (sigma * sigma + e * e)
    return root * root


def geman_mcclure_auto(e: Any, sigma: Any) -> Any:
    """1 / (1 + (e / sigma)^2)^2, which has no unit, for a running sigma."""
    ratio = e / np.maximum(sigma, TINY)
    root = 1.0 / (1.0 + ratio * ratio)
    return root * root


def hampel(e: Any, a: Any, b: Any, c: Any) -> Any:
    """Hampel's three-part weight: 1 up to a, a / |e| up to b, falling to 0 at c."""
    size = np.maximum(np.abs(e), TINY)
    descent = np.maximum(c - size, 0.0) / (c - b)
    return np.minimum(a * np.minimum(descent, 1.0) / size, 1.0)


def rlm(e: Any, variance: Any) -> Any:
    """Hampel's weight, with thresholds at the 95, 97.5 and 99% points of a running variance."""
    return hampel(e / np.maximum(np.sqrt(variance), TINY), 1.96, 2.24, 2.576)


def rlpn(e: Any, p: float, floor: float) -> Any:
    """The reweighting that turns least squares into a p-norm cost."""
    return np.maximum(np.abs(e), floor) ** (p - 2.0)


def correntropy(e: Any, sigma: float) -> Any:
    """exp(-e^2 / (2 sigma^2))."""
    return np.exp(e * e * (-0.5 / (sigma * sigma)))
