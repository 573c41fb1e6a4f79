"""Random, recorded and drifting plants, recorded inputs, and the further metrics."""

import json
from pathlib import Path

import numpy as np
import oracle
import pytest
import support
from scipy.io import wavfile
from support import PLANT, rows, signals, tiny

import sovgm
from sovgm.config import loader
from sovgm.signals import streams

pytestmark = pytest.mark.filterwarnings("ignore::sovgm.SovgmWarning")
ROOM = [0.5, -0.25, 0.125]
CONFIG = """plant: {file: room.csv}
input: {type: file, path: speech.wav}
noise: {type: gaussian, variance: 0.01}
algorithms: [nlms]
runs: 2
samples: 200
"""


def scenario_of(config):
    return loader.load(config).curves[0].scenario


def test_every_metric_of_a_drifting_plant_equals_the_literal_loop(backend):
    config = tiny(algorithms=["gm"], runs=3, samples=700, drift=1e-5)
    config |= {"metrics": ["nmsd", "emse", "msd", "mse"]}
    scenario = scenario_of(config)
    ((x, noise),) = support.blocks(scenario.input, scenario.noise, 1, range(3), 1, [700])
    (random,) = streams.generators(1, range(3), streams.DRIFT)
    walks = np.cumsum(1e-5**0.5 * random.standard_normal((700, 14, streams.GROUP)), axis=0)
    each = {"nmsd": [], "emse": [], "msd": [], "mse": []}
    for run in range(3):
        plants = PLANT + walks[..., run]
        d = np.sum(oracle.regressors(x[:, run], 4) * plants, axis=1) + noise[:, run]
        errors, _, history = oracle.adapt(x[:, run], d, 4, "gm", sigma=0.3)
        each["msd"].append(np.sum((history - plants) ** 2, axis=1))
        each["nmsd"].append(np.sqrt(each["msd"][-1] / np.sum(plants**2, axis=1)))
        each["emse"].append((errors - noise[:, run]) ** 2)
        each["mse"].append(errors**2)

    curves = sovgm.run(config, backend=backend).curves
    for name, values in each.items():
        expected = (20 if name == "nmsd" else 10) * np.log10(np.mean(values, axis=0))
        np.testing.assert_allclose(curves[f"GM:{name}_db"], expected, atol=1e-4)


def test_only_the_metrics_asked_for_are_stored():
    assert list(sovgm.run(tiny(algorithms=["gm"], metrics=["mse"])).curves) == [
        "sample",
        "GM:mse_db",
    ]


def test_a_random_plant_has_norm_1_and_is_new_in_each_run():
    config = tiny(plant={"type": "random", "memory": {"linear": 8}}, algorithms=["rls"], runs=40)
    drawn = scenario_of(config).plant.in_runs(seed=0, runs=range(16), index=0)
    np.testing.assert_allclose(np.linalg.norm(drawn, axis=0), 1)
    assert len(set(drawn[0])) == streams.GROUP
    (row,) = sovgm.run(config | {"samples": 1500, "metrics": ["nmsd", "msd"]}).summary
    assert row["msd_db"] == pytest.approx(10 * np.log10(0.01 * 8 * 0.01 / 2), abs=0.4)


def test_a_plant_from_a_file_is_a_linear_kernel():
    np.savetxt("room.csv", ROOM)
    inline = tiny(plant={"linear": ROOM}, memory={"linear": 3})
    np.testing.assert_equal(
        sovgm.run(tiny(plant={"file": "room.csv"})).curves, sovgm.run(inline).curves
    )


@pytest.mark.parametrize("poles", [0, 0.3])
def test_a_fitted_model_as_the_plant(poles):
    x, d = signals(2000)
    fit = sovgm.fit(x, d, memory=4, poles=poles)
    fit.save("fit")
    plant = scenario_of(tiny(plant={"file": "fit/model.npz"})).plant
    memory = dict(zip(("linear", "quadratic"), plant.terms.memories, strict=False))
    output = oracle.regressors(x, memory) @ plant.coefficients + fit.summary["offset"]
    np.testing.assert_allclose(output[100:], fit.predict(x)[100:], atol=0.02 if poles else 1e-9)


def test_files_are_beside_the_config_and_their_content_is_in_the_key_and_the_manifest(command):
    folder = Path("study")
    folder.mkdir()
    (folder / "c.yaml").write_text(CONFIG)
    seen = []
    for room, seed in ((ROOM, 0), (ROOM[1:], 0), (ROOM, 1)):
        np.savetxt(folder / "room.csv", room)
        speech = 3000 * np.random.default_rng(seed).standard_normal(150)
        wavfile.write(folder / "speech.wav", 8000, speech.astype(np.int16))
        command("run study/c.yaml")
        (row,) = rows(Path("results/c/summary.csv").read_text())
        files = json.loads(Path("results/c/manifest.json").read_text())["files"]
        seen.append((row["nmsd_db"], *files.values()))
    assert len({level for level, _, _ in seen}) == 3
    assert len({digest for each in seen for digest in each[1:]}) == 4
    command("check results")


def test_a_recorded_input_is_standardised_and_repeated():
    np.savetxt("speech.csv", [7, 1, 7, 1, 1, 7])
    scenario = scenario_of(tiny(input={"type": "file", "path": "speech.csv"}))
    blocks = support.blocks(scenario.input, scenario.noise, 1, range(2), 1, [4, 4])
    assert [n for x, _ in blocks for n in x[:, 1]] == [1, -1, 1, -1, -1, 1, 1, -1]


def test_a_filtered_input_is_stationary_with_unit_variance():
    keys = {"type": "filtered", "numerator": [2, 1], "denominator": [1, -0.9]}
    scenario = scenario_of(tiny(input=keys))
    ((x, _),) = support.blocks(scenario.input, scenario.noise, 1, range(8000), 1, [2])
    assert x.var(axis=1) == pytest.approx([1, 1], abs=0.05)
    # Of an ARMA(1, 1) with the pole a and the zero -b: (1 + ab)(a + b) / (1 + 2ab + b^2).
    assert np.mean(x[0] * x[1]) / x.var() == pytest.approx(1.45 * 1.4 / 2.15, abs=0.005)


def noise_of(**keys):
    scenario = scenario_of(tiny(noise=keys))
    ((_, noise),) = support.blocks(scenario.input, scenario.noise, 1, range(16), 1, [20_000])
    return noise.ravel()


@pytest.mark.parametrize(("law", "kurtosis"), [("laplace", 6), ("uniform", 1.8), ("binary", 1)])
def test_the_further_noises_and_their_impulses(law, kurtosis):
    noise = noise_of(type=law, variance=4)
    assert (noise.var(), np.mean(noise**4) / 16) == pytest.approx((4, kurtosis), rel=0.04)
    impulses = noise_of(type=law, variance=4, impulses={"probability": 0.1, "variance": 900})
    added = (impulses - noise)[impulses != noise]
    assert (len(added) / len(noise), added.var()) == pytest.approx((0.1, 900), rel=0.04)


def test_the_theory_of_drift_near_the_best_lambda(command):
    keys = {"drift": 1e-6, "lambda": [0.99, 0.995]}
    for row in sovgm.run("drift", runs=300, overrides=keys).summary:
        assert row["emse_theory_db"] == pytest.approx(row["emse_db"], abs=0.4)
    marked = rows(command("theory drift --set drift=1e-8 --format csv").stdout)
    assert [row["lambda"] for row in marked if row["best_lambda"]] == ["0.998"]
