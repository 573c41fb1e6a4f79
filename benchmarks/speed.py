"""Time per update on one core."""

import time
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

import sovgm
from benchmarks import peers
from benchmarks.peers import Job
from sovgm import backends
from sovgm.config import loader, overrides
from sovgm.experiment import runner
from sovgm.filters.rules import BUILT_IN
from sovgm.filters.terms import Terms

Key = TypeVar("Key")
Rows = list[dict[str, Any]]

BACKENDS = ["numpy", "numba"] if backends.numba_installed() else ["numpy"]


def interleaved(jobs: Mapping[Key, Job], rounds: int, warm_up: bool = True) -> dict[Key, float]:
    """Each job's median seconds per update. They take turns, so a busy moment slows them alike."""
    seconds: dict[Key, list[float]] = {key: [] for key in jobs}
    for _ in range(rounds + warm_up):
        for key, (work, updates) in jobs.items():
            began = time.perf_counter()
            work()
            seconds[key].append((time.perf_counter() - began) / updates)
    return {key: float(np.median(times[warm_up:])) for key, times in seconds.items()}


def monte_carlo(backend: str, algorithm: Any = "gm", jobs: int = 1, **keys: int) -> Job:
    """An algorithm in fig6's setting, with its signals, expansion and metrics, and no cache."""
    changes = overrides.from_values({"algorithms": [algorithm], **keys}, "benchmark")
    curves = loader.load("fig6", changes).curves
    options = runner.Options(jobs, backend, cache=False)
    updates = sum(curve.runs * curve.scenario.samples for curve in curves)
    return lambda: runner.simulate(curves, options), updates


def _rows(title: str, seconds: Mapping[str, float]) -> Rows:
    return [
        {
            title: name,
            "ns per update": round(1e9 * each),
            "times padasip": round(seconds["padasip"] / each, 1),
        }
        for name, each in seconds.items()
    ]


def by_length() -> Rows:
    """The peers and each back end, at L = 14, 65 and 230."""
    rows = []
    for memory, runs, samples, peer_samples, rounds in (
        (4, 300, 3000, 3000, 15),
        (10, 64, 1000, 1500, 5),
        (20, 32, 300, 300, 5),
    ):
        jobs = peers.jobs(memory, peer_samples)
        for backend in BACKENDS:
            keys = {"memory": memory, "runs": runs, "samples": samples, "steady_state": 100}
            jobs[f"sovgm, {backend}"] = monte_carlo(backend, "gm", 1, **keys)
            if memory == 4:
                sweep = {"type": "gm", "sigma": [0.05, 0.2, 0.3, 0.4, 1, 1.5]}
                jobs[f"sovgm, {backend}, a sweep of six sigmas"] = monte_carlo(backend, sweep)
        measured = _rows("implementation", interleaved(jobs, rounds))
        rows += [{"L": Terms.read(memory).size, **row} for row in measured]
    return rows


def by_rule() -> Rows:
    """Each weight rule at L = 14, against gm."""
    rules = {name: {"type": name} for name in BUILT_IN}
    rules["gm, sigma auto"] = {"type": "gm", "sigma": "auto"}
    rows: Rows = [{"rule": name} for name in rules]
    for backend in BACKENDS:
        seconds = interleaved({name: monte_carlo(backend, rule) for name, rule in rules.items()}, 7)
        for row, each in zip(rows, seconds.values(), strict=True):
            row[f"{backend}, ns"] = round(1e9 * each)
            row[f"{backend}, against gm"] = round(each / seconds["gm"], 2)
    return rows


def one_stream() -> Rows:
    """`VolterraFilter` with gm at L = 14: a long chunk, and a call per sample."""
    x, _, d = peers.signals(4, 100_000)

    def feeding(backend: str, samples: int, chunked: bool) -> Job:
        def work() -> None:
            stream = sovgm.VolterraFilter(4, backend=backend)
            calls: Any = (
                [(x[:samples], d[:samples])] if chunked else zip(x[:samples], d, strict=False)
            )
            for inputs, targets in calls:
                stream.adapt(inputs, targets)

        return work, samples

    jobs = {"padasip": peers.jobs(4, 3000)["padasip"]}
    for backend in BACKENDS:
        jobs[f"sovgm, {backend}"] = feeding(backend, 100_000 if backend == "numba" else 3000, True)
        jobs[f"sovgm, {backend}, a call per sample"] = feeding(backend, 1000, False)
    return _rows("one stream", interleaved(jobs, 15))
