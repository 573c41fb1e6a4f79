"""The search on inputs that show little: long rests, and a step or two."""

import warnings

import numpy as np
import pytest
from scipy.signal import lfilter

import sovgm

pytestmark = pytest.mark.filterwarnings("error::sovgm.SovgmWarning")


@pytest.mark.parametrize(("level", "rest"), [(1e-3, slice(1250)), (0, slice(150, 1500))])
def test_an_input_that_rests_for_most_of_the_recording(level, rest):
    x, noise = np.random.default_rng(3).standard_normal((2, 2000))
    x[rest] *= level
    d = lfilter([0, 0.7, -0.9, 0.2, 0.4], 1, x) + 0.1 * noise
    searched, given = (sovgm.fit(x, d, **keys).summary for keys in ({}, {"memory": (5, 0)}))
    assert searched["nmse_db"] < given["nmse_db"] + 1


def oven(x):
    """Two time constants and a little drift. It is already warming when the recording begins."""
    x = np.append(np.full(200, 3.0), x)
    y = sum(lfilter([0, 0, 1 - p], [1, -p], x**1.2) for p in (np.exp(-1 / 12), np.exp(-1 / 90)))
    return y[200:]


def test_a_few_samples_more_of_a_step_test_change_little_and_the_model_settles():
    x = np.repeat([7.0, 2, 6, 3], 150)
    white = np.random.default_rng(1).standard_normal(len(x))
    d, scores = oven(x) + 0.02 * white + 0.01 * lfilter([1], [1, -0.97], white), []
    for training in (297, 300, 302):
        fit = sovgm.fit(x[:training], d[:training], holdout=0)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of the band
            error, held = (oven(x) - fit.predict(x))[300:], fit.predict(np.full(4000, 5.0))
        scores.append(10 * np.log10(np.mean(error**2) / d[300:].var()))
        assert abs(held[-1] - held[2000]) < 0.01 * d.std()
    assert max(scores) < min(-15, min(scores) + 2)


def test_a_true_integrator_is_kept():
    x, noise = np.random.default_rng(0).standard_normal((2, 1200))
    y = np.cumsum(x)
    assert sovgm.fit(x, y + 0.05 * noise, memory=(1, 0), feedback=1).summary["nmse_db"] < -30


def test_a_resonant_plant_with_friction_has_no_trend():
    random, n = np.random.default_rng(0), np.arange(1768)
    x = sum(np.cos(2 * np.pi * (k * n / 1024 + random.random())) for k in range(1, 200, 2))
    poles = np.array([0.996 * np.exp(0.25j), 0.99 * np.exp(0.7j)])
    y = lfilter([0, 1, -2, 1], np.poly([*poles, *poles.conj()]).real, x + 0.5 * np.sign(x))[1000:]
    d = y + 0.03 * y.std() * random.standard_normal(768)
    fit = sovgm.fit(x[1000:], d, holdout=0, memory=(6, 0), feedback=6)  # a warning is an error
    assert np.std(y - fit.predict(x[1000:])) < 0.2 * y.std()
