"""What several test files share."""

import contextlib
import csv
import importlib.util
import io
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest
from oracle import regressors

from sovgm.config import loader
from sovgm.signals import streams
from sovgm.signals.plants import lu2016

ROOT = Path(__file__).parent.parent
FIELD = ROOT / "tests" / "field"
SOVGM = [sys.executable, "-m", "sovgm"]
PLANT = lu2016().coefficients
ALGORITHMS = [
    pytest.param("rls", {}, id="rls"),
    pytest.param("gm", {"sigma": 0.3}, id="gm"),
    pytest.param("gm", {"sigma": "auto"}, id="gm-auto"),
    pytest.param("rlm", {}, id="rlm"),
    pytest.param("rlpn", {}, id="rlpn"),
    pytest.param("rmcc", {}, id="rmcc"),
]


def needs(module):
    return pytest.mark.skipif(not importlib.util.find_spec(module), reason=f"needs {module}")


needs_numba = needs("numba")
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals or limits")


def tiny(**keys):
    """A config that runs in a moment."""
    base = {"name": "tiny", "plant": "lu2016", "noise": {"type": "gaussian", "variance": 0.01}}
    return base | {"algorithms": ["rls", "gm"], "runs": 5, "samples": 200} | keys


def signals(samples, outliers=0.0, noise=0.01, seed=0):
    """White input, and lu2016's output with noise and a share of outliers."""
    random = np.random.default_rng(seed)
    x = random.standard_normal(samples)
    d = regressors(x, 4) @ PLANT + noise * random.standard_normal(samples)
    return x, d + (random.random(samples) < outliers) * random.normal(0, 30, samples)


def blocks(input, noise, seed, runs, memory, lengths):
    """Blocks of input and noise. Each of input begins with the `memory` - 1 samples before it."""
    inputs = input.start(streams.Stream(seed, runs, streams.INPUT, sum(lengths)))
    noises = noise.start(streams.Stream(seed, runs, streams.NOISE, sum(lengths)))
    line = streams.DelayLine(memory)
    return [(line.extended(inputs(samples)), noises(samples)) for samples in lengths]


def drawn(config, key, role, samples=None):
    """The runs of one of a config's signals, as rows."""
    curve = loader.load(config).curves[0]
    scenario = curve.scenario
    samples = samples or scenario.samples
    return scenario.draw(getattr(scenario, key), role, range(curve.runs), samples)(samples).T


@contextlib.contextmanager
def in_blocks_of(samples):
    """Experiments are computed afresh, and so many samples at a time, unless that is None."""
    with pytest.MonkeyPatch.context() as patch, tempfile.TemporaryDirectory() as cache:
        patch.setenv("XDG_CACHE_HOME", cache)
        if samples:
            patch.setattr("sovgm.experiment.batch._BLOCK", {"numpy": samples, "numba": samples})
        yield


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def contents(folder, pattern="*"):
    """Every file under a folder, by its relative path."""
    paths = (path for path in Path(folder).rglob(pattern) if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def process(*arguments, **options):
    """Run sovgm as users do."""
    return subprocess.run(
        [*SOVGM, *arguments], capture_output=True, encoding="utf-8", errors="replace", **options
    )


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
