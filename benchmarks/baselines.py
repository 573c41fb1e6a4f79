"""Each baseline, beside the library that has the same filter."""

import contextlib
import io
from collections.abc import Callable

import numpy as np
import padasip
import pydaptivefiltering

from benchmarks import peers
from benchmarks.peers import Job
from benchmarks.speed import BACKENDS, Rows, interleaved, simulation
from sovgm.filters.algorithms import ALGORITHMS
from sovgm.filters.arrays import Array

_WEIGHTS = ("huber", "cauchy", "lncosh", "lmf")
_QUADRATIC = ("huber", "cauchy", "kalman", "dct_lms", "qklms")  # in their cost
_MU = 1e-5  # at which least mean fourth is stable at any length


def _kalman(x: Array, u: Array, d: Array) -> object:
    identity = np.eye(u.shape[1])
    rows, variance = list(u[:, None]), np.array([[0.01]])
    peer = pydaptivefiltering.Kalman(A=identity, C_T=rows, Rn=1e-6 * identity, Rn1=variance)
    return peer.optimize(d[:, None])


def _dct_lms(x: Array, u: Array, d: Array) -> object:
    settings = {"gamma": 0.001, "alpha": 0.05, "initial_power": 1, "step_size": _MU}
    return pydaptivefiltering.TDomainDCT(u.shape[1] - 1, **settings).optimize(x, d)


def _sm_nlms(x: Array, u: Array, d: Array) -> object:
    return pydaptivefiltering.SMNLMS(u.shape[1] - 1, gamma_bar=0.1, gamma=0.001).optimize(x, d)


def _padasip(name: str) -> Callable[[Array, Array, Array], object]:
    return lambda x, u, d: getattr(padasip.filters, name)(u.shape[1], _MU, w="zeros").run(d, u)


_PEERS = {
    "lncosh": ("padasip", _padasip("FilterLlncosh")),
    "lmf": ("padasip", _padasip("FilterLMF")),
    "sm_nlms": ("pydaptivefiltering", _sm_nlms),
    "dct_lms": ("pydaptivefiltering", _dct_lms),
    "kalman": ("pydaptivefiltering", _kalman),
}


def _peer(name: str, taps: int) -> Job:
    x, u, d = peers.signals({"linear": taps}, 1000)

    def work() -> None:
        with contextlib.redirect_stdout(io.StringIO()):
            _PEERS[name][1](x, u, d / d.std())

    return work, len(d)


def _ours(name: str, taps: int, backend: str) -> Job:
    is_slow = taps > 14 and name in _QUADRATIC
    is_python = backend == "numpy" and ALGORITHMS[name].is_class
    config = {
        "algorithms": [{"type": name} | ({"mu": _MU} if name == "lmf" else {})],
        "plant": {"type": "random", "memory": {"linear": taps}},
        "noise": {"type": "gaussian", "snr_db": 30},
        "runs": 2 if is_slow or is_python else 16,
        "samples": 1500 if is_slow or is_python else 6000,
    }
    return simulation(config, backend)


def baselines() -> Rows:
    """Microseconds per update of a linear filter. sovgm's include its signals and metrics."""
    rows = []
    for name in (*_WEIGHTS, *(name for name, each in ALGORITHMS.built_in.items() if each.is_class)):
        for taps in (14, 128 if name == "kalman" else 512):
            jobs = {backend: _ours(name, taps, backend) for backend in BACKENDS}
            if name in _PEERS:
                jobs["the peer"] = _peer(name, taps)
            seconds = interleaved(jobs, 3)
            row: dict[str, object] = {"algorithm": name, "L": taps}
            row |= {key: float(f"{1e6 * each:.3g}") for key, each in seconds.items()}
            if name in _PEERS:
                ratio = seconds["the peer"] / seconds[BACKENDS[-1]]
                row |= {"which is": _PEERS[name][0], "times the peer": float(f"{ratio:.3g}")}
            rows.append(row)
    columns = max(rows, key=len)
    return [{column: row.get(column) for column in columns} for row in rows]
