"""Every registered task and metric equals its literal form."""

from types import SimpleNamespace

import literal
import numpy as np
import oracle
import pytest
from literal import metrics, tasks
from support import drawn, in_blocks_of

import sovgm
from sovgm.experiment.metrics.metric import METRICS
from sovgm.experiment.spec import TASKS
from sovgm.signals import streams

pytestmark = pytest.mark.filterwarnings("ignore::sovgm.SovgmWarning")
SAMPLES = 200
BASE = {"noise": {"type": "gaussian", "variance": 0.01}, "runs": 3, "samples": SAMPLES}


@pytest.mark.parametrize("block", [None, 7])
@pytest.mark.parametrize(
    ("name", "settings"),
    [*((name, {}) for name in TASKS.built_in), ("noise_control", {"modified": True})],
)
def test_a_task(backend, name, settings, block):
    keys, errors = literal.form(tasks, name)(**settings)
    given = BASE | keys | {"algorithms": [{"type": "lms", "mu": tasks.MU}], "memory": 2}
    x = drawn(given, "input", streams.INPUT, SAMPLES + 10)
    noise = drawn(given, "noise", streams.NOISE, SAMPLES + 10)
    e = np.array([errors(*run)[:SAMPLES] for run in zip(x, noise, strict=True)])
    with in_blocks_of(block):
        found = sovgm.run(given | {"metrics": ["mse"]}, backend=backend).curves["LMS:mse_db"]
    np.testing.assert_allclose(found, 10 * np.log10(np.mean(e**2, axis=0)), atol=1e-5)


MEMORY = {"linear": 3, "quadratic": 2, "cubic": 1}
CUBIC = BASE | {
    "plant": {"linear": [1, -0.5, 0.2], "quadratic": [0.3, 0, 0.2], "cubic": [0.1]},
    "input": {"variance": 4},
    "input_noise": {"type": "uniform", "snr_db": 20},
    "algorithms": ["rls"],
    "test": {"samples": 30, "every": 40},
    "steady_state": 50,
}


@pytest.fixture(scope="module")
def runs():
    true_h = np.concatenate(list(CUBIC["plant"].values()))
    x, noise = drawn(CUBIC, "input", streams.INPUT), drawn(CUBIC, "noise", streams.NOISE)
    seen = x + drawn(CUBIC, "input_noise", streams.INPUT_NOISE)
    assert (x.var(), (seen - x).var()) == pytest.approx((4, 0.04), rel=0.15)
    d = np.array([oracle.regressors(each, MEMORY) @ true_h for each in x]) + noise
    found = [oracle.adapt(*pair, MEMORY, "rls") for pair in zip(seen, d, strict=True)]
    e, _, h = map(np.array, zip(*found, strict=True))
    last_test = np.arange(SAMPLES) // 40 * 40
    last_test[150:160] = 150  # the window begins with a test
    unseen = drawn(CUBIC, "input", streams.TEST, 530)
    return SimpleNamespace(
        u=np.array([oracle.regressors(each, MEMORY) for each in seen]),
        d=d,
        e=e,
        noise=noise,
        h=h,
        true_h=true_h,
        orders=np.repeat([1, 2, 3], [3, 3, 1]),
        unseen_u=[oracle.regressors(each, MEMORY)[-30:] for each in unseen],
        h_at_last_test=np.concatenate([0 * h[:, :1], h], axis=1)[:, last_test],
    )


@pytest.mark.parametrize("block", [None, 7])
@pytest.mark.parametrize("name", METRICS.built_in)
def test_a_metric(backend, runs, name, block):
    with in_blocks_of(block):
        result = sovgm.run(CUBIC | {"metrics": [name]}, backend=backend)
    expected = literal.form(metrics, name)(runs)
    np.testing.assert_allclose(result.curves[f"RLS:{name}_db"], expected, atol=1e-5)


def test_the_steady_state_of_a_ratio_is_the_ratio_of_the_windows_means(runs):
    (row,) = sovgm.run(CUBIC | {"metrics": ["nmse"]}).summary
    ratio = np.mean(runs.e[:, -50:] ** 2) / np.mean(runs.d[:, -50:] ** 2)
    assert row["nmse_db"] == pytest.approx(10 * np.log10(ratio))


def test_the_smoothing_of_anr_is_a_setting(runs):
    result = sovgm.run(CUBIC | {"metrics": [{"type": "anr", "smoothing": 0}]})
    expected = 20 * np.log10(np.mean(np.abs(runs.e / runs.d), axis=0))
    np.testing.assert_allclose(result.curves["RLS:anr_db"], expected, atol=1e-5)
