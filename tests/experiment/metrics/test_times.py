"""A derived number is read off the curve that is shown."""

import warnings

import numpy as np
import pytest
from scipy.signal import lfilter
from support import tiny

import sovgm
from sovgm.experiment.metrics import times
from sovgm.experiment.metrics.statistics import moving_mean

pytestmark = pytest.mark.filterwarnings("ignore::sovgm.SovgmWarning")

N = np.arange(10_000)
FALLING = np.maximum(-N / 100, -40.0)  # it is within 3 dB of its floor after sample 3,700
NOISE = {"type": "gaussian", "variance": 1e-4}


def converged(curve, change=0):
    return times.Staying().convergence(curve, steady=-40, start=0, change=change)


@pytest.mark.parametrize("pause", [100, 300, 700])
def test_a_pause_is_no_convergence(pause):
    assert converged(np.where(1000 - pause <= N % 1000, -60, FALLING)) == min(3701, 4000 - pause)


def test_impulses_after_convergence_do_not_delay_it():
    assert converged(np.where((N % 1000 < 50) & (N > 4000), 0, FALLING)) == 3701


def test_a_change_ends_the_stay():
    assert converged(np.concatenate([FALLING[:5000]] * 2), change=5000) == 3701


def test_a_curve_that_lags_a_change_has_not_recovered_before_it_shows():
    assert times.Staying().first_sample(np.where(N < 40, -45, FALLING), -30) == 3001
    assert times.Staying().first_sample(np.full(100, -45.0), -30) == 0
    assert times.Staying().first_sample(np.full(100, -25.0), -30) is None


def test_slow_decay_is_moving_and_noise_is_not():
    assert times.is_moving(-N / 2000.0)
    assert times.is_moving(N / 2000.0)
    random = np.random.default_rng(0)
    wander = 0.2 * lfilter([1], [1, -0.99], random.standard_normal((200, len(N))))
    assert sum(times.is_moving(FALLING + each) for each in wander) <= 1


def test_the_time_follows_the_metric_that_is_drawn(command):
    config = tiny(plant={"linear": [0.1, 0.3, 0.5, 0.6, 0.5, 0.3, 0.1, 0]}, memory={"linear": 8})
    config |= {"input": {"type": "ar1", "pole": 0.95}, "runs": 200, "samples": 2000}
    config |= {"algorithms": [{"type": "nlms", "mu": 0.1}, "rls"], "metrics": ["mse", "nmsd"]}
    for drawn in ("mse", "nmsd"):
        result = sovgm.run(config | {"noise": NOISE, "plot": {"metric": drawn}})
        for row in result.summary:
            curve = result.curves[f"{row['label']}:{drawn}_db"]
            first = np.argmax((curve < row[f"{drawn}_db"] + 3) & (N[:2000] > curve.argmax()))
            assert row["convergence_samples"] == pytest.approx(first, rel=0.1)
    table = command("run fig6 --runs 8 --set metrics=[emse] --format latex").stdout
    assert "Samples to converge (EMSE)" in table


@pytest.mark.parametrize("metric", ["anr", "test_mse"])
def test_recovery_of_a_metric_that_lags(metric):
    config = tiny(noise=NOISE, change={"at": 6020, "gain": -1}, samples=13_000, runs=2)
    result = sovgm.run(config | {"algorithms": ["rls"], "metrics": [metric]})
    last_above = np.flatnonzero(result.curves[f"RLS:{metric}_db"][6020:] >= -30)[-1]
    assert result.summary[0]["recovery_samples"] == last_above + 1


def test_a_filter_that_learns_nothing_never_converges():
    config = tiny(task={"type": "noise_control", "secondary_path": [0, 1]}, noise=NOISE)
    config |= {"input": {"type": "stable", "alpha": 1.7}, "seed": list(range(20)), "runs": 16}
    summary = sovgm.run(config | {"algorithms": [{"type": "nlms", "mu": 1e-12}]}).summary
    assert [row["convergence_samples"] for row in summary] == [None] * 20


@pytest.mark.parametrize("runs", [1, 2])
def test_a_falling_curve_has_no_time_however_few_the_runs(runs):
    config = tiny(algorithms=[{"type": "nlms", "mu": [0.01, 0.5]}], runs=runs, samples=4000)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        slow, settled = sovgm.run(config).summary
    assert slow["convergence_samples"] is None
    assert settled["convergence_samples"] < 500
    assert [str(each.message).rpartition(": ")[2] for each in caught] == ["NLMS mu=0.01"]


@pytest.mark.parametrize("every", [500, 1000])
def test_a_steady_state_holds_no_test_from_before_its_window(every):
    config = tiny(algorithms=[{"type": "nlms", "mu": 0.1}], samples=1000, steady_state=100)
    rarely, at_the_window = (
        sovgm.run(config | {"test": {"every": each}}).summary[0] for each in (every, 100)
    )
    assert rarely["test_mse_db"] == pytest.approx(at_the_window["test_mse_db"])


def test_a_curve_that_gets_there_only_in_the_window_has_no_time():
    config = tiny(algorithms=[{"type": "nlms", "mu": 0.1}], samples=1000, steady_state=100)
    config |= {"noise": {"type": "gaussian", "variance": 1e-6}, "test": {"every": 500}}
    (row,) = sovgm.run(config | {"metrics": ["test_mse"]}).summary
    assert row["convergence_samples"] is None


@pytest.mark.parametrize("width", [1, 2, 5, 64, 299, 300, 1000])
def test_a_moving_mean_keeps_a_floor_far_below_the_start(width):
    values = 10.0 ** -np.linspace(0, 30, 300)
    window = np.ones(min(width, 300))
    expected = np.convolve(values, window, "same") / np.convolve(np.ones(300), window, "same")
    np.testing.assert_allclose(moving_mean(values, width), expected, rtol=1e-12)
