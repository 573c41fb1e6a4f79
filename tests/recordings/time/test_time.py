"""Time columns: their spellings, their faults, and what is no fault."""

import datetime
import warnings
from pathlib import Path

import numpy as np
import pytest

from sovgm import SovgmWarning
from sovgm.recordings import recording
from sovgm.recordings.table import Layout

X, Y, JITTER = np.random.default_rng(0).standard_normal((3, 400)).round(3)
N = np.arange(400)


def read(times, name="when", rows=N, y=Y, **layout):
    lines = [f"{times[n]};{X[n]};{y[n]}" for n in rows]
    Path("r.csv").write_text("\n".join([f"{name};a;b", *lines]), encoding="utf-8")
    return recording.read([Path("r.csv")], None, None, Layout(**layout))


@pytest.mark.parametrize(
    ("spelling", "step"),
    [
        ("%Y-%m-%d %H:%M:%S", 2),
        ("%Y-%m-%dT%H:%M:%S.%f+01:00", 0.25),
        ("%Y/%m/%d %H:%M", 60),
        ("%d.%m.%Y %H:%M:%S,%f", 0.5),
        ("%d/%m/%y %H:%M", 600),
        ("%m/%d/%Y %I:%M:%S %p", 600),
        ("%d-%b-%Y %H:%M:%S", 2),
        ("%a, %d %b %Y %H:%M:%S GMT", 2),
        ("%a %b %d %H:%M:%S %Y", 2),
        ("%B %d, %Y", 86400),
        ("%d/%m/%Y", 86400),
        ("%Y年%m月%d日 %H:%M", 60),
        ("%H:%M:%S", 2),
        ("%M:%S.%f", 1.5),
        ("%d.%m.%Y;%H:%M:%S", 600),
        ("%Y%m%d%H%M%S", 2),
        ("%Y%m%d", 86400),
    ],
)
def test_a_spelling_newest_first_with_a_row_lost(spelling, step):
    start = datetime.datetime(2024, 2, 1, 23, 55)
    moments = [start + datetime.timedelta(seconds=step * n) for n in range(400)]
    times = [moment.strftime(spelling) for moment in moments]
    with pytest.warns(SovgmWarning) as caught:
        found = read(times, "when" + ";at" * (";" in spelling), rows=np.delete(N, 77)[::-1])
    np.testing.assert_array_equal(found.input.values, np.where(N == 77, np.nan, X))
    assert found.origin.step == pytest.approx(step)
    assert ["reversed" in str(caught[0].message), "1 missing" in str(caught[1].message)] == [1, 1]


@pytest.mark.parametrize(
    ("name", "times", "step"),
    [
        ("t", N + 0.1 * JITTER, 1),
        ("t", np.cumsum(1 + 0.05 * JITTER), 1),
        ("t", N + 0.7 * (N % 50 == 7), 1),
        ("t", (N / 300).round(3), 1 / 300),
        ("Time (ms)", 5 * N, 0.005),
        ("t_us", 5 * N, 5e-6),
        ("stamp", 1_700_000_000_000 + 20 * N, 0.02),
        ("time", 45_000 + N / 1440, 60),
        ("time", 45_000 + N / 100, 0.01),
        ("packet", (N + 100) % 256, None),
    ],
)
def test_jitter_and_units_are_no_fault(name, times, step):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        found = read(times, name)
    np.testing.assert_array_equal(found.input.values, X)
    assert found.origin.step == (step and pytest.approx(step, rel=0.01))


def test_a_lost_row_shows_through_jitter():
    with pytest.warns(SovgmWarning, match="2 missing step"):
        found = read(N + 0.05 * JITTER, rows=np.delete(N, [50, 51]))
    np.testing.assert_array_equal(found.input.values[52:], X[52:])


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        (N // 4, "300 repeated stamp"),
        (np.where(N == 9, 8, N), "1 repeated stamp"),
        (np.cumsum(np.exp(JITTER / 2)), "uneven steps"),
        (np.cumsum(np.where(N < 330, 1, 2)), "uneven steps"),
        (np.cumsum(np.where(N < 200, 1, 1.25)), "uneven steps"),
        (np.where(N == 9, 7, N), "runs backwards 1 time"),
        (np.argsort(JITTER), "runs backwards"),
    ],
)
def test_a_fault_is_named_and_nothing_is_moved(times, cause):
    with pytest.warns(SovgmWarning, match=f"{cause}.*--resample STEP"):
        np.testing.assert_array_equal(read(times, "time").input.values, X)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        read(times, "time", time="none")


def test_resampling_interpolates_and_does_not_bridge_a_pause():
    times = np.cumsum(np.exp(JITTER / 2)) + 200 * (N > 300)
    values = read(times, resample="0.5").input.values
    grid = times[0] + 0.5 * np.arange(len(values))
    paused = (grid > times[300]) & (grid < times[301])
    np.testing.assert_allclose(values, np.where(paused, np.nan, np.interp(grid, times, X)))


def test_a_long_pause_costs_no_memory():
    with pytest.warns(SovgmWarning, match="of which up to 400 each"):
        assert len(read(N + 1e12 * (N > 200), "time").input.values) == 800


def test_a_rising_signal_is_no_clock():
    rising = 1 - np.exp(-N / 100)
    np.testing.assert_array_equal(read(N, y=rising).output.values, rising)
