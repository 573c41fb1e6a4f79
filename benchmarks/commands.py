"""Whole commands, as a user waits for them."""

import functools
import time
from pathlib import Path

import numpy as np
import psutil

from benchmarks import peers, release
from benchmarks.speed import Rows, interleaved
from sovgm.signals import demo

_LONG_ROWS = 10_000_000


def _timed(versions: dict[str, release.Version], line: str, rounds: int) -> dict[str, object]:
    jobs = {k: (functools.partial(each.command, *line.split()), 1) for k, each in versions.items()}
    seconds = interleaved(jobs, rounds, warm_up=False)
    return {f"seconds {name}": round(each, 2) for name, each in seconds.items()}


def _commands(*names: str) -> Rows:
    x, _, d = peers.signals(4, 100_000)
    random = np.random.default_rng(2)
    is_hit = (random.random(len(d)) < 0.03) & (np.arange(len(d)) < 75_000)
    d += is_hit * random.normal(0, 30, len(d))
    with release.versions(*names) as versions:
        for version in versions.values():
            np.save(version.folder / "r.npy", np.column_stack([x, d]))
            (version.folder / "demo.csv").write_text(demo.text())
            version.command("reproduce")  # Numba compiles, and the cache fills
        return [
            {"command": title, **_timed(versions, line, rounds)}
            for title, line, rounds in (
                ("--help", "--help", 15),
                ("reproduce --force", "reproduce --force", 1),
                ("reproduce, cached", "reproduce", 3),
                ("run fig6, cached", "run fig6", 15),
                ("run fig6 --force, compiled before", "run fig6 --force", 5),
                ("fit demo.csv --memory 4", "fit demo.csv --memory 4 --out fit", 3),
                ("fit demo.csv", "fit demo.csv --out fit", 3),
                ("fit --memory 40", "fit r.npy --memory 40 --out fit", 1),
            )
        ]


def whole_commands() -> Rows:
    """Each with its start-up. The last fit is of 100,000 samples with outliers."""
    return _commands("now")


def commands_against_release() -> Rows:
    """Whole commands, in the last release and now."""
    return _commands("in the release", "now")


def _predict(version: release.Version, recording: Path, *options: str) -> tuple[float, int]:
    """The seconds and the peak megabytes."""
    began, peak = time.perf_counter(), 0
    running = version.start("-m", "sovgm", "predict", "fit", str(recording), *options)
    watched = psutil.Process(running.pid)
    while running.poll() is None:
        peak = max(peak, watched.memory_info().rss)
        time.sleep(0.005)
    if running.returncode:
        raise RuntimeError(f"predict failed on {recording}")
    return time.perf_counter() - began, round(peak / 1e6)


def long_recording() -> Rows:
    """`sovgm predict` on ten million rows of a time, an input and an output."""
    x, _, d = peers.signals(1, _LONG_ROWS)
    table = np.column_stack([np.arange(_LONG_ROWS) / 1000, x, d])
    with release.versions("now") as versions:
        (version,), rows = versions.values(), []
        np.save(version.folder / "short.npy", table[:1000])
        np.save(version.folder / "long.npy", table)
        np.savetxt(version.folder / "long.csv", table, "%.10g", ",", header="time,x,y", comments="")
        version.command("fit", "short.npy", "--memory", "4", "--out", "fit")
        for kind, target in (("npy", ""), ("npy", "p.csv"), ("npy", "p.npy"), ("csv", "")):
            options = ["--out", target] if target else []
            seconds, peak = _predict(version, version.folder / f"long.{kind}", *options)
            to = " ".join(options) or "standard output"
            rows.append(
                {"from": f".{kind}", "to": to, "seconds": round(seconds, 1), "peak MB": peak}
            )
    return rows
