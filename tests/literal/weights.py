"""rho, given the size of the error. One that has a running scale also has NAME_scale."""

import math
from statistics import median


def unweighted(e):
    return 1.0


def gm(e, scale, sigma=0.3):
    if sigma == "auto":
        return 1 / (1 + (e / scale) ** 2) ** 2
    return sigma**2 / (sigma**2 + e**2) ** 2


def gm_scale(sizes, last):
    return sizes[-1] if last is None else 0.9 * last + 0.1 * 2.5 * median(sizes[-15:])


def rlm(e, scale):
    a, b, c = (point * math.sqrt(scale) for point in (1.96, 2.24, 2.576))
    if e <= a:
        return 1.0
    if e <= b:
        return a / e
    return a * (c - e) / (e * (c - b)) if e <= c else 0.0


def rlm_scale(sizes, last):
    variance = 1.483 * (1 + 5 / 13) * median(size**2 for size in sizes[-14:])
    return sizes[-1] ** 2 if last is None else 0.99 * last + 0.01 * variance


def rlpn(e, p=1.2, floor=0.001):
    return max(e, floor) ** (p - 2)


def rmcc(e, sigma=1):
    return math.exp(-(e**2) / (2 * sigma**2))


def sign(e):
    return 1 / e


def lmp(e, p=1.2):
    return e ** (p - 2)


def gmcc(e, sigma=1, shape=2):
    return math.exp(-((e / sigma) ** shape)) * e ** (shape - 2)


def huber(e, k=1):
    return min(1, k / e)


def cauchy(e, sigma=1):
    return 1 / (1 + (e / sigma) ** 2)


def lncosh(e, beta=1):
    return math.tanh(beta * e) / e


def lmf(e):
    return e**2
