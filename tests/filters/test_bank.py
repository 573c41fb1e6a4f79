"""The orthonormal filter bank in place of the delay line."""

import numpy as np
import pytest
from scipy.signal import lfilter
from support import signals

import sovgm
from sovgm.filters.volterra.bank import Bank, read_poles

POLES = [[0.7], [0.6 + 0.5j], [0.9, 0, -0.3 + 0.4j]]


@pytest.mark.parametrize("poles", POLES)
def test_the_taps_are_orthonormal(poles):
    responses = Bank(read_poles(poles), 7).responses()
    np.testing.assert_allclose(responses @ responses.T, np.eye(7), atol=1e-9)


def test_one_real_pole_is_laguerres_bank(backend):
    x = np.random.default_rng(0).standard_normal(600)
    first = lfilter([0.6], [1, -0.8], x)
    second = lfilter([-0.8, 1], [1, -0.8], first)
    f = sovgm.VolterraFilter(2, "rls", poles=[0.8], zeta=1e-6, backend=backend)
    f.adapt(x, 2 * second - first * second)
    np.testing.assert_allclose(f.coefficients, [0, 2, 0, -1, 0], atol=1e-6)


def test_the_pole_at_zero_is_the_delay_line():
    x, d = signals(100)
    plain, zero = (sovgm.VolterraFilter(4, poles=poles).adapt(x, d) for poles in (None, [0]))
    np.testing.assert_array_equal(plain, zero)


@pytest.mark.parametrize("poles", POLES)
def test_chunks_single_samples_a_gap_and_a_save_change_nothing(backend, poles):
    x, d = signals(700)
    x[95] = np.nan
    whole, f = (sovgm.VolterraFilter(3, poles=poles, delay=2, backend=backend) for _ in range(2))
    expected = whole.adapt(x, d).output
    outputs = [*f.adapt(x[:90], d[:90]).output]
    outputs += [f.adapt(*pair).output for pair in zip(x[90:100], d[90:100], strict=True)]
    f.save("m.npz")
    f = sovgm.VolterraFilter.load("m.npz", backend=backend)
    outputs += [*f.adapt(x[100:], d[100:]).output]
    np.testing.assert_allclose(outputs, expected, atol=1e-9)
    assert np.isnan(expected[97:102]).all()  # a gap rings on for longer than the three taps
    assert np.isfinite(expected[:97]).all()
    assert np.isfinite(expected[300:]).all()
    np.testing.assert_allclose(f.predict(d), whole.predict(d), atol=1e-8)


@pytest.mark.parametrize("poles", [[1], [0.8 + 0.8j], "fast", [np.nan], [0.5] * 65])
def test_bad_poles(poles):
    with pytest.raises(sovgm.InputError, match="inside the unit circle"):
        sovgm.VolterraFilter(3, poles=poles)
