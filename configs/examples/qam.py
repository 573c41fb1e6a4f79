"""Equalising 16-QAM, judged by the share of symbols that a receiver would get wrong."""

import numpy as np

import sovgm

LEVELS = np.array([-3, -1, 1, 3]) / np.sqrt(10)  # of each part, for a mean power of 1
CHANNEL = [0.34 - 0.27j, 0.87 + 0.43j, 0.34 - 0.21j]


@sovgm.task
def qam(random, samples, delay=8):
    """x is what the channel delivers, and d is the symbol that was sent `delay` samples ago."""
    symbols = random.choice(LEVELS, samples + delay) + 1j * random.choice(LEVELS, samples + delay)
    return {"x": np.convolve(symbols, CHANNEL)[delay : delay + samples], "d": symbols[:samples]}


def nearest(part):
    return np.abs(part[:, None] - LEVELS).argmin(axis=1)


@sovgm.metric
def ser(y, d):
    return (nearest(y.real) != nearest(d.real)) | (nearest(y.imag) != nearest(d.imag))
