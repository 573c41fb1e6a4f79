"""Every update with every weight, against a literal loop and against other libraries."""

import numpy as np
import oracle
import pytest
import support
from support import ALGORITHMS, PLANT, needs, signals, tiny

import sovgm
from sovgm import VolterraFilter
from sovgm.config import loader

pytestmark = pytest.mark.filterwarnings("ignore:tiny")

WEIGHTS = [*ALGORITHMS, *(pytest.param(name, {}, id=name) for name in ("sign", "lmp", "gmcc"))]
STEPS = {"lms": {"mu": 0.001}, "nlms": {"mu": 0.02}, "rls": {}}
STEPS |= {name: {"mu": 0.01, "order": 3} for name in ("ap", "apsa")}


def literal(x, d, algorithm, update, own):
    if update == "rls":
        return oracle.adapt(x, d, 4, algorithm, **own)
    return oracle.descend(x, d, 4, algorithm, update, **STEPS[update], **own)


@pytest.mark.parametrize(("algorithm", "own"), WEIGHTS)
@pytest.mark.parametrize("update", STEPS)
def test_each_pair_equals_the_literal_loop(backend, update, algorithm, own):
    """In a stream, by samples and by chunks across a save; and in a batch across a change."""
    x, d = signals(150, outliers=0.05, noise=0.1)
    f = VolterraFilter(4, algorithm, update=update, backend=backend, **STEPS[update], **own)
    first = np.transpose([f.adapt(*pair) for pair in zip(x[:40], d[:40], strict=True)])
    f.save("m.npz")
    f = VolterraFilter.load("m.npz", backend=backend)
    errors, weights, history = literal(x, d, algorithm, update, own)
    found = np.hstack([first, f.adapt(x[40:], d[40:])])
    np.testing.assert_allclose(found[1:], [errors, weights], rtol=1e-5, atol=1e-7)
    np.testing.assert_allclose(f.coefficients, history[-1], atol=1e-7)

    entry = {"type": algorithm, "update": update, **STEPS[update], **own}
    config = tiny(algorithms=[entry], runs=1, samples=100, change={"at": 60, "gain": -1})
    scenario = loader.load(config).curves[0].scenario
    ((x, noise),) = support.blocks(scenario.input, scenario.noise, 1, range(1), 1, [100])
    plants = np.where(np.arange(100)[:, None] < 60, PLANT, -PLANT)
    d = np.sum(oracle.regressors(x[:, 0], 4) * plants, axis=1) + noise[:, 0]
    deviation = np.linalg.norm(literal(x[:, 0], d, algorithm, update, own)[2] - plants, axis=1)
    _, nmsd, _ = sovgm.run(config, backend=backend).curves.values()
    np.testing.assert_allclose(nmsd, 20 * np.log10(deviation / np.linalg.norm(PLANT)), atol=1e-4)


@pytest.mark.parametrize("update", ["lms", "nlms", "ap", "apsa"])
def test_a_step_size_per_order(backend, update):
    x, d = signals(200)
    memory, mu = {"linear": 3, "quadratic": 2, "cubic": 1}, {"linear": 0.02, "quadratic": 0.004}
    with pytest.raises(sovgm.InputError, match="cubic terms"):
        VolterraFilter(memory, update, mu=mu)
    f = VolterraFilter(memory, update, mu=mu | {"cubic": 0.001}, backend=backend)
    by_term, weight = (
        np.repeat([0.02, 0.004, 0.001], [3, 3, 1]),
        "sign" if update == "apsa" else "rls",
    )
    errors = oracle.descend(x, d, memory, weight, update, by_term)[0]
    np.testing.assert_allclose(f.adapt(x, d).error, errors, atol=1e-9)


@needs("padasip")
@pytest.mark.parametrize(
    ("algorithm", "ours", "theirs"),
    [
        ("lms", {"mu": 0.005}, {"mu": 0.005}),
        ("nlms", {"mu": 0.5, "epsilon": 0.01}, {"mu": 0.5, "eps": 0.01}),
        ("ap", {"mu": 0.5, "order": 4}, {"mu": 0.5, "order": 4, "ifc": 0.001}),
        # Its kernel is exp(-lambd |e|^alpha), and its step is mu lambd alpha.
        ("gmcc", {"mu": 0.003, "sigma": 2, "shape": 3}, {"mu": 0.008, "lambd": 1 / 8, "alpha": 3}),
    ],
)
def test_they_equal_padasip(backend, algorithm, ours, theirs):
    import padasip

    x, d = signals(800, noise=0.1)
    peer = getattr(padasip.filters, f"Filter{algorithm.upper()}")(14, w="zeros", **theirs)
    _, errors, _ = peer.run(d, oracle.regressors(x, 4))
    f = VolterraFilter(4, algorithm, backend=backend, **ours)
    np.testing.assert_allclose(f.adapt(x, d).error, errors, rtol=0, atol=1e-9)
    np.testing.assert_allclose(f.coefficients, peer.w, rtol=0, atol=1e-9)


@needs("pydaptivefiltering")
def test_lms_equals_pydaptivefiltering_which_steps_by_2_mu(backend):
    from pydaptivefiltering import VolterraLMS

    x, d = signals(800, noise=0.1)
    errors = VolterraLMS(memory=4, step_size=0.002).optimize(x, d).errors
    f = VolterraFilter(4, "lms", mu=0.004, backend=backend)
    np.testing.assert_allclose(f.adapt(x, d).error, errors, rtol=0, atol=1e-9)


def test_the_floors_of_padasips_filters_on_lu2016():
    steps = {"lms": 0.005, "nlms": 0.5, "ap": 0.5, "sign": 0.002}
    algorithms = [{"type": name, "mu": mu} for name, mu in steps.items()]
    summary = sovgm.run(tiny(algorithms=algorithms, runs=100, samples=6000)).summary
    assert [row["nmsd_db"] for row in summary] == pytest.approx(
        [-42.9, -28.9, -25.9, -35.4], abs=0.4
    )
    assert [bool(row["theory_note"]) for row in summary] == [False, False, True, False]


@pytest.mark.parametrize("samples", [200, 4000], ids=["before overflow", "after"])
def test_a_step_size_that_diverges_is_counted(backend, samples):
    config = tiny(algorithms=[{"type": "lms", "mu": [0.005, 0.3]}], samples=samples)
    with pytest.warns(sovgm.SovgmWarning, match="diverged.*LMS mu=0.3"):
        summary = sovgm.run(config, backend=backend, out="out").summary
    assert [row["diverged_runs"] for row in summary] == [0, 5]


def test_mcc_keeps_its_meaning_and_names_gmcc():
    with pytest.warns(sovgm.SovgmWarning, match="gmcc"):
        assert "algorithm='rmcc'" in repr(VolterraFilter(2, "MCC"))
    with pytest.warns(sovgm.SovgmWarning, match="gmcc"):
        assert loader.load(tiny(algorithms=["mcc"])).curves[0].algorithm == "rmcc"


def test_labels_name_an_update_that_is_not_the_usual_one():
    algorithms = ["gm", {"type": "gm", "update": "nlms"}, {"type": "nlms", "update": "nlms"}]
    curves = loader.load(tiny(algorithms=algorithms)).curves
    assert [curve.label for curve in curves] == ["GM", "GM-NLMS", "NLMS"]
