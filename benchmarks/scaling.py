"""How time and memory grow: with workers, with the job, and along a stream."""

import multiprocessing
import threading
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import psutil

import sovgm
from benchmarks import peers
from benchmarks.speed import BACKENDS, Rows, interleaved, monte_carlo

_LONG_JOB_SECONDS = 24


def workers() -> Rows:
    """Two workers against one, on a job that takes one worker over 20 seconds."""
    rows = []
    for backend in BACKENDS:
        each = interleaved({1: monte_carlo(backend, samples=10_000)}, 3)[1]
        runs = 304 * (1 + int(_LONG_JOB_SECONDS / (each * 304 * 10_000)))
        jobs = {n: monte_carlo(backend, jobs=n, runs=runs, samples=10_000) for n in (1, 2)}
        monte_carlo(backend, jobs=2, runs=608)[0]()  # the workers start
        seconds = {n: t * jobs[n][1] for n, t in interleaved(jobs, 2, warm_up=False).items()}
        rows.append(
            {
                "back end": backend,
                "one worker, s": round(seconds[1], 1),
                "two workers, s": round(seconds[2], 1),
                "ratio": round(seconds[1] / seconds[2], 2),
            }
        )
    return rows


def _peak_megabytes(work: Callable[[], object]) -> int:
    """The most resident memory of this process during `work`, sampled every 2 ms."""
    process, done = psutil.Process(), threading.Event()
    peak = process.memory_info().rss

    def watch() -> None:
        nonlocal peak
        while not done.wait(0.002):
            peak = max(peak, process.memory_info().rss)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        work()
    finally:
        done.set()
        watcher.join()
    return round(peak / 1e6)


def _alone(function: Callable[..., Any], *arguments: Any) -> Any:
    """The result from a new process, whose memory holds nothing of other measurements."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def _job_memory(backend: str, runs: int, samples: int) -> int:
    return _peak_megabytes(monte_carlo(backend, runs=runs, samples=samples)[0])


def job_size() -> Rows:
    """Ten times the runs, and ten times the samples."""
    rows, sizes = [], ((300, 10_000), (3000, 10_000), (300, 100_000))
    for backend in BACKENDS:
        jobs = {size: monte_carlo(backend, runs=size[0], samples=size[1]) for size in sizes}
        seconds = {size: t * jobs[size][1] for size, t in interleaved(jobs, 3).items()}
        rows += [
            {
                "back end": backend,
                "runs": size[0],
                "samples": size[1],
                "time, against the first": round(seconds[size] / seconds[sizes[0]], 1),
                "peak MB": _alone(_job_memory, backend, *size),
            }
            for size in sizes
        ]
    return rows


def _stream_memory(backend: str) -> dict[str, int]:
    x, _, d = peers.signals(4, 10_000)
    stream = sovgm.VolterraFilter(4, backend=backend)

    def feed(chunks: int) -> None:
        for _ in range(chunks):
            stream.adapt(x, d)

    feed(1)  # this loads the code
    return {
        "peak MB to 100,000 samples": _peak_megabytes(lambda: feed(9)),
        "to 1,000,000": _peak_megabytes(lambda: feed(90)),
    }


def stream_memory() -> Rows:
    """One stream of a million samples, in chunks of 10,000."""
    return [{"back end": backend, **_alone(_stream_memory, backend)} for backend in BACKENDS]
