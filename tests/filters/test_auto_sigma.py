import numpy as np
import pytest
from support import PLANT, signals

import sovgm

AUTO = {"type": "gm", "sigma": "auto"}


def summary(config, **overrides):
    return sovgm.run(config, overrides={"algorithms": [AUTO], **overrides}, jobs=1).summary


def test_it_settles_below_the_papers_sigma():
    assert summary("fig6")[0]["nmsd_db"] <= -42.3


def test_it_recovers_quickly_from_a_change_of_sign():
    assert summary("tracking")[0]["recovery_samples"] <= 650


def test_it_does_not_depend_on_units():
    def nmsd(scale):
        plant = {"linear": scale * PLANT[:4], "quadratic": scale * PLANT[4:]}
        return summary("fig6", plant=plant, runs=32, **{"noise.gamma": scale / 15})[0]["nmsd_db"]

    assert [nmsd(0.001), nmsd(1000)] == pytest.approx([nmsd(1)] * 2, abs=0.1)


def test_it_costs_little_in_gaussian_noise():
    noise = {"type": "gaussian", "snr_db": 25}
    auto, rls = summary("fig6", algorithms=[AUTO, "rls"], noise=noise, runs=64)
    assert auto["nmsd_db"] < rls["nmsd_db"] + 0.5


@pytest.mark.parametrize("settings", [{"sigma": "auto"}, {"algorithm": "rlm"}])
@pytest.mark.filterwarnings("ignore::sovgm.SovgmWarning")
def test_errors_that_are_exactly_zero(backend, settings):
    x, d = signals(3000, noise=0)
    f = sovgm.VolterraFilter(4, backend=backend, **settings)
    steps = [f.adapt(x[:500], np.zeros(500)), f.adapt(np.zeros(500), np.zeros(500)), f.adapt(x, d)]
    assert np.isfinite(np.hstack(steps)).all()
    np.testing.assert_allclose(f.coefficients, PLANT, atol=1e-4)
