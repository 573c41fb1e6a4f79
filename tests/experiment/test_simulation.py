import tracemalloc
from pathlib import Path

import numpy as np
import oracle
import pytest
import support
from support import ALGORITHMS, PLANT, tiny

import sovgm
from sovgm.config import loader

pytestmark = pytest.mark.filterwarnings("ignore::sovgm.SovgmWarning")
STABLE = {"type": "stable", "alpha": 1.25, "gamma": 0.05}


@pytest.mark.parametrize(("algorithm", "own"), ALGORITHMS)
def test_curves_and_summary_equal_the_literal_loop(backend, algorithm, own):
    config = tiny(algorithms=[{"type": algorithm, **own}], noise=STABLE, runs=3, samples=300)
    config |= {"steady_state": 50, "change": {"at": 150, "gain": -2}, "lambda": 0.995}
    scenario = loader.load(config).curves[0].scenario
    ((x, noise),) = support.blocks(scenario.input, scenario.noise, 1, range(3), 1, [300])
    plants = np.where(np.arange(300)[:, None] < 150, PLANT, -2 * PLANT)
    deviation, excess = [], []
    for run in range(3):
        d = np.sum(oracle.regressors(x[:, run], 4) * plants, axis=1) + noise[:, run]
        errors, _, history = oracle.adapt(x[:, run], d, 4, algorithm, 0.995, **own)
        deviation.append(np.linalg.norm(history - plants, axis=1) / np.linalg.norm(plants, axis=1))
        excess.append((errors - noise[:, run]) ** 2)

    result = sovgm.run(config, backend=backend)
    (row,), (_, nmsd, emse) = result.summary, result.curves.values()
    np.testing.assert_allclose(nmsd, 20 * np.log10(np.mean(deviation, axis=0)), atol=1e-4)
    np.testing.assert_allclose(emse, 10 * np.log10(np.mean(excess, axis=0)), atol=1e-4)
    for name, values, factor in (("nmsd", deviation, 20), ("emse", excess, 10)):
        each = np.mean(np.array(values)[:, -50:], axis=1)
        assert row[f"{name}_db"] == pytest.approx(factor * np.log10(each.mean()), abs=1e-4)
        relative = 4.3027 * each.std(ddof=1) / np.sqrt(3) / each.mean()  # Student's t for 3 runs
        assert row[f"{name}_ci_db"] == pytest.approx(factor / np.log(10) * relative, rel=1e-3)


def test_a_curve_does_not_depend_on_its_company(backend):
    alone = sovgm.run(tiny(algorithms=["gm"]), backend=backend, cache=False)
    among = sovgm.run(tiny(algorithms=["rlm", "gm", "rls"]), backend=backend, cache=False)
    np.testing.assert_array_equal(alone.curves["GM:nmsd_db"], among.curves["GM:nmsd_db"])


def test_the_seed_matters():
    assert len({sovgm.run(tiny(), seed=seed).summary[0]["nmsd_db"] for seed in (0, 1, 2)}) == 3


def test_the_steady_state_emse_does_not_depend_on_the_plant():
    cases = [{"plant": plant, "memory": 5} for plant in ("lu2016", "lee1993", "standin20")]
    config = tiny(cases=cases, algorithms=["gm"], samples=3000)
    first, *others = (row["emse_db"] for row in sovgm.run(config).summary)
    assert others == pytest.approx([first] * 2, abs=0.001)


def test_snr_references():
    def variance(reference):
        noise = {"type": "gaussian", "snr_db": 20, **reference}
        config = tiny(noise=noise, plant={"linear": [3, 4]})
        return loader.load(config).curves[0].scenario.noise.power

    assert variance({}) == pytest.approx(0.25)
    assert variance({"snr_reference": "unit"}) == pytest.approx(0.01)


@pytest.mark.parametrize(("low", "high", "everyone"), [(50, 99, False), (0.01, 0.3, True)])
def test_diverged_runs_are_counted_and_reported(backend, low, high, everyone):
    @sovgm.rule
    def fragile(e):
        return np.where((low < e) & (e < high), np.nan, 1.0)

    config = tiny(algorithms=["fragile"], noise=STABLE, runs=40)
    with pytest.warns(sovgm.SovgmWarning, match="diverged"):
        result = sovgm.run(config | {"samples": 1000}, backend=backend, out="out")
    (row,) = result.summary
    if everyone:
        assert (row["diverged_runs"], row["nmsd_db"]) == (40, None)
    else:
        assert 0 < row["diverged_runs"] < 40
        assert np.isfinite(result.curves["fragile:nmsd_db"]).all()


def test_recovery_time():
    config = tiny(change={"at": 500, "plant": "lee1993"}, samples=1500, algorithms=["rls"])
    result = sovgm.run(config | {"recovery_db": -25})
    back, curve = 500 + result.summary[0]["recovery_samples"], result.curves["RLS:nmsd_db"]
    assert curve[back] < -25 <= curve[500:back].min()
    assert sovgm.run(config | {"recovery_db": -99}).summary[0]["recovery_samples"] is None


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"algorithms": [{"type": "gm", "sigma": 0.02}], "samples": 800}, "not settled"),
        ({"algorithms": ["rls"], "noise": STABLE}, "interval cannot be trusted"),
    ],
)
def test_cautions(keys, message):
    with pytest.warns(sovgm.SovgmWarning, match=message):
        sovgm.run(tiny(runs=32, **keys))


@pytest.mark.filterwarnings("error")
def test_a_settled_run_warns_of_nothing_and_writes_nothing():
    sovgm.run(tiny(runs=32, samples=2000))
    assert not list(Path().iterdir())


def test_memory_is_not_runs_by_samples():
    sovgm.run(tiny())
    tracemalloc.start()
    sovgm.run(tiny(algorithms=["rls"], runs=304, samples=20_000), backend="numpy", jobs=1)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 8 * 304 * 20_000
