"""What release 680e6e5 stored keeps opening, and gives what it gave."""

import json

import numpy as np
import pytest
from support import ROOT, signals

import sovgm

RELEASED = ROOT / "tests" / "released"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["rls", "rlm", "gm", "fit"])
def test_a_model_goes_on_to_the_same_outputs(backend, name):
    x, d = (signal[400:] for signal in signals(600, outliers=0.03))
    x = 5 + 2 * x if name == "fit" else x
    sovgm.VolterraFilter.load(RELEASED / f"{name}.npz").save("migrated.npz")
    for path in (RELEASED / f"{name}.npz", "migrated.npz"):
        f = sovgm.VolterraFilter.load(path, backend=backend)
        found = {"coefficients": [*f.coefficients, f.offset], "predicted": f.predict(x)}
        found["adapted"] = f.adapt(x, d).output
        with np.load(RELEASED / "outputs.npz") as expected:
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
