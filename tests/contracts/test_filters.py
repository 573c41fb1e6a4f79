"""Every registered weight, update and class equals its literal form, and keeps what it claims."""

import doctest

import literal
import numpy as np
import oracle
import pytest
from literal import classes
from support import drawn, in_blocks_of, signals

import sovgm
from sovgm.config import loader
from sovgm.config.curves import rates
from sovgm.experiment import matching
from sovgm.filters.algorithms import ALGORITHMS, UNWEIGHTED, UPDATES
from sovgm.filters.recursion import Update
from sovgm.signals import streams

pytestmark = pytest.mark.filterwarnings("ignore::sovgm.SovgmWarning")

BUILT_IN = ALGORITHMS.built_in
WEIGHTS = {"rls": {}} | {name: {} for name, each in BUILT_IN.items() if each.weight.name == name}
CLASSES = [name for name, each in BUILT_IN.items() if not each.takes_update]
RECURSIONS = [name for name, each in UPDATES.built_in.items() if issubclass(each.declared, Update)]
# An update that is a class compiles anew for each weight, so it gets one, with a running scale.
PAIRS = [(weight, {}, update) for weight in WEIGHTS for update in RECURSIONS]
PAIRS += [("gm", {"sigma": "auto"}, update) for update in UPDATES.built_in]
H = np.array([0.4, -0.3, 0.2, 0.1, -0.15])
NOISE = {"type": "gaussian", "variance": 0.01, "impulses": {"probability": 0.05, "variance": 1}}
SAMPLES = 120


def steps(update):
    """Small enough for any weight, so that round-off does not grow."""
    return {"mu": 0.002} if "mu" in UPDATES[update].settings else {}


def config(entry, **keys):
    plant = {"linear": H[:2].tolist(), "quadratic": H[2:].tolist()}
    size = {"input": "uniform", "runs": 5, "samples": SAMPLES, "metrics": ["mse"], "memory": 2}
    return {"plant": plant, "noise": NOISE, "algorithms": [entry | {"label": "A"}], **size} | keys


def runs_of(given, gains=1):
    """The input and the target of each run."""
    inputs, noises = drawn(given, "input", streams.INPUT), drawn(given, "noise", streams.NOISE)
    for x, noise in zip(inputs, noises, strict=True):
        yield x, gains * (oracle.regressors(x, 2) @ H) + noise


def assert_mse(result, errors):
    expected = 10 * np.log10(np.mean(np.abs(errors) ** 2, axis=0))
    np.testing.assert_allclose(result.curves["A:mse_db"], expected, atol=1e-4)


@pytest.mark.parametrize(("weight", "own", "update"), PAIRS)
def test_a_pair_in_an_experiment(backend, weight, own, update):
    """Noise on the input, though of variance 0, rules the short cut of the deviation out."""
    settings = steps(update) | own
    given = config({"type": weight, "update": update, **settings}, change={"at": 60, "gain": -1})
    gains = np.where(np.arange(SAMPLES) < 60, 1, -1)
    found = [oracle.descend(*run, 2, weight, update, **settings) for run in runs_of(given, gains)]
    errors, _, h = map(np.array, zip(*found, strict=True))
    nmsd = np.linalg.norm(h - np.outer(gains, H), axis=2).mean(axis=0) / np.linalg.norm(H)
    no_short_cut = {"input_noise": {"type": "gaussian", "variance": 0}}
    for keys, block in (({}, None), (no_short_cut, 7)):
        with in_blocks_of(block):
            result = sovgm.run(given | keys | {"metrics": ["mse", "nmsd"]}, backend=backend)
        assert_mse(result, errors)
        np.testing.assert_allclose(result.curves["A:nmsd_db"], 20 * np.log10(nmsd), atol=1e-4)


@pytest.mark.parametrize(("weight", "own", "update"), [p for p in PAIRS if p[2] in RECURSIONS])
def test_a_pair_in_a_stream_by_samples_and_by_chunks_across_a_save(backend, weight, own, update):
    x, d = signals(SAMPLES, outliers=0.05, noise=0.1)
    d, settings = np.tanh(d / 5), steps(update) | own
    f = sovgm.VolterraFilter(2, weight, update=update, backend=backend, **settings)
    first = np.transpose([f.adapt(*pair) for pair in zip(x[:40], d[:40], strict=True)])
    f.save("m.npz")
    f = sovgm.VolterraFilter.load("m.npz", backend=backend)
    errors, weights, history = oracle.descend(x, d, 2, weight, update, **settings)
    found = np.hstack([first, f.adapt(x[40:], d[40:])])
    np.testing.assert_allclose(found[1:], [errors, weights], rtol=1e-5, atol=1e-7)
    np.testing.assert_allclose(f.coefficients, history[-1], atol=1e-7)


@pytest.mark.parametrize("update", UPDATES.built_in)
def test_an_update_takes_complex_signals_or_refuses_them(update):
    given = config({"type": "gm", "update": update, **steps(update)}, complex=True)
    if getattr(UPDATES[update].declared, "takes_complex", False):
        found = [oracle.descend(*run, 2, "gm", update, **steps(update)) for run in runs_of(given)]
        assert_mse(sovgm.run(given), [errors for errors, _, _ in found])
        # A conjugate that the literal form lacks too shows here: the filter would learn nothing.
        own = {"algorithms": [update], "samples": 1500, "metrics": ["nmsd"]}
        assert sovgm.run(given | own).summary[0]["nmsd_db"] < -6
    else:
        with pytest.raises(sovgm.InputError, match="complex"):
            sovgm.run(given)


@pytest.mark.parametrize("update", UPDATES.built_in)
def test_an_update_has_the_floor_of_the_theory_that_it_claims_or_else_a_note(update):
    entry = {"type": update} | ({"mu": 0.02} if steps(update) else {})
    given = config(entry, noise={"type": "gaussian", "variance": 1e-4}, metrics=["emse"])
    given |= {"plant": {"type": "random", "memory": {"linear": 8}}, "memory": {"linear": 8}}
    if getattr(UPDATES[update].declared, "theory", None):
        (row,) = sovgm.run(given | {"runs": 32, "samples": 9000, "steady_state": 3000}).summary
        assert row["emse_theory_db"] == pytest.approx(row["emse_db"], abs=0.5)
    else:
        (row,) = sovgm.run(given).summary
        assert row["theory_note"]
        assert row["emse_theory_db"] is None


@pytest.mark.parametrize("name", CLASSES)
def test_a_class(backend, name, caplog):
    given, form = config({"type": name}, memory={"linear": 4}), literal.form(classes, name)
    errors = [list(form(oracle.regressors(x, {"linear": 4}), d)) for x, d in runs_of(given)]
    for block in (None, 7):
        with in_blocks_of(block):
            assert_mse(sovgm.run(given, backend=backend), errors)
    assert "Python" not in caplog.text


@pytest.mark.parametrize("name", BUILT_IN)
def test_its_defaults_learn_a_volterra_plant_from_input_of_unit_power(name):
    given = config({"type": name}, input="white", runs=2, samples=4000, metrics=["nmse"])
    (row,) = sovgm.run(given | {"noise": {"type": "gaussian", "snr_db": 30}}).summary
    assert row["diverged_runs"] == 0
    assert row["nmse_db"] < (-3 if name == "flann" else -10)  # it has no products of two taps


@pytest.mark.parametrize("name", BUILT_IN)
def test_match_knows_its_rate_or_says_that_it_has_none(name):
    if rates.rate_parameter(BUILT_IN[name], {}) is None:
        (row,) = sovgm.run(config({"type": name}, match={"mse_db": -10})).summary
        assert "it has no setting mu" in row["match_note"]
    else:
        curve = loader.load(config({"type": name}, match={"mse_db": -10})).curves[0]
        assert matching.with_value(curve, 0.777).filter != curve.filter


@pytest.mark.parametrize("name", BUILT_IN)
def test_its_docstring_has_a_source_and_its_example_runs(name):
    algorithm = BUILT_IN[name]
    assert "Source: " in algorithm.declared.__doc__
    example = doctest.DocTestParser().get_doctest(algorithm.declared.__doc__, {}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert not failed
    assert attempted or not (algorithm.is_class and algorithm.weight is UNWEIGHTED)
