"""A plant that varies as a sinusoid, and RLS that forgets faster when its error grows."""

import numpy as np

import sovgm


@sovgm.task
def swinging(random, samples, period=1500):
    x = random.standard_normal(samples)
    h = np.tile([1.0, -0.5, 0.25], (samples, 1))
    h[:, 0] += 0.5 * np.sin(2 * np.pi * np.arange(samples) / period)
    clean = sum(h[:, k] * np.concatenate([np.zeros(k), x])[:samples] for k in range(3))
    return {"x": x, "d": clean + 0.02 * random.standard_normal(samples), "clean": clean, "h": h}


@sovgm.algorithm
def vff(h, u, d, state, information=0.05, lowest=0.7):
    """Fortescue's rule: each sample forgets as much information as its error brings."""
    if not state:
        state["P"] = 100 * np.eye(len(h))[..., None] * np.ones(len(d))
    e = d - (h * u).sum(axis=0)
    g = (state["P"] * u).sum(axis=1)
    leverage = (u * g).sum(axis=0)
    state["lambda"] = lam = np.maximum(1 - e**2 / (information * (1 + leverage)), lowest)
    state["P"] = (state["P"] - g * g[:, None] / (lam + leverage)) / lam
    return h + e * g / (lam + leverage)
