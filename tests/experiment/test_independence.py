"""Asking for a measurement, or for another algorithm, changes no other number."""

import numpy as np
import pytest
from support import tiny

import sovgm

pytestmark = pytest.mark.filterwarnings("ignore::sovgm.SovgmWarning")
TASKS = [
    {"plant": {"type": "random", "memory": 2}, "change": {"at": 90, "gain": -1}},
    {"plant": "lee1993", "drift": 1e-6, "memory": 3},
    {"plant": "lu2016", "task": {"type": "noise_control", "secondary_path": [0, 1, 0.3]}},
    {"task": {"type": "prediction", "horizon": 2}, "input": "logistic", "memory": 3},
    {"task": {"type": "recording", "input": "r.npy"}, "memory": 2},
]
ALGORITHMS = ["gm", "rlm", "nlms", "apsa", "sign", "vss_lms", "sm_nlms", "leaky"]
NOISES = [{"type": "gaussian", "snr_db": 20}, {"type": "stable", "alpha": 1.5, "gamma": 0.01}]


def assert_within(part, whole):
    for column, values in part.curves.items():
        np.testing.assert_allclose(whole.curves[column], values, atol=1e-6, err_msg=column)
    (row,) = part.summary
    (same,) = (each for each in whole.summary if each["label"] == row["label"])
    known = {key: value for key, value in row.items() if value is not None}
    assert {key: same[key] for key in known} == pytest.approx(known, abs=1e-6)


@pytest.mark.parametrize("seed", range(15))
def test_a_curve_among_others_and_with_more_measured_equals_that_curve_alone(seed):
    @sovgm.algorithm
    def leaky(h, u, d, state):
        state["size"] = np.abs(h).sum(axis=0)
        return 0.999 * h + 0.002 * np.tanh(d - (h * u).sum(axis=0)) * u

    random = np.random.default_rng(seed)
    np.save("r.npy", random.standard_normal((300, 2)))
    base = tiny(noise=NOISES[seed % 2], seed=seed, runs=int(random.integers(1, 20)), samples=180)
    del base["plant"]
    base |= TASKS[seed % len(TASKS)] | {"metrics": ["mse"], "plot": {"metric": "mse"}}
    names = [{"type": name, "label": name} for name in random.permutation(ALGORITHMS).tolist()]
    alone = sovgm.run(base | {"algorithms": names[:1]}, cache=False)

    more = {"algorithms": [*names[1:3], names[0], {"type": "rls", "memory": 5}, *names[3:]]}
    more |= {"metrics": ["mse", "anr", "nmse"], "record": ["size", "step"]}
    if seed % len(TASKS) != 2:
        more |= {"test": {"samples": 20, "every": 17}}
        more["metrics"] += ["test_mse", "posterior_mse"]
    assert_within(alone, sovgm.run(base | more, cache=False))


@pytest.mark.parametrize("flips_at", ["samples // 2", "100"])
def test_a_task_whose_plant_the_test_moves_is_named(flips_at, recwarn):
    @sovgm.task
    def flip(random, samples):
        x, h = random.standard_normal(samples), np.ones((samples, 1))
        h[samples // 2 if "samples" in flips_at else 100 :] = -1
        return {"x": x, "d": h[:, 0] * x, "clean": h[:, 0] * x, "h": h}

    config = {"task": "flip", "memory": {"linear": 1}, "algorithms": ["rls"], "runs": 2}
    sovgm.run(config | {"samples": 200, "test": {"samples": 50}})
    is_named = any("changes its plant" in str(each.message) for each in recwarn)
    assert is_named == ("samples" in flips_at)
