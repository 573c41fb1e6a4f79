import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import regressors
from support import PLANT, signals, tiny

import sovgm

SAMPLES = 200_000
ALGORITHMS = [("rls", {}), ("gm", {}), ("gm", {"sigma": "auto"})]


def poor_input(kind):
    random = np.random.default_rng(1)
    if kind == "tone":
        return np.sin(0.3 * np.arange(SAMPLES))
    if kind == "binary":
        return random.choice([-1.0, 1.0], SAMPLES)
    x = random.standard_normal(SAMPLES)
    x[10_000:150_000] = 0
    return x


@pytest.mark.parametrize("kind", ["tone", "binary", "silence"])
@pytest.mark.parametrize(("algorithm", "own"), ALGORITHMS, ids=["rls", "gm", "auto"])
def test_a_poor_input_still_tracks_and_is_reported(backend, kind, algorithm, own):
    x = poor_input(kind)
    sign = np.where(np.arange(SAMPLES) < SAMPLES // 2, 1, -1)
    d = sign * (regressors(x, 4) @ PLANT) + np.random.default_rng(2).normal(0, 0.01, SAMPLES)
    f = sovgm.VolterraFilter(4, algorithm, backend=backend, **own)
    with pytest.warns(sovgm.SovgmWarning, match="cannot identify") as caught:
        errors = np.concatenate(
            [f.adapt(x[p], d[p]).error for p in np.split(np.arange(SAMPLES), 4)]
        )
    assert len(caught) == 1
    assert np.isfinite(errors).all()
    assert np.sqrt(np.mean(errors[-5000:] ** 2)) < 0.02


@pytest.mark.parametrize("scale", [1e-3, 1, 3e4])
def test_a_rich_input_of_any_size_is_not_reported(backend, scale):
    x, d = signals(5000)
    f = sovgm.VolterraFilter(4, "rls", backend=backend, zeta=0.01 * min(1, scale**4))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        errors = f.adapt(scale * x, d).error
    assert errors[-1000:].std() < 0.012


def test_monte_carlo_runs_on_binary_input_do_not_wind_up(backend):
    config = tiny(input="binary", samples=8000, steady_state=2000, runs=16)
    for row in sovgm.run(config, backend=backend).summary:
        assert row["diverged_runs"] == 0
        assert row["emse_db"] == pytest.approx(row["emse_theory_db"], abs=0.5)


@settings(max_examples=40)
@given(
    spike=st.floats() | st.sampled_from([1e9, 3.4e38, 1e99]),
    in_input=st.booleans(),
    at=st.integers(0, 300),
)
def test_the_filter_recovers_from_any_one_value(backend, spike, in_input, at):
    x, d = signals(4000)
    (x if in_input else d)[at + 20] = spike
    f = sovgm.VolterraFilter(4, sigma="auto", backend=backend)
    f.adapt(x, d)
    np.testing.assert_allclose(f.coefficients, PLANT, atol=0.01)
