"""What a user's own code and the further tasks cost."""

import numpy as np

import sovgm
from benchmarks.speed import Rows, interleaved, monte_carlo
from sovgm.filters.arrays import Array

_TAPS = 14


def as_function(h: Array, u: Array, d: Array, state: object, mu: float = 0.01) -> Array:
    return h + mu * (d - (h * u).sum(axis=0)) * u


class AsClass:
    def __init__(self, taps: int, runs: int, mu: float = 0.01) -> None:
        self.mu, self.h = mu, np.zeros((taps, runs))

    def output(self, x: Array) -> Array:
        return (self.h * x).sum(axis=0)

    def update(self, x: Array, e: Array) -> None:
        self.h = self.h + self.mu * e * x


def plugins_and_tasks() -> Rows:
    """LMS on 14 linear taps with NumPy: built in, as a plug-in, and in noise control."""
    sovgm.algorithm(as_function)
    sovgm.algorithm(AsClass)
    setting = {
        "plant": {"type": "random", "memory": {"linear": _TAPS}},
        "noise": {"type": "gaussian", "variance": 0.01},
    }
    control = {"task": {"type": "noise_control", "secondary_path": [0, 0, 1, 0.5]}}
    lms = {"type": "lms", "mu": 0.01}
    jobs = {
        "built in": monte_carlo("numpy", lms, 1, **setting),
        "a function": monte_carlo("numpy", "as_function", 1, **setting),
        "a class": monte_carlo("numpy", "asclass", 1, **setting),
        "built in, noise control with a path of 4 taps": monte_carlo(
            "numpy", lms, 1, **setting, **control
        ),
    }
    seconds = interleaved(jobs, 9)
    return [
        {
            "LMS": name,
            "ns per update": round(1e9 * each),
            "against built in": round(each / seconds["built in"], 2),
        }
        for name, each in seconds.items()
    ]
