"""Whole commands, as a user waits for them."""

import functools
import json
import time
from pathlib import Path

import numpy as np
import psutil

from benchmarks import peers, release
from benchmarks.speed import Rows, interleaved
from sovgm.signals import demo

_LONG_ROWS = 10_000_000


def _side_by_side(both: dict[str, release.Version], line: str, rounds: int) -> dict[str, object]:
    jobs = {k: (functools.partial(each.command, *line.split()), 1) for k, each in both.items()}
    seconds = interleaved(jobs, rounds, warm_up=False)
    return {f"{name}, s": round(each, 1) for name, each in seconds.items()} | {
        "times the release": round(seconds["release"] / seconds["now"], 2)
    }


def whole_commands() -> Rows:
    """Each with its start-up. The last fit is of 100,000 samples with outliers."""
    x, _, d = peers.signals(4, 100_000)
    random = np.random.default_rng(2)
    d += (
        (random.random(len(d)) < 0.03) * (np.arange(len(d)) < 75_000) * random.normal(0, 30, len(d))
    )
    with release.versions() as both:
        for version in both.values():
            np.save(version.folder / "r.npy", np.column_stack([x, d]))
            (version.folder / "demo.csv").write_text(demo.text())
            version.command("reproduce")  # Numba compiles, and the cache fills
        rows: Rows = [
            {"command": title, **_side_by_side(both, line, rounds)}
            for title, line, rounds in (
                ("reproduce --force", "reproduce --force", 1),
                ("reproduce, cached", "reproduce", 3),
                ("run fig6, cached", "run fig6", 5),
                ("run fig6 --force, compiled before", "run fig6 --force", 7),
                ("fit demo.csv --memory 4", "fit demo.csv --memory 4 --out fit", 7),
                ("fit demo.csv", "fit demo.csv --out fit", 3),
                ("fit --memory 40", "fit r.npy --memory 40 --out fit", 1),
            )
        ]
        records = [json.loads((v.folder / "fit" / "fit.json").read_text()) for v in both.values()]
    scores = " and ".join(f"{record['nmse_db']:.3f}" for record in records)
    rows[-1]["command"] += f" (NMSE {scores} dB)"
    return rows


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
    with release.versions() as both:
        folder, rows = both["now"].folder, []
        np.save(folder / "short.npy", table[:1000])
        np.save(folder / "long.npy", table)
        np.savetxt(folder / "long.csv", table, "%.10g", ",", header="time,x,y", comments="")
        for version in both.values():
            version.command("fit", str(folder / "short.npy"), "--memory", "4", "--out", "fit")
        for kind, targets in (("npy", ["", "p.csv", "p.npy"]), ("csv", [""])):
            recording = folder / f"long.{kind}"
            before, _ = _predict(both["release"], recording)
            for target in targets:
                seconds, peak = _predict(both["now"], recording, *["--out", target] * bool(target))
                rows.append(
                    {"from": f".{kind}", "to": f"--out {target}" if target else "standard output"}
                    | {"release, s": round(before, 1), "now, s": round(seconds, 1)}
                    | {"times the release": round(before / seconds, 1), "peak MB": peak}
                )
    return rows
