"""The scripts that a researcher would write: plain NumPy loops, and the same compiled by hand.

Each gets its input newest sample first, so that a regressor is a slice, and makes no metric.
"""

import functools
from collections.abc import Callable

import numpy as np

from benchmarks.peers import Job
from sovgm.filters.arrays import Array

MU, KAPPA, EPSILON = 0.5, -0.5, 0.001
Loop = Callable[[Array, Array, Array, Array], None]  # of x, d, h and the secondary path


def nlms(x: Array, d: Array, h: Array, path: Array) -> None:
    for n in range(len(d)):
        u = x[len(d) - n :][: len(h)]
        h += MU * (d[n] - h @ u) / (EPSILON + u @ u) * u


def ipnlms(x: Array, d: Array, h: Array, path: Array) -> None:
    for n in range(len(d)):
        u = x[len(d) - n :][: len(h)]
        size = np.abs(h)
        g = (1 - KAPPA) / (2 * len(h)) + (1 + KAPPA) * size / (2 * size.sum() + EPSILON)
        h += MU * (d[n] - h @ u) * g * u / ((g * u) @ u + EPSILON / len(h))


def filtered_x(x: Array, d: Array, h: Array, path: Array) -> None:
    y, filtered = np.zeros((2, len(x)))
    for n in range(len(d)):
        now = len(d) - n
        y[now] = h @ x[now : now + len(h)]
        filtered[now] = path @ x[now : now + len(path)]
        u = filtered[now : now + len(h)]
        h += MU / 5 * (d[n] - path @ y[now : now + len(path)]) / (EPSILON + u @ u) * u


def _nlms_limit(x: Array, d: Array, h: Array, path: Array) -> None:
    for n in range(len(d)):
        u, y, energy = x[len(d) - n :], 0.0, EPSILON
        for i in range(len(h)):
            y += h[i] * u[i]
            energy += u[i] * u[i]
        gain = MU * (d[n] - y) / energy
        for i in range(len(h)):
            h[i] += gain * u[i]


def _ipnlms_limit(x: Array, d: Array, h: Array, path: Array) -> None:
    for n in range(len(d)):
        u, y, size, energy, weighted = x[len(d) - n :], 0.0, 0.0, 0.0, 0.0
        for i in range(len(h)):
            y += h[i] * u[i]
            size += abs(h[i])
            energy += u[i] * u[i]
            weighted += abs(h[i]) * u[i] * u[i]
        even, share = (1 - KAPPA) / (2 * len(h)), (1 + KAPPA) / (2 * size + EPSILON)
        gain = MU * (d[n] - y) / (even * energy + share * weighted + EPSILON / len(h))
        for i in range(len(h)):
            h[i] += gain * (even + share * abs(h[i])) * u[i]


def _filtered_x_limit(x: Array, d: Array, h: Array, path: Array) -> None:
    y, filtered = np.zeros(len(x)), np.zeros(len(x))
    for n in range(len(d)):
        taps, recent, u = x[len(d) - n :], y[len(d) - n :], filtered[len(d) - n :]
        output, newest, heard, energy = 0.0, 0.0, 0.0, EPSILON
        for i in range(len(h)):
            output += h[i] * taps[i]
        recent[0] = output
        for i in range(len(path)):
            newest += path[i] * taps[i]
            heard += path[i] * recent[i]
        u[0] = newest
        for i in range(len(h)):
            energy += u[i] * u[i]
        gain = MU / 5 * (d[n] - heard) / energy
        for i in range(len(h)):
            h[i] += gain * u[i]


@functools.cache
def limit(plain: Loop) -> Loop:
    """The same recursion, with its loops written out and compiled."""
    import numba

    written_out: dict[Loop, Loop] = {
        nlms: _nlms_limit,
        ipnlms: _ipnlms_limit,
        filtered_x: _filtered_x_limit,
    }
    return numba.njit(written_out[plain], fastmath=True)


def job(loop: Loop, taps: int, samples: int, path: Array) -> Job:
    x, d = np.random.default_rng(1).standard_normal((2, samples + max(taps, len(path))))
    return lambda: loop(x, d[:samples], np.zeros(taps), path), samples
