"""Three filters whose output is not h'u. In each, x is (taps, runs) and e is (runs,)."""

import numpy as np

import sovgm


@sovgm.algorithm
class Flann:
    """A functional-link filter: NLMS on x, sin(pi x) and cos(pi x)."""

    def __init__(self, taps, runs, mu=0.2):
        self.mu, self.w = mu, np.zeros((3 * taps, runs))

    def basis(self, x):
        return np.concatenate([x, np.sin(np.pi * x), np.cos(np.pi * x)])

    def output(self, x):
        return (self.w * self.basis(x)).sum(axis=0)

    def update(self, x, e):
        links = self.basis(x)
        self.w += self.mu * e * links / (0.001 + (links**2).sum(axis=0))


@sovgm.algorithm
class Spline:
    """A Hammerstein spline filter: a Catmull-Rom curve through points q, then a linear filter w."""

    def __init__(self, taps, runs, mu=0.05, mu_curve=0.1, spacing=0.25):
        self.mu, self.mu_curve, self.spacing = mu, mu_curve, spacing
        self.knots = np.arange(-2, 2 + spacing, spacing)[:, None, None]
        self.q = np.tile(self.knots[:, 0], runs)  # the identity
        self.w = np.zeros((taps, runs))

    def basis(self, x):
        """Each control point's share in the curve at each tap, as (points, taps, runs)."""
        t = np.abs(x.clip(-1.5, 1.5) - self.knots) / self.spacing
        near = (1.5 * t - 2.5) * t**2 + 1
        far = ((-0.5 * t + 2.5) * t - 4) * t + 2
        return np.where(t < 1, near, np.where(t < 2, far, 0))

    def output(self, x):
        return np.einsum("ptr,pr,tr->r", self.basis(x), self.q, self.w)

    def update(self, x, e):
        basis = self.basis(x)
        shaped = np.einsum("ptr,pr->tr", basis, self.q)
        self.q += self.mu_curve * e * np.einsum("ptr,tr->pr", basis, self.w)
        self.w += self.mu * e * shaped


@sovgm.algorithm
class Klms:
    """Kernel LMS with a Gaussian kernel. Past `centres`, the nearest one takes the update."""

    def __init__(self, taps, runs, mu=0.5, width=1.0, centres=200):
        self.mu, self.width, self.count = mu, width, 0
        self.centres, self.alpha = np.zeros((centres, taps, runs)), np.zeros((centres, runs))

    def distances(self, x):
        return ((self.centres[: self.count] - x) ** 2).sum(axis=1)

    def output(self, x):
        kernel = np.exp(-self.distances(x) / (2 * self.width**2))
        return (self.alpha[: self.count] * kernel).sum(axis=0)

    def update(self, x, e):
        if self.count < len(self.centres):
            self.centres[self.count], self.alpha[self.count] = x, self.mu * e
            self.count += 1
        else:
            self.alpha[self.distances(x).argmin(axis=0), np.arange(len(e))] += self.mu * e
