"""A researcher's own algorithm, one run and noise control, against the script that they replace."""

import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import sovgm
from benchmarks import loops, peers
from benchmarks.speed import BACKENDS, Rows, interleaved, simulation
from sovgm.filters.arrays import Array

_PATH = np.concatenate([[0, 0, 1], 0.02 * np.random.default_rng(0).standard_normal(125)])
_UPDATES = {"numpy": 20_000, "numba": 400_000}  # of one run, or of all the runs together


class OneRun:
    def __init__(self, terms: int, mu: float = loops.MU, kappa: float = loops.KAPPA) -> None:
        self.mu, self.kappa, self.h = mu, kappa, np.zeros(terms)

    def output(self, u: Array) -> Any:
        return self.h @ u

    def update(self, u: Array, e: float) -> None:
        size, kappa = np.abs(self.h), self.kappa
        g = (1 - kappa) / (2 * len(u)) + (1 + kappa) * size / (2 * size.sum() + loops.EPSILON)
        self.h += self.mu * e * g * u / ((g * u) @ u + loops.EPSILON / len(u))


def across_runs(h: Array, u: Array, d: Array, state: object) -> Array:
    size, kappa, e = np.abs(h), loops.KAPPA, d - (h * u).sum(axis=0)
    g = (1 - kappa) / (2 * len(u)) + (1 + kappa) * size / (2 * size.sum(axis=0) + loops.EPSILON)
    return h + loops.MU * e * g * u / ((g * u * u).sum(axis=0) + loops.EPSILON / len(u))


class _Work(NamedTuple):
    name: str
    algorithm: object
    plain: loops.Loop
    backends: tuple[str, ...] = ("numba", "numpy")
    taps: int = 512
    runs: int = 1
    is_recorded: bool = False


_WORK = (
    _Work("IPNLMS, a class", "onerun", loops.ipnlms, ("numba",), runs=20),
    _Work("IPNLMS, a class", "onerun", loops.ipnlms),
    _Work("IPNLMS, a class, on a recording", "onerun", loops.ipnlms, is_recorded=True),
    _Work("IPNLMS, a class", "onerun", loops.ipnlms, ("numba",), taps=14, runs=300),
    _Work("IPNLMS, a function across runs", "across_runs", loops.ipnlms, ("numpy",)),
    _Work("nlms", "nlms", loops.nlms),
    _Work("nlms, on a recording", "nlms", loops.nlms, is_recorded=True),
    _Work("filtered-x nlms, a path of 128", {"type": "nlms", "mu": 0.1}, loops.filtered_x),
)


def _config(work: _Work, backend: str, folder: Path) -> dict[str, Any]:
    samples = max(3000, _UPDATES[backend] // work.runs)
    config = {"algorithms": [work.algorithm], "memory": {"linear": work.taps}, "samples": samples}
    if work.is_recorded:
        for name in ("x", "d"):
            np.save(folder / name, np.random.default_rng(ord(name)).standard_normal(samples))
        files = {"input": str(folder / "x.npy"), "output": str(folder / "d.npy")}
        return config | {"task": {"type": "recording", **files}}
    if work.plain is loops.filtered_x:
        config["task"] = {"type": "noise_control", "secondary_path": _PATH.tolist()}
    plant = {"type": "random", "memory": {"linear": work.taps}}
    return config | {"plant": plant, "noise": {"type": "gaussian", "snr_db": 30}, "runs": work.runs}


def own_algorithm() -> Rows:
    """Microseconds per update. sovgm's include its signals, its metrics and its checks."""
    sovgm.algorithm(OneRun)
    sovgm.algorithm(across_runs)
    rows = []
    for work in _WORK:
        jobs = {"plain loop": loops.job(work.plain, work.taps, 10_000, _PATH)}
        if work.plain is loops.nlms:
            jobs["padasip"] = peers.padasip_run("nlms", {"linear": work.taps}, 10_000)
        if "numba" in BACKENDS:
            jobs["limit"] = loops.job(loops.limit(work.plain), work.taps, 200_000, _PATH)
        with tempfile.TemporaryDirectory() as folder:
            for backend in (each for each in work.backends if each in BACKENDS):
                jobs[backend] = simulation(_config(work, backend, Path(folder)), backend)
        seconds = interleaved(jobs, 7)
        for backend in (each for each in work.backends if each in seconds):
            row = {"work": work.name, "taps": work.taps, "runs": work.runs, "back end": backend}
            for name in ("plain loop", "padasip", "limit"):
                row[name] = float(f"{1e6 * seconds[name]:.3g}") if name in seconds else None
            row["sovgm"] = float(f"{1e6 * seconds[backend]:.3g}")
            row["times the plain loop"] = float(f"{seconds['plain loop'] / seconds[backend]:.3g}")
            rows.append(row)
    return rows
