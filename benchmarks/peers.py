"""The libraries that we compare with, and a plain NumPy loop. Each runs one stream."""

import contextlib
import io
from collections.abc import Callable

import numpy as np
import padasip
import pydaptivefiltering

from sovgm.filters.arrays import Array
from sovgm.filters.volterra.terms import Terms, delay_line

Job = tuple[Callable[[], object], int]  # what to time, and how many updates it makes

_FORGETTING, _ZETA = 0.99, 0.01


def signals(memory: int | dict[str, int], samples: int) -> tuple[Array, Array, Array]:
    """An input, its regressors and a noisy output."""
    random = np.random.default_rng(1)
    x = random.standard_normal(samples)
    terms = Terms.read(memory)
    u = terms.expand(delay_line(np.pad(x, (terms.span - 1, 0)), terms.span)).T.copy()
    return x, u, u @ random.standard_normal(u.shape[1]) + 0.05 * random.standard_normal(samples)


def _plain_loop(regressors: Array, targets: Array) -> None:
    h, P = np.zeros(regressors.shape[1]), np.eye(regressors.shape[1]) / _ZETA
    for u, d in zip(regressors, targets, strict=True):
        g = P @ u
        c = 1 / (_FORGETTING + u @ g)
        h = h + c * (d - u @ h) * g
        P = (P - c * np.outer(g, g)) / _FORGETTING


def _padasip(update: str, size: int) -> padasip.filters.AdaptiveFilter:
    if update == "nlms":
        return padasip.filters.FilterNLMS(size, mu=0.5, eps=0.001, w="zeros")
    return padasip.filters.FilterRLS(size, mu=_FORGETTING, eps=_ZETA, w="zeros")


def padasip_run(update: str, memory: int | dict[str, int], samples: int) -> Job:
    """padasip's own loop over a signal, with "rls" or "nlms"."""
    _, u, d = signals(memory, samples)
    return lambda: _padasip(update, u.shape[1]).run(d, u), samples


def padasip_calls(update: str, memory: int, samples: int) -> Job:
    """A call of padasip's `adapt` for each sample."""
    _, u, d = signals(memory, samples)

    def work() -> None:
        peer = _padasip(update, u.shape[1])
        for regressor, target in zip(u, d, strict=True):
            peer.adapt(target, regressor)

    return work, samples


def jobs(memory: int, samples: int) -> dict[str, Job]:
    """Signals and regressors are made beforehand, so the peers are timed on the recursion alone."""
    x, u, d = signals(memory, samples)

    def with_pydaptivefiltering() -> None:
        with contextlib.redirect_stdout(io.StringIO()):
            peer = pydaptivefiltering.VolterraRLS
            peer(memory=memory, forgetting_factor=_FORGETTING, delta=_ZETA).optimize(x, d)

    return {
        "padasip": padasip_run("rls", memory, samples),
        "pydaptivefiltering": (with_pydaptivefiltering, samples),
        "plain NumPy loop": (lambda: _plain_loop(u, d), samples),
    }
