"""A small simulated recording, to try `sovgm fit` on."""

import numpy as np

from sovgm.filters.volterra import kernels
from sovgm.filters.volterra.terms import delay_line
from sovgm.signals import streams
from sovgm.signals.inputs import Input
from sovgm.signals.noise import Gaussian
from sovgm.signals.plants import PLANTS

_SAMPLES = 2000


def text() -> str:
    """The recording as CSV, under a comment that says what it is."""
    plant, noise = PLANTS["lu2016"], Gaussian(0.01)
    ((x, v),) = streams.blocks(Input(), noise, 1, range(1), plant.terms.span, [_SAMPLES])
    y = (
        kernels.respond(plant.terms, plant.coefficients, delay_line(x[:, 0], plant.terms.span))
        + v[:, 0]
    )
    random = np.random.default_rng(1)
    y[random.choice(1500, 45, replace=False)] += random.normal(0, 20, 45)
    lines = [
        "# Simulated by `sovgm demo`; not a measurement.",
        "# The plant lu2016 on white input with noise of deviation 0.1.",
        "# 45 of the first 1500 outputs carry an outlier of deviation 20.",
        "x,y",
        *(f"{a:.5f},{b:.5f}" for a, b in zip(x[-_SAMPLES:, 0], y, strict=True)),
    ]
    return "\n".join(lines) + "\n"
