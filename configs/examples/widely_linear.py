"""A system that also answers to the conjugate of its input, as a mixer with I/Q imbalance does."""

import numpy as np

import sovgm


@sovgm.task
def imbalance(random, samples, circularity=0.8):
    """`circularity` is E[x^2] / E[|x|^2]: 0 for a circular input, and 1 for a real one."""
    real, imaginary = random.standard_normal((2, samples))
    x = np.sqrt((1 + circularity) / 2) * real + 1j * np.sqrt((1 - circularity) / 2) * imaginary
    direct, image = np.convolve(x, [1, 0.4 - 0.3j, 0.1j]), np.convolve(x.conj(), [0.2j, 0.1])
    clean = direct[:samples] + image[:samples]
    return {"x": x, "d": clean, "clean": clean}


@sovgm.algorithm
class WidelyLinear:
    """Augmented complex LMS: y = w x + g conj(x)."""

    def __init__(self, taps, dtype, mu=0.02):
        self.mu, self.w, self.g = mu, np.zeros(taps, dtype), np.zeros(taps, dtype)

    def output(self, x):
        return self.w @ x + self.g @ x.conj()

    def update(self, x, e):
        self.w += self.mu * e * x.conj()
        self.g += self.mu * e * x
