"""Every registered input, noise and plant has its literal law, and keeps what it claims."""

import literal
import numpy as np
import pytest
from literal import plants, signals
from oracle import regressors
from scipy import stats
from support import in_blocks_of, needs_numba, tiny

import sovgm
from sovgm.config import loader
from sovgm.signals.plants import PLANTS
from sovgm.signals.source import INPUTS, NOISES, unscaled
from sovgm.signals.streams import Stream

pytestmark = pytest.mark.filterwarnings("ignore::sovgm.SovgmWarning")
each_signal = pytest.mark.parametrize(
    ("key", "name"),
    [(parts.kind, name) for parts in (INPUTS, NOISES) for name in parts.built_in],
)


def config(key, name, **level):
    law = literal.form(signals, name)()
    base = tiny(plant={"linear": [0.8, -0.4]}, memory={"linear": 2}, runs=16, samples=2500)
    is_unit = key == "noise" and getattr(NOISES[name].product, "level", "") == "unit"
    return base | {key: {"type": name, **law.settings, **(level if is_unit else {})}}, law


def made(key, name):
    given, law = config(key, name, variance=1)
    source, _ = unscaled(getattr(loader.load(given).curves[0].scenario, key))
    return source, law


def draw(source, runs=range(16), lengths=(10_000,)):
    more = source.start(Stream(1, runs, 0, sum(lengths)))
    return np.concatenate([more(length) for length in lengths])


@each_signal
def test_it_has_its_law(key, name):
    source, law = made(key, name)
    x = draw(source)
    assert law.cdf or law.characteristic or law.check
    if law.cdf:
        assert stats.kstest(x.ravel(), law.cdf).statistic < 0.01
    for w in (0.3, 1, 2.5) if law.characteristic else ():
        assert np.exp(1j * w * x).mean() == pytest.approx(law.characteristic(w), abs=0.01)
    if law.check:
        law.check(x[:, 0])
    if law.correlation is not None:
        bounded = x if source.has_variance else np.sign(x)
        found = np.mean(bounded[1:] * bounded[:-1]) / np.mean(bounded**2)
        assert found == pytest.approx(law.correlation, abs=0.02)


@each_signal
def test_what_it_claims_of_its_power_and_for_the_theory(key, name):
    source, _ = made(key, name)
    x = draw(source)
    if source.power is not None:
        for signal in (x, draw(source.circular())):
            assert np.mean(np.abs(signal) ** 2) == pytest.approx(source.power, rel=0.05)
    if mixture := source.mixture():
        for w in (0.3, 1, 2.5):
            expected = mixture.chances @ np.exp(-mixture.variances * w**2 / 2)
            assert np.cos(w * x).mean() == pytest.approx(expected, abs=0.01)
    if hasattr(source, "even_moments"):
        assert np.mean(x**4) == pytest.approx(source.moment(4), rel=0.05)
        assert np.mean(x[1:] * x[:-1]) == pytest.approx(source.correlation(2)[0, 1], abs=0.02)


@each_signal
def test_a_run_depends_on_neither_its_batch_nor_the_blocks(key, name):
    source, _ = made(key, name)
    for each in (source, source.circular()):
        part = draw(each, range(16, 21), [1, 36, 63])
        np.testing.assert_array_equal(draw(each, range(48), [100])[:, 16:21], part)


@needs_numba
@each_signal
def test_its_compiled_form_gives_the_same_draws(key, name):
    source, _ = made(key, name)
    np.testing.assert_allclose(draw(source.compiled()), draw(source), rtol=1e-9, atol=1e-12)


@each_signal
def test_it_runs_with_a_right_prediction_or_a_note(key, name):
    given, _ = config(key, name, variance=0.01)
    given |= {"algorithms": [{"type": "gm", "sigma": 2}], "steady_state": 1500}
    (row,) = sovgm.run(given).summary
    assert row["theory_note"] or row["emse_theory_db"] == pytest.approx(row["emse_db"], abs=1)


@pytest.mark.parametrize("name", PLANTS.built_in)
def test_a_plant(name):
    settings, expected = literal.form(plants, name)()
    seen = {}

    @sovgm.metric
    def kept(x, clean):
        seen[x.tobytes()] = x, clean
        return x

    given = tiny(plant={"type": name, **settings}, memory=2, metrics=["kept"], runs=20)
    with in_blocks_of(7):
        sovgm.run(given | {"algorithms": ["nlms"]}, jobs=1)
    if callable(expected):
        for x, clean in seen.values():
            np.testing.assert_allclose(clean, expected(x), atol=1e-12)
        return
    size = expected if isinstance(expected, int) else len(expected)
    memory = next(memory for memory in range(99) if memory * (memory + 3) == 2 * size)
    h = np.array(
        [np.linalg.lstsq(regressors(x, memory), y, rcond=None)[0] for x, y in seen.values()]
    )
    if isinstance(expected, int):
        assert np.linalg.matrix_rank(h) == size
        np.testing.assert_allclose(np.linalg.norm(h, axis=1), 1)
    else:
        np.testing.assert_allclose(h, [expected] * 20, atol=1e-9)
