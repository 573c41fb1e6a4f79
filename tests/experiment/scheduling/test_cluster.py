"""A real Dask scheduler and its workers, on loopback."""

import contextlib
import json
import os
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import SOVGM, contents, needs, process, wait_until

from sovgm.experiment.scheduling import cluster
from sovgm.experiment.scheduling.cache import Cache

pytestmark = needs("distributed")

# Each batch leaves a mark in the folder of the process that computes it. While the test's file
# "hold" exists, each batch after a worker's first waits, so that the job cannot end too soon.
PLUGIN = """import time
from pathlib import Path
import numpy as np
import sovgm

HOLD = {hold!r}

@sovgm.rule
def cauchy(e):
    return 1 / (1 + e * e)

@sovgm.algorithm
def marking(h, u, d, state, mu=0.01):
    if not state and h.shape[1] >= 16:  # a batch, not the check of a new plug-in
        state["begun"] = 1.0
        while Path("computed").exists() and Path(HOLD).exists():
            time.sleep(0.05)
        Path("computed").touch()
    return h + mu * (d - (h * u).sum(axis=0)) * u

@sovgm.algorithm
class Linear:
    def __init__(self, taps, runs):
        self.w = np.zeros((taps, runs))

    def output(self, x):
        return (self.w * x).sum(axis=0)

    def update(self, x, e):
        self.w += 0.01 * e * x
"""
CONFIG = """plant: {file: room.csv}
input: {type: file, path: speech.csv}
noise: {type: laplace, variance: 0.01}
algorithms: [gm, cauchy, marking, linear]
seed: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]
runs: 32
samples: 300
"""
JOB = ["run", "c.yaml", "--plugin", "mine.py", "--backend", "numpy"]


class Dask:
    """Each process has a folder of its own, as on machines that share no disk."""

    def __init__(self, folder, stack):
        self.folder, self._stack, card = folder, stack, folder / "scheduler.json"
        self.scheduler = self._start(
            "scheduler", "scheduler", "--port", "0", "--scheduler-file", str(card)
        )
        wait_until(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
        self.address = json.loads(card.read_text())["address"]

    def _process(self, line, **options):
        started = self._stack.enter_context(subprocess.Popen(line, **options))
        self._stack.callback(started.kill)
        return started

    def _start(self, name, *arguments):
        (home := self.folder / name).mkdir()
        line = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
        line += ["--dashboard-address", "127.0.0.1:0"]
        own = {"XDG_CACHE_HOME": str(home), "DASK_TEMPORARY_DIRECTORY": str(home)}
        return self._process(line, cwd=home, env=os.environ | own, stderr=subprocess.DEVNULL)

    def worker(self, name):
        return self._start(name, "worker", self.address, "--nthreads", "1", "--no-nanny")

    def has_computed(self, name):
        return (self.folder / name / "computed").exists()

    def held_job(self, *before):
        """The command, once it has a first batch in the cache and cannot get much further."""
        Path("hold").touch()
        line = [*(before or SOVGM), *JOB, "--scheduler", self.address, "--out", "cluster"]
        job = self._process(line, stderr=subprocess.PIPE, text=True)
        wait_until(Cache().entries)
        return job


@pytest.fixture
def dask(tmp_path):
    Path("mine.py").write_text(PLUGIN.format(hold=str(Path("hold").absolute())))
    Path("c.yaml").write_text(CONFIG)
    np.savetxt("room.csv", [0.5, -0.25, 0.3])
    np.savetxt("speech.csv", np.random.default_rng(0).standard_normal(300))
    with contextlib.ExitStack() as stack:
        yield Dask(tmp_path, stack)


def test_one_worker_computes_a_late_one_takes_over_and_the_bytes_are_the_same(dask):
    first = dask.worker("first")
    job = dask.held_job()
    wait_until(lambda: dask.has_computed("first"))
    dask.worker("late")
    wait_until(lambda: dask.has_computed("late"))
    first.kill()
    Path("hold").unlink()
    _, errors = job.communicate(timeout=300)
    assert job.returncode == 0, errors
    assert not Path("computed").exists()
    assert not contents(dask.folder / "late", "*.tally")

    process(*JOB, "--force", "--jobs", "1", "--out", "local", check=True)
    assert contents("cluster", "*.csv") == contents("local", "*.csv")


@pytest.mark.parametrize(
    ("lost", "message"), [("worker", "every worker is lost"), ("scheduler", "lost the scheduler")]
)
def test_a_loss_is_named_and_finished_batches_are_kept(dask, lost, message):
    impatient = (
        "from sovgm.cli.main import main; from sovgm.experiment.scheduling import cluster\n"
        "wait = cluster.Cluster._wait_for_threads\n"
        "def once_a_worker_is_there(self):\n"
        "    threads = wait(self); cluster._WORKER_WAIT_SECONDS = 1; return threads\n"
        "cluster.Cluster._wait_for_threads = once_a_worker_is_there; main()"
    )
    worker = dask.worker("only")
    job = dask.held_job(sys.executable, "-c", impatient)
    (worker if lost == "worker" else dask.scheduler).kill()
    _, errors = job.communicate(timeout=300)
    assert job.returncode == 1
    assert message in errors
    assert "Traceback" not in errors, errors
    Path("hold").unlink()
    assert "Reused" in process(*JOB, "--jobs", "1", check=True).stderr


def test_a_worker_runs_our_helper_or_says_what_it_lacks(dask, command):
    dask.worker("only")
    theirs = dask.folder / "only"
    for folder, width in ((Path(), 5), (theirs, 0.01)):
        (folder / "helper.py").write_text(f"WIDTH = {width}")
        (folder / "width").write_text(str(width))

    def run(imports, width, status):
        rule = f"@sovgm.rule\ndef own(e):\n    return 1 / (1 + (e / {width}) ** 2)"
        Path("own.py").write_text(f"import sovgm\n{imports}\n{rule}")
        line = "run fig6 --plugin own.py --runs 4 --set algorithms=own --set samples=500"
        return command(f"{line} --scheduler {dask.address}", status)

    assert run("import helper", "helper.WIDTH", 0).stdout == run("", "5", 0).stdout
    data = run("from pathlib import Path", "float(Path('width').read_text())", 1)
    assert "other numbers on a worker than here" in data.stderr
    Path("locking.py").write_text("import threading\nLOCK, WIDTH = threading.Lock(), 5")
    assert "lacks the module locking" in run("import locking", "locking.WIDTH", 1).stderr


def test_a_scheduler_that_no_worker_joins(dask, command, monkeypatch):
    monkeypatch.setattr(cluster, "_WORKER_WAIT_SECONDS", 0)
    line = f"{' '.join(JOB)} --scheduler {dask.address}"
    assert "no worker has joined" in command(line, status=1).stderr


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
