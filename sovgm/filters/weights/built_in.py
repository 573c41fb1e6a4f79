"""The weight rho(e) of each built-in algorithm.

Each is written once, with NumPy functions: the NumPy back end calls it on arrays, and Numba
compiles it for scalars.
"""

import numpy as np

from sovgm.filters.arrays import PerRun

TINY = 1e-150  # keeps 0 / 0 out of a ratio, and still has a square


def rls(e: PerRun) -> float:
    """Least squares trusts every sample."""
    return 1.0


def geman_mcclure(e: PerRun, sigma: float) -> PerRun:
    """sigma^2 / (sigma^2 + e^2)^2, the paper's weighting factor."""
    root = sigma / (sigma * sigma + e * e)
    return root * root


def geman_mcclure_auto(e: PerRun, sigma: PerRun) -> PerRun:
    """1 / (1 + (e / sigma)^2)^2, which has no unit, for a running sigma."""
    ratio = e / np.maximum(sigma, TINY)
    root = 1.0 / (1.0 + ratio * ratio)
    return root * root


def hampel(e: PerRun, a: float, b: float, c: float) -> PerRun:
    """Hampel's three-part weight: 1 up to a, a / |e| up to b, falling to 0 at c."""
    size = np.maximum(np.abs(e), TINY)
    descent = np.maximum(c - size, 0.0) / (c - b)
    return np.minimum(a * np.minimum(descent, 1.0) / size, 1.0)


def rlm(e: PerRun, variance: PerRun) -> PerRun:
    """Hampel's weight, with thresholds at the 95, 97.5 and 99% points of a running variance."""
    return hampel(e / np.maximum(np.sqrt(variance), TINY), 1.96, 2.24, 2.576)


def rlpn(e: PerRun, p: float, floor: float) -> PerRun:
    """The reweighting that turns least squares into a p-norm cost."""
    return np.power(np.maximum(np.abs(e), floor), p - 2.0)


def correntropy(e: PerRun, sigma: float) -> PerRun:
    """exp(-e^2 / (2 sigma^2))."""
    return np.exp(e * e * (-0.5 / (sigma * sigma)))


def sign(e: PerRun) -> PerRun:
    """1 / |e|, so that rho e is the sign of e."""
    return 1.0 / np.maximum(np.abs(e), TINY)


def p_norm(e: PerRun, p: float) -> PerRun:
    """|e|^(p-2), so that rho e is |e|^(p-1) sign(e)."""
    return np.power(np.maximum(np.abs(e), TINY), p - 2.0)


def generalised_correntropy(e: PerRun, sigma: float, shape: float) -> PerRun:
    """exp(-|e / sigma|^shape) |e|^(shape-2), as one exponential, which cannot overflow."""
    log_size = np.log(np.maximum(np.abs(e), TINY))
    return np.exp((shape - 2.0) * log_size - np.exp(shape * (log_size - np.log(sigma))))
