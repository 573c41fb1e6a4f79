"""One plug-in of each form that release 0a32a35 took."""

import numpy as np

import sovgm


@sovgm.rule
def huber(e, scale, K=1.345):
    return np.minimum(1, K * scale / np.maximum(np.abs(e), 1e-12))


@sovgm.algorithm
def ipnlms(h, u, d, state, mu=0.5, M=2):
    gains = 1 / M + np.abs(h)
    state["step"] = step = mu / (0.001 + (gains * u * u).sum(axis=0))
    return h + step * (d - (h * u).sum(axis=0)) * gains * u


@sovgm.algorithm
class Flann:
    def __init__(self, taps, runs, mu=0.05):
        self.mu, self.w = mu, np.zeros((2 * taps, runs))

    def output(self, x):
        return (self.w * np.concatenate([x, np.sin(x)])).sum(axis=0)

    def update(self, x, e):
        self.w += self.mu * e * np.concatenate([x, np.sin(x)])


@sovgm.task
def echo(random, samples, gain=0.5):
    x = random.standard_normal(samples)
    clean = np.convolve(x, [1, gain])[:samples]
    return {"x": x, "d": clean + 0.1 * random.standard_normal(samples), "clean": clean}
