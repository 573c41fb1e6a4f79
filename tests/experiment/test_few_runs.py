"""A few runs cost only themselves, and give what they give among many."""

import os
import re
import select
import signal
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest
from support import SOVGM, needs_numba, posix_only, tiny

import sovgm
from sovgm.config import loader
from sovgm.experiment.scheduling import runner
from sovgm.signals.sources.stationary import Gaussian
from sovgm.signals.streams import Stream

pytestmark = pytest.mark.filterwarnings("ignore::sovgm.SovgmWarning")


@pytest.mark.parametrize(
    "keys",
    [
        {"algorithms": ["gm", "rlm", "nlms", "ap"], "zeta": "auto"},
        {"algorithms": ["nlms", "apsa"], "plant": {"type": "random", "memory": {"linear": 130}}},
        {"algorithms": ["lms"], "input_noise": {"type": "gaussian", "variance": 0.1}},
    ],
)
def test_a_run_is_the_same_alone_as_in_a_group(backend, keys):
    def first_run(runs):
        curves = loader.load(tiny(runs=runs, **keys)).curves
        return [t.steady[:, 0] for t in runner.simulate(curves, runner.Options(backend=backend))]

    np.testing.assert_allclose(first_run(1), first_run(16), rtol=1e-7)


def test_a_function_is_called_with_the_runs_that_were_asked_for():
    widths = []

    @sovgm.algorithm
    def counting(h, u, d, state):
        widths.append(len(d))
        return h + 0.01 * (d - (h * u).sum(axis=0)) * u

    sovgm.run(tiny(algorithms=["counting"], runs=1, samples=5000), jobs=1)
    assert widths.count(1) == 5000
    assert len(widths) < 1.2 * 5000  # with all its checks


@needs_numba
def test_the_compiled_gaussian_draws_are_numpys():
    plain, compiled = (
        g.start(Stream(3, range(16), 0, 1)) for g in (Gaussian(), Gaussian().compiled())
    )
    for samples in (1, 30_000, 7):
        assert (plain(samples) == compiled(samples)).all()


@posix_only
def test_the_bar_moves_within_a_run_and_ctrl_c_stops_it(backend):
    import fcntl
    import pty
    import termios

    Path("slow.py").write_text(
        "import math, sovgm\n@sovgm.algorithm\nclass Slow:\n"
        "    def __init__(self, terms): self.total = 0.0\n"
        "    def output(self, u): return 0.0\n"
        "    def update(self, u, e):\n"
        "        for k in range(3000): self.total = math.sin(self.total + k)\n"
    )
    Path("c.yaml").write_text(str(tiny(algorithms=["slow"], runs=1, samples=300_000)))
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, 100, 0, 0))
    line = [*SOVGM, "run", "c.yaml", "--plugin", "slow.py", "--backend", backend]
    # A shell starts its background jobs with Ctrl-C ignored, which a child would inherit.
    process = subprocess.Popen(
        line, stderr=theirs, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    )
    try:
        shown = b""
        while not re.search(rb" [1-9]\d?%", shown):
            assert select.select([ours], [], [], 120)[0], shown
            shown += os.read(ours, 1000)
        process.send_signal(signal.SIGINT)
        assert process.wait(timeout=30) == 1
    finally:
        process.kill()
        os.close(theirs)
        os.close(ours)
