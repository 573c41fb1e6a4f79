"""The recursion as the paper writes it: one run, one sample at a time. It imports no sovgm."""

import math
from statistics import median

import numpy as np


def regressors(x, memory):
    padded = np.concatenate([np.zeros(memory - 1), x])
    taps = [padded[memory - 1 - i : len(padded) - i] for i in range(memory)]
    products = [taps[i] * taps[j] for i in range(memory) for j in range(i, memory)]
    return np.column_stack(taps + products)


def weight(algorithm, errors, memo, sigma=None):
    """The weight of the last of `errors`, with the default settings."""
    e = abs(errors[-1])
    if algorithm == "rls":
        return 1.0
    if algorithm == "rlpn":
        return max(e, 0.001) ** (1.2 - 2)
    if algorithm == "rmcc":
        return math.exp(-(e**2) / 2)
    if algorithm == "gm" and sigma != "auto":
        return sigma**2 / (sigma**2 + e**2) ** 2
    if algorithm == "gm":
        target = 2.5 * median(abs(past) for past in errors[-15:])
        memo["sigma"] = 0.9 * memo["sigma"] + 0.1 * target if memo else e
        return 1 / (1 + (e / memo["sigma"]) ** 2) ** 2
    assert algorithm == "rlm"
    target = 1.483 * (1 + 5 / 13) * median(past**2 for past in errors[-14:])
    memo["variance"] = 0.99 * memo["variance"] + 0.01 * target if memo else e**2
    a, b, c = (point * math.sqrt(memo["variance"]) for point in (1.96, 2.24, 2.576))
    if e <= a:
        return 1.0
    if e <= b:
        return a / e
    return a * (c - e) / (e * (c - b)) if e <= c else 0.0


def adapt(x, d, memory, algorithm, forgetting=0.99, zeta=0.01, **settings):
    """The a priori errors, the weights, and the coefficients after each sample."""
    U = regressors(x, memory)
    h, P = np.zeros(U.shape[1]), np.eye(U.shape[1]) / zeta
    errors, weights, history, memo = [], [], [], {}
    for u, target in zip(U, d, strict=True):
        errors.append(target - u @ h)
        rho = weight(algorithm, errors, memo, **settings)
        g = P @ u
        c = rho / (forgetting + rho * u @ g)
        h = h + c * errors[-1] * g
        P = (P - c * np.outer(g, g)) / forgetting
        weights.append(rho)
        history.append(h)
    return np.array(errors), np.array(weights), np.array(history)
