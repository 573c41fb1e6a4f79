"""`sovgm.fit` with no memory, on simulated plants."""

import numpy as np
import pytest
from scipy.signal import lfilter
from support import signals

import sovgm

SAMPLES = 4000


def wiener(x):
    inner = lfilter([0.45], [1, -0.9], x)
    return inner + 0.4 * inner**2 - 0.1 * inner**3


def hammerstein(x):
    return lfilter([1, 0.5], [1, -0.5], x + 0.5 * x**2 - 0.2 * x**3)


def resonant(x):
    inner = lfilter([0.12], [1, -2 * 0.98 * np.cos(0.5), 0.98**2], x)
    return inner - 0.08 * inner**3


def late(values, latency):
    return np.concatenate([np.zeros(latency), values])[: len(values)]


def recording(plant, latency, samples=SAMPLES, seed=0):
    """With noise 30 dB under the output, and outliers in 5% of the training samples."""
    random = np.random.default_rng(seed)
    x = random.standard_normal(samples)
    d = late(plant(x), latency)
    hit = (random.random(samples) < 0.05) & (np.arange(samples) < 0.75 * samples)
    return x, d + d.std() * random.standard_normal(samples) * np.where(hit, 10, 10**-1.5)


@pytest.mark.parametrize(
    ("plant", "latency", "most_db"),
    [(wiener, 37, -28), (hammerstein, 5, -25), (resonant, 300, -28)],
)
def test_it_comes_near_the_noise_through_a_latency_and_outliers(plant, latency, most_db):
    summary = sovgm.fit(*recording(plant, latency)).summary
    assert summary["nmse_db"] < most_db
    assert summary["delay"] == pytest.approx(latency, abs=2)
    assert summary["order"] == 3


def test_a_long_echo_after_thousands_of_samples():
    room = np.random.default_rng(1).standard_normal(500) * 0.995 ** np.arange(500)
    summary = sovgm.fit(*recording(lambda x: lfilter(room, 1, x), 2000, 8000)).summary
    assert summary["order"] == 1
    assert 1990 <= summary["delay"] <= 2000
    assert 480 <= summary["memory"]["linear"] <= 512
    assert summary["nmse_db"] < -28


def test_it_finds_a_second_order_plant_of_memory_4():
    x, d = signals(SAMPLES, noise=0.1)
    found, told = sovgm.fit(x, d).summary, sovgm.fit(x, d, memory=4).summary
    assert (found["memory"], found["poles"], found["delay"]) == (4, [], 0)
    assert found["nmse_db"] == pytest.approx(told["nmse_db"], abs=0.5)


def test_pure_noise():
    with pytest.warns(sovgm.SovgmWarning, match="nothing explains the output"):
        fit = sovgm.fit(*np.random.default_rng(0).standard_normal((2, 1500)))
    assert len(fit.filter.coefficients) == 1


def test_the_held_out_part_has_no_say_and_the_options_repeat_the_choice(command):
    x, d = recording(wiener, 3, 400)
    fit = sovgm.fit(x, d)
    spoilt = sovgm.fit(*(np.concatenate([each[:300], -7 * each[:299:-1]]) for each in (x, d)))
    assert spoilt.summary["candidates"] == fit.summary["candidates"]
    np.testing.assert_array_equal(spoilt.filter.coefficients, fit.filter.coefficients)

    assert f"with no search: {fit.summary['options']}" in str(fit)
    np.save("r.npy", np.column_stack([x, d]))
    assert "runner-up" not in command(f"fit r.npy {fit.summary['options']} --out fit").output
    again = sovgm.VolterraFilter.load("fit/model.npz")
    np.testing.assert_allclose(again.predict(x), fit.predict(x), atol=1e-9)


def test_what_the_user_gives_is_held_fixed():
    summary = sovgm.fit(*recording(wiener, 3, 1200), poles=0.5, delay=1).summary
    assert (summary["poles"], summary["delay"]) == ([0.5], 1)


def test_a_poor_fit_of_a_given_memory_says_what_would_help():
    printed = str(sovgm.fit(*recording(hammerstein, 40), memory=4))
    assert "try --delay 40" in printed
    assert "Leave --memory out" in printed
