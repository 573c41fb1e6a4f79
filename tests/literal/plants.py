"""Some settings of each plant, and its coefficients, or their number if it is random."""

import numpy as np
from scipy.signal import lfilter


def lu2016():
    return {}, [1, -0.8, 0, 1.9, 0.95, 0, 1.1, 0, 0, 0, 0, 0, -0.63, 0]


def lee1993():
    quadratic = [0.54, 3.72, 1.86, -0.76, -1.62, 0.76, -0.12, 1.41, -1.52, -0.13]
    return {}, [-0.78, -1.48, 1.39, 0.04, *quadratic]


def standin20():
    quadratic = [0.6, -0.4, 0.3, -0.2, 0.1, 0.5, -0.3, 0.2, -0.1, 0.4, -0.2, 0.1, 0.3, -0.1, 0.2]
    return {}, [1, -0.7, 0.5, -0.3, 0.1, *quadratic]


def random():
    return {"memory": 3}, 9


def chain():
    """It has no coefficients, so this gives its output."""
    stages = [
        {"numerator": [1, 0.3], "denominator": [1, -0.5]},
        {"function": "tanh", "gain": 0.7},
        {"linear": [1, -0.4]},
        {"polynomial": [1, 0.2]},
        {"function": "clip", "gain": 1.2},
    ]

    def output(x):
        inner = lfilter([1, -0.4], 1, np.tanh(0.7 * lfilter([1, 0.3], [1, -0.5], x)))
        return np.clip(1.2 * (inner + 0.2 * inner**2), -1, 1)

    return {"stages": stages}, output
