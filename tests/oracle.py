"""The recursion as the paper writes it: one run, one sample at a time. It imports no sovgm."""

import itertools
import math
from statistics import median

import numpy as np


def regressors(x, memory):
    """`memory` is M, or a mapping from orders to memories."""
    memory = memory if isinstance(memory, dict) else {"linear": memory, "quadratic": memory}
    columns = []
    for order, name in enumerate(("linear", "quadratic", "cubic"), 1):
        taps = [np.concatenate([np.zeros(i), x])[: len(x)] for i in range(memory.get(name, 0))]
        for lags in itertools.product(range(len(taps)), repeat=order):
            if list(lags) == sorted(lags):
                columns.append(math.prod(taps[lag] for lag in lags))
    return np.column_stack(columns)


def weight(algorithm, errors, memo, sigma=None, of=None):
    """The weight of the last of `errors`, or `of` another at the same scale. Default settings."""
    e = abs(errors[-1] if of is None else of)
    if algorithm == "sign":
        return 1 / e
    if algorithm == "lmp":
        return e ** (1.2 - 2)
    if algorithm == "gmcc":
        return math.exp(-(e**2))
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
        if of is None:
            memo["sigma"] = 0.9 * memo["sigma"] + 0.1 * target if memo else e
        return 1 / (1 + (e / memo["sigma"]) ** 2) ** 2
    assert algorithm == "rlm"
    target = 1.483 * (1 + 5 / 13) * median(abs(past) ** 2 for past in errors[-14:])
    if of is None:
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
        g = P @ u.conj()
        c = rho / (forgetting + rho * (u @ g).real)
        h = h + c * errors[-1] * g
        P = (P - c * np.outer(g, g.conj())) / forgetting
        weights.append(rho)
        history.append(h)
    return np.array(errors), np.array(weights), np.array(history)


def descend(x, d, memory, algorithm, update, mu, order=2, epsilon=0.001, **settings):
    """The same for the gradient updates. `mu` may have a value for each term."""
    U = regressors(x, memory)
    h, errors, weights, history, memo = np.zeros(U.shape[1]), [], [], [], {}
    for n, u in enumerate(U):
        errors.append(d[n] - u @ h)
        weights.append(weight(algorithm, errors, memo, **settings))
        recent = np.arange(n, max(-1, n - order), -1)
        older = d[recent[1:]] - U[recent[1:]] @ h
        scores = [weights[-1] * errors[-1]]
        if update in ("ap", "apsa"):
            scores += [e * weight(algorithm, errors, memo, of=e, **settings) for e in older]
        A, u = U[recent].conj().T, u.conj()
        if update == "lms":
            h = h + mu * scores[0] * u
        elif update == "nlms":
            h = h + mu * scores[0] * u / (epsilon + np.vdot(u, u).real)
        elif update == "ap":
            h = h + mu * (
                A @ np.linalg.solve(A.conj().T @ A + epsilon * np.eye(len(recent)), scores)
            )
        else:
            h = h + mu * (A @ scores) / math.sqrt(epsilon + np.sum(abs(A @ scores) ** 2))
        history.append(h)
    return np.array(errors), np.array(weights), np.array(history)
