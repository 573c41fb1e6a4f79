"""The guard never harms a filter that the plain recursion would have brought home."""

import warnings

import numpy as np
import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import wavfile
from support import FIELD, PLANT, signals

import sovgm

ALGORITHMS = [pytest.param("rls", {}, id="rls"), pytest.param("gm", {"sigma": "auto"}, id="auto")]
quietly = pytest.mark.filterwarnings("ignore::sovgm.SovgmWarning")
NOISE = 0.002


def stream(seed, passages):
    """The input has these levels for these lengths, then 0.15. The noise stays as it is."""
    random = np.random.default_rng(seed)
    levels = np.concatenate([np.full(n, level) for level, n in [*passages, (1, 2500)]])
    x = 0.15 * levels * random.standard_normal(len(levels))
    return x, oracle.regressors(x, 4) @ PLANT + NOISE * random.standard_normal(len(x))


def converged(errors, scale):
    return bool(np.sqrt(np.mean((errors[-300:] / scale) ** 2)) < 2 * NOISE)


@quietly
@pytest.mark.parametrize(("algorithm", "own"), ALGORITHMS)
@settings(max_examples=25)
@given(
    seed=st.integers(0, 99),
    power=st.integers(-20, 31) | st.sampled_from([-20, 15, 23, 31]),
    start=st.integers(0, 110),
    passages=st.lists(
        st.tuples(st.sampled_from([0, 1e-6, 1e-3, 0.03, 1, 10]), st.integers(1, 1200)), max_size=3
    ),
)
def test_any_scale_start_pause_and_jump(backend, algorithm, own, seed, power, start, passages):
    scale = 2.0**power
    x, d = (scale * signal for signal in stream(seed, [(1e-3, start), *passages]))

    def guarded(**zeta):
        f = sovgm.VolterraFilter(4, algorithm, backend=backend, **own, **zeta)
        return converged(f.adapt(x, d).error, scale)

    assert guarded(zeta="auto")
    if not guarded():
        with np.errstate(all="ignore"):
            assert not converged(oracle.adapt(x, d, 4, algorithm, **own)[0], scale)


@quietly
@pytest.mark.parametrize("bits", [15, 23, 31])
def test_integer_audio_with_a_quiet_start(backend, bits):
    for seed, start in enumerate(range(0, 111, 10)):
        x, d = (2.0**bits * signal for signal in stream(seed, [(1e-3, start)]))
        f = sovgm.VolterraFilter(8, "rls", forgetting=0.999, backend=backend)
        assert converged(f.adapt(x, d).error, 2.0**bits), start


@quietly
def test_the_recorded_16_bit_stream_follows_the_plain_recursion(backend):
    x, d = wavfile.read(FIELD / "stream_int16.wav")[1].T.astype(float)
    errors = sovgm.VolterraFilter(8, "rls", forgetting=0.999, backend=backend).adapt(x, d).error
    U = oracle.regressors(x / 32768, 8)
    residuals = d - U @ np.linalg.lstsq(U, d, rcond=None)[0]
    assert errors[-1000:].std() < 1.05 * residuals[-1000:].std()


@quietly
@pytest.mark.parametrize(("algorithm", "own"), ALGORITHMS)
@pytest.mark.parametrize("memory", [4, 10])
def test_no_burst_after_a_faint_passage(backend, algorithm, own, memory):
    passages = [(1, 600), (1e-4, 6000), (0.02, 900), (1e-3, 2000)]
    streams = [(memory, stream(seed, passages)) for seed in range(3)]
    for taps, (x, d) in [(3, np.load(FIELD / "quiet_passage.npy").T), *streams]:
        f = sovgm.VolterraFilter(taps, algorithm, backend=backend, **own)
        assert np.abs(f.adapt(x, d).error[400:]).max() < 2 * np.abs(d).max()


def test_without_forgetting_a_faint_passage_changes_nothing(backend):
    x, d = stream(0, [(1, 100), (0.03, 20_000)])
    f = sovgm.VolterraFilter(4, "rls", forgetting=1, zeta=1e-6, backend=backend)
    f.adapt(x, d)
    U = oracle.regressors(x, 4)
    np.testing.assert_allclose(
        f.coefficients, np.linalg.solve(U.T @ U + 1e-6 * np.eye(14), d @ U), atol=1e-8
    )


@quietly
def test_a_plant_that_changes_while_the_input_is_faint_is_followed(backend):
    x, d = signals(6000, noise=0)
    x[1000:] *= 1e-4
    d = oracle.regressors(x, 4) @ PLANT * np.where(np.arange(6000) < 2000, 1, -1)
    f = sovgm.VolterraFilter(4, "rls", backend=backend)
    f.adapt(x, d)
    np.testing.assert_allclose(f.coefficients, -PLANT, atol=1e-3)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("algorithm", "own"), ALGORITHMS)
def test_an_automatic_zeta_is_free_of_units(backend, algorithm, own):
    x, d = signals(500)
    small, large = (
        sovgm.VolterraFilter(4, algorithm, zeta="auto", backend=backend, **own).adapt(s * x, s * d)
        for s in (1e-4, 1e6)
    )
    np.testing.assert_allclose(small.error / 1e-4, large.error / 1e6, atol=1e-6)
    assert small.error[-200:].std() < 1e-4 * 0.012


@pytest.mark.parametrize("chunked", [True, False])
def test_a_zeta_that_decides_the_estimate_is_reported(backend, chunked):
    x, d = (1e-4 * signal for signal in signals(1000))
    f = sovgm.VolterraFilter(4, "rls", backend=backend)
    with pytest.warns(sovgm.SovgmWarning, match='zeta="auto"') as caught:
        for pair in [(x, d)] if chunked else zip(x, d, strict=True):
            f.adapt(*pair)
    assert len(caught) == 1


@pytest.mark.parametrize("chunked", [True, False])
@pytest.mark.parametrize("samples", [40, 3000])
def test_a_filter_that_blows_up_says_so(backend, chunked, samples):
    x, d = signals(samples)
    f = sovgm.VolterraFilter(4, "lms", mu=1, backend=backend)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for pair in [(x, d)] if chunked else zip(x, d, strict=True):
            f.adapt(*pair)
    assert 1 <= len(caught) <= 2
    assert all(
        "blown up" in str(each.message) and "lower mu" in str(each.message) for each in caught
    )
