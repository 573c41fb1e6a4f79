"""What `sovgm.fit` takes and returns, and its progress."""

import contextlib
import json
import os
import select
import struct
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import SOVGM, posix_only, signals

import sovgm


def test_series_in_and_every_member_out():
    x, d = signals(600, outliers=0.03)
    fit = sovgm.fit(pd.Series(x, name="volts"), pd.Series(d, name="speed"), memory=(4, 4, 1))
    fit.save("fit")
    assert json.loads(Path("fit/fit.json").read_text()) == fit.summary
    assert (fit.summary["input"], fit.summary["order"]) == ("volts", 3)
    assert sum(fit.summary["output_shares"].values()) == pytest.approx(1)
    assert fit.plot().axes
    assert "<img" in fit._repr_html_()

    predicted = fit.predict(x)
    assert np.median(np.abs(predicted - d)) < 0.01
    fit.filter.adapt(x, -d)
    np.testing.assert_array_equal(fit.predict(x), predicted)


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (np.arange(99.0), {}, "expected equal lengths"),
        (pd.Series(np.arange(100.0), index=range(1, 101)), {}, "different indexes"),
        (np.ones(100), {}, "constant in the training samples"),
        (np.arange(100.0), {"validate": np.ones(3)}, "expected an input and an output"),
        (np.arange(100.0), {"poles": 1.5}, "inside the unit circle"),
    ],
)
def test_a_bad_call(x, options, message):
    with pytest.raises(sovgm.InputError, match=message):
        sovgm.fit(x, pd.Series(signals(100)[1]), **options)


@posix_only
def test_a_long_fit_shows_the_time_left_on_a_terminal():
    import fcntl
    import pty
    import termios

    np.save("r.npy", np.column_stack(signals(100_000)))
    screen, terminal = pty.openpty()
    with contextlib.ExitStack() as stack:
        stack.callback(os.close, screen)
        stack.callback(os.close, terminal)
        fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, 100, 0, 0))
        job = subprocess.Popen([*SOVGM, "fit", "r.npy", "--memory", "100"], stderr=terminal)
        stack.enter_context(job)
        stack.callback(job.kill)
        shown = b""
        while b" left" not in shown:
            assert select.select([screen], [], [], 120)[0], shown
            shown += os.read(screen, 4096)
        assert job.poll() is None
