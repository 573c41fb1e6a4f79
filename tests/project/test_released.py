"""What the releases stored keeps opening, and gives what it gave."""

import json

import numpy as np
import pytest
from support import ROOT, signals

import sovgm

RELEASED = ROOT / "tests" / "released"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "model",
    [
        "rls",
        "rlm",
        "gm",
        "fit",
        "209ee2c/bank",
        "209ee2c/ap",
        "209ee2c/fit",
        "0a32a35/nlms",
        "0a32a35/feedback",
    ],
)
def test_a_model_goes_on_to_the_same_outputs(backend, model):
    folder, name = (RELEASED / model).parent, (RELEASED / model).name
    x, d = (signal[400:] for signal in signals(600, outliers=0.03))
    x = 5 + 2 * x if name == "fit" else x
    sovgm.VolterraFilter.load(folder / f"{name}.npz").save("migrated.npz")
    for path in (folder / f"{name}.npz", "migrated.npz"):
        f = sovgm.VolterraFilter.load(path, backend=backend)
        found = {"coefficients": [*f.coefficients, f.offset], "predicted": f.predict(x)}
        found["adapted"] = f.adapt(x, d).output
        with np.load(folder / "outputs.npz") as expected:
            for what, values in found.items():
                np.testing.assert_allclose(values, expected[f"{name}_{what}"], rtol=0, atol=1e-9)


def test_a_fit_with_one_memory_is_as_released():
    x, d = (signal[:400] for signal in signals(600, outliers=0.03))
    found = sovgm.fit(5 + 2 * x, d, memory=4).summary
    for key, value in json.loads((RELEASED / "fit.json").read_text()).items():
        if isinstance(value, float | list):
            assert found[key] == pytest.approx(value, rel=1e-6), key
        elif key not in ("sovgm", "input", "output"):
            assert found[key] == value, key


def test_its_results_pass_the_check(command):
    assert "fig6: ok" in command(f"check '{RELEASED / 'fig6'}'").stdout


@pytest.mark.parametrize(
    ("folder", "faults"),
    [
        ("own", []),
        ("hidden_lead", ["convergence_samples", "emse_theory_db"]),
        ("stale_test", ["test_mse"]),
    ],
)
def test_the_check_names_what_was_wrong_as_stored(command, folder, faults):
    release = RELEASED / "0a32a35"
    printed = command(f"check '{release / folder}' --plugin '{release / 'plugins.py'}'").stdout
    notes = [line for line in printed.splitlines() if "wrong as stored" in line]
    assert f"{folder}: ok" in printed
    assert all(any(fault in note for note in notes) for fault in faults)
