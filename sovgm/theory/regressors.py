"""Exact moments of the Volterra regressor u, for each kind of input.

The fourth moments enter the theory only through k(a, b) = u(a)' R^+ u(b), which has a short
closed form for every input.
"""

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from sovgm.filters import volterra
from sovgm.filters.volterra import Array
from sovgm.signals.inputs import Input


@dataclass(frozen=True)
class Moments:
    """What the steady state needs to know of the regressor."""

    eigenvalues: Array  # those of R = E[u u'] that are not zero
    fourth: float  # Q = E[k(n, n)^2] / L
    serial: float  # S, the sum over lags t != 0 of E[k(n, n - t)^2] / L - 1

    def leverages(self) -> tuple[Array, Array]:
        """Values of k(n, n) / L and their probabilities.

        They are the Gauss-Laguerre points of the gamma law that has its mean and variance.
        """
        variance = max(self.fourth / len(self.eigenvalues) - 1, 1e-12)
        n = np.arange(6)
        beside = np.sqrt(n[1:] * variance * (1 + (n[1:] - 1) * variance))
        values, vectors = np.linalg.eigh(np.diag(1 + 2 * n * variance) + np.diag(beside, -1))
        return values, vectors[0] ** 2


@functools.lru_cache(maxsize=64)
def moments(input: Input, memory: int) -> Moments:
    """The moments, with L taken as the rank of R."""
    eigenvalues: Any = np.linalg.eigvalsh(correlation_matrix(input, memory))
    size = volterra.length(memory) - (memory - 1 if input.type == "binary" else 0)
    kernel_square = gaussian_kernel_square if input.gaussian else white_kernel_square
    serial: Any = sum(kernel_square(input, memory, lag) - size for lag in range(1, memory))
    if input.pole:
        # Once the windows part, their correlation only shrinks by z = pole^gap, and the term is
        # a quartic in z. Four values fix it, and each power of z sums as a geometric series.
        z, powers = np.array([-1, -0.5, 0.5, 1]), np.arange(1, 5)
        values = [gaussian_kernel_square(input, memory, memory, shrink) - size for shrink in z]
        serial += np.linalg.solve(z[:, None] ** powers, values) @ (1 / (1 - input.pole**powers))
    return Moments(eigenvalues[-size:], kernel_square(input, memory, 0) / size, 2 * serial / size)


def correlation_matrix(input: Input, memory: int) -> Array:
    """R = E[u u']."""
    c = input.correlation(memory)
    i, j = np.triu_indices(memory)
    quadratic = np.outer(c[i, j], c[i, j]) + c[i][:, i] * c[j][:, j] + c[i][:, j] * c[j][:, i]
    quadratic += np.diag((input.moment(4) - 3) * (i == j))
    zeros = np.zeros((memory, len(i)))
    return np.block([[c, zeros], [zeros.T, quadratic]])


def gaussian_kernel_square(input: Input, memory: int, lag: int, shrink: float = 1.0) -> float:
    """E[k^2], where k = a'b + (a'b)^2 / 2 - |a|^2 |b|^2 / (2M + 4) for whitened windows a, b."""
    whiten = np.linalg.inv(np.linalg.cholesky(input.correlation(memory)))
    cross = shrink * whiten @ input.correlation(memory, lag) @ whiten.T
    one = np.eye(memory)
    joint = np.block([[one, cross], [cross.T, one]])
    ab, aa, bb = (
        np.kron(form, one) @ joint
        for form in ([[0, 0.5], [0.5, 0]], [[1, 0], [0, 0]], [[0, 0], [0, 1]])
    )
    c = 1 / (2 * memory + 4)
    terms = [(1.0, [ab]), (0.5, [ab, ab]), (-c, [aa, bb])]
    return sum(p * q * _mean_product(f + g) for p, f in terms for q, g in terms)


def _mean_product(forms: list[Array]) -> float:
    """E of a product of Gaussian quadratic forms, each given times the covariance.

    Isserlis: the first form closes a cycle with any ordered choice of the others.
    """
    if not forms:
        return 1.0
    others, total = range(1, len(forms)), 0.0
    for count in range(len(forms)):
        for cycle in itertools.permutations(others, count):
            trace = np.trace(functools.reduce(np.matmul, [forms[i] for i in (0, *cycle)]))
            total += 2**count * trace * _mean_product([forms[i] for i in others if i not in cycle])
    return total


def white_kernel_square(input: Input, memory: int, lag: int) -> float:
    """E[k^2] for independent samples: the sum of k's squared orthonormal coefficients."""
    hankel = np.array([[input.moment(i + j) for j in range(5)] for i in range(5)])
    values, vectors = np.linalg.eigh(hankel)
    # Row p writes x^p in an orthonormal basis that has 1 as its first member.
    powers = np.transpose(np.linalg.qr((vectors * np.sqrt(values.clip(min=0))).T, mode="r"))
    powers = (powers * np.sign(powers[0, 0])).round(12)
    expansions = [[(n, value) for n, value in enumerate(row) if value] for row in powers.tolist()]
    total: dict[tuple[tuple[int, int], ...], float] = defaultdict(float)
    for coefficient, taps in _monomials(input, memory, lag):
        distinct = sorted(set(taps))
        for choice in itertools.product(*(expansions[taps.count(tap)] for tap in distinct)):
            key = tuple((tap, n) for tap, (n, _) in zip(distinct, choice, strict=True) if n)
            total[key] += coefficient * math.prod(value for _, value in choice)
    return sum(value * value for value in total.values())


def _monomials(input: Input, memory: int, lag: int) -> Iterator[tuple[float, tuple[int, ...]]]:
    """k(n, n - lag) as coefficients and the taps that they multiply."""
    squares = np.linalg.pinv(1 + (input.moment(4) - 1) * np.eye(memory), 1e-10, hermitian=True)
    for i in range(memory):
        yield 1.0, (i, i + lag)
        for j in range(memory):
            yield squares[i, j], (i, i, j + lag, j + lag)
            if i < j:
                yield 1.0, (i, j, i + lag, j + lag)
