import contextlib
import json
import os
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import ALGORITHMS, SOVGM, contents, needs, process, tiny, wait_until

import sovgm
from sovgm.experiment.cache import Cache

PLUGIN = "import sovgm\n@sovgm.rule\ndef cauchy(e):\n    return 1 / (1 + e * e)\n"


def test_one_worker_and_two_write_the_same_bytes(command, backend):
    line = f"run fig6 --runs 330 --set samples=600 --force --backend {backend}"
    command(f"{line} --jobs 1 --out one")
    command(f"{line} --jobs 2 --out two")
    assert contents("one", "*.csv") == contents("two", "*.csv")
    assert len(contents("one", "*.csv")) == 2


@pytest.mark.filterwarnings("ignore::sovgm.SovgmWarning")
@pytest.mark.parametrize(("algorithm", "own"), ALGORITHMS)
def test_a_batch_shared_by_two_workers_gives_the_same_bits(algorithm, own):
    noise = {"type": "stable", "alpha": 0.9, "gamma": 0.1}
    config = tiny(algorithms=[{"type": algorithm, **own}], noise=noise, runs=299, samples=300)
    whole, halves = (sovgm.run(config, jobs=n, backend="numpy", cache=False) for n in (1, 2))
    assert whole.summary == halves.summary
    np.testing.assert_equal(whole.curves, halves.curves)


@contextlib.contextmanager
def dask(*arguments, folder):
    folder.mkdir()
    line = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
    line += ["--dashboard-address", "127.0.0.1:0"]
    environment = os.environ | {
        "XDG_CACHE_HOME": str(folder),
        "DASK_TEMPORARY_DIRECTORY": str(folder),
    }
    started = subprocess.Popen(line, cwd=folder, env=environment, stderr=subprocess.DEVNULL)
    try:
        yield started
    finally:
        started.kill()
        started.wait()


@needs("distributed")
def test_a_cluster_that_loses_a_worker_writes_the_same_bytes(tmp_path):
    from distributed import Client

    Path("rule.py").write_text(PLUGIN)
    line = ["run", "fig6", "--plugin", "rule.py", "--set", "algorithms=[gm, rlm, cauchy]"]
    line += ["--runs", "2000", "--set", "samples=600", "--backend", "numpy", "--force"]
    card = tmp_path / "scheduler.json"
    with contextlib.ExitStack() as stack:
        scheduler = ("scheduler", "--port", "0", "--scheduler-file", str(card))
        stack.enter_context(dask(*scheduler, folder=tmp_path / "scheduler"))
        wait_until(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
        address = json.loads(card.read_text())["address"]
        worker = ("worker", address, "--nthreads", "1", "--no-nanny")
        workers = [stack.enter_context(dask(*worker, folder=tmp_path / name)) for name in "ab"]
        with Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        job = subprocess.Popen([*SOVGM, *line, "--scheduler", address, "--out", "cluster"])
        stack.callback(job.kill)
        wait_until(Cache().entries)
        workers[0].kill()
        assert len(Cache().entries()) < 21  # the job was not over
        assert job.wait(timeout=300) == 0
    assert not contents(tmp_path / "b", "*.tally")
    process(*line, "--jobs", "1", "--out", "local", check=True)
    assert contents("cluster", "*.csv") == contents("local", "*.csv")


@needs("distributed")
def test_an_address_with_no_scheduler():
    with socket.socket() as reserved:  # bound, so that it is ours, but not listening
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        result = process("run", "fig6", "--runs", "2", "--scheduler", address)
    assert result.returncode == 2
    assert f"no Dask scheduler answers at {address}" in result.stderr
    assert "Traceback" not in result.stderr


def test_a_scheduler_without_the_extra(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "sovgm[cluster]" in command("run fig6 --runs 2 --scheduler none", status=2).stderr


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_rule_that_fails_in_mid_run(command, jobs):
    Path("rule.py").write_text(
        PLUGIN.replace("    return", "    assert len(e) == 8, 'oh'\n    return")
    )
    line = f"run fig6 --plugin rule.py --set algorithms=cauchy --backend numpy --jobs {jobs}"
    assert "a batch failed: AssertionError: oh" in command(line, status=1).stderr
