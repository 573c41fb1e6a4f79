"""A ring of nodes that estimate one system. Some of them measure in impulsive noise."""

import numpy as np

import sovgm


@sovgm.task
def network(random, samples, nodes=8, impulsive=3):
    h = random.standard_normal(4) / 2
    x = random.standard_normal((samples, nodes))
    clean = np.transpose([np.convolve(column, h)[:samples] for column in x.T])
    is_hit = (random.random(x.shape) < 0.05) & (np.arange(nodes) < impulsive)
    noise = np.where(is_hit, 10, 0.1) * random.standard_normal(x.shape)
    return {"x": x, "d": clean + noise, "clean": clean, "h": h}


@sovgm.algorithm
class Diffusion:
    """Adapt, then combine: each node takes an LMS step, and averages with its two neighbours."""

    def __init__(self, taps, outputs, mu=0.03):
        self.mu, self.h = mu, np.zeros((taps, outputs))  # a column for each node
        own = np.eye(outputs)
        self.mixing = (own + np.roll(own, 1, axis=0) + np.roll(own, -1, axis=0)) / 3

    def output(self, x):
        return (self.h * x).sum(axis=0)

    def update(self, x, e):
        self.h = (self.h + self.mu * e * x) @ self.mixing


@sovgm.algorithm
class RobustDiffusion(Diffusion):
    """The same with the Geman-McClure weight, scaled to be 1 for a small error."""

    def __init__(self, taps, outputs, mu=0.03, sigma=1.5):
        super().__init__(taps, outputs, mu)
        self.sigma = sigma

    def update(self, x, e):
        super().update(x, e / (1 + (e / self.sigma) ** 2) ** 2)
