from pathlib import Path

import numpy as np
import pytest
from support import rows, signals

import sovgm


def predictions(command, line):
    table = rows(command(f"predict {line}").stdout)
    return np.array([[float(cell or "nan") for cell in row.values()] for row in table]).T


def test_it_applies_the_fits_column_delay_and_decimation(command):
    x, d = signals(1000, noise=0)
    table = np.c_[np.roll(d, 5), x].repeat(3, axis=0)
    np.savetxt("r.csv", table, delimiter=",", header="level,pump", comments="")
    command("fit r.csv --input pump --memory 4 --delay 5 --decimate 3 --out fit")
    samples, values = predictions(command, "fit r.csv")
    np.testing.assert_array_equal(samples, np.arange(0, 3000, 3))
    np.testing.assert_allclose(values[8:], d[3:-5], atol=1e-5)


def test_a_saved_filter_and_a_gap(command):
    x, d = signals(300)
    stream = sovgm.VolterraFilter(4, backend="numpy")
    stream.adapt(x, d)
    stream.save("model.npz")
    x[100] = np.nan
    np.save("x.npy", x)
    _, values = predictions(command, "model.npz x.npy")
    np.testing.assert_array_equal(values, stream.predict(x))
    assert np.flatnonzero(np.isnan(values)).tolist() == [100, 101, 102, 103]


@pytest.mark.parametrize(("model", "message"), [("x.csv", "not a sovgm model"), ("no", "be read")])
def test_a_wrong_model(command, model, message):
    Path("x.csv").write_text("1\n2\n")
    assert message in command(f"predict {model} x.csv", status=2).stderr
