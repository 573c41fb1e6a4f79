"""`sovgm predict --out`."""

from pathlib import Path

import numpy as np
import pytest
from scipy.io import wavfile
from support import FIELD, rows

import sovgm


@pytest.fixture
def doubler():
    f, x = sovgm.VolterraFilter({"linear": 1}, "rls", zeta=1e-9), np.array([1.0, -1, 2])
    f.adapt(x, 2 * x)
    f.save("m.npz")
    return f


@pytest.mark.parametrize(("name", "clock"), [("three_runs.csv", "t"), ("fall_abbrev.csv", "time")])
def test_csv_keeps_the_time_column_and_every_digit(command, doubler, name, clock):
    printed = rows(command(f"predict m.npz {FIELD / name}").stdout)
    command(f"predict m.npz {FIELD / name} --out p.csv")
    command(f"predict m.npz {FIELD / name} --out p.npy")
    written, source = rows(Path("p.csv").read_text()), rows((FIELD / name).read_text())
    expected = doubler.predict([float(row["x"]) for row in source]).tolist()
    assert list(printed[0]) == ["sample", "prediction"]
    for found in (printed, written):
        assert [float(row["prediction"]) for row in found] == expected
    assert np.load("p.npy").tolist() == expected
    kind = float if clock == "t" else str
    assert [kind(row[clock]) for row in written] == [kind(row[clock]) for row in source]


def test_a_sound_comes_out_at_its_level_and_rate(command):
    x = np.random.default_rng(0).integers(-9000, 9000, 500).astype("i2")
    wavfile.write("in.wav", 8000, x)
    wavfile.write("out.wav", 8000, (x / 2**14).astype("f4"))
    command("fit in.wav out.wav --memory 1 --out fit")
    assert "Warning" not in command("predict fit in.wav --out p.wav").stderr
    rate, sound = wavfile.read("p.wav")
    assert rate == 8000
    np.testing.assert_allclose(sound, x / 2**14, atol=1e-5)
    wavfile.write("loud.wav", 8000, 3 * x)
    assert "will clip" in command("predict fit loud.wav --out p.wav").stderr


@pytest.mark.parametrize(
    ("out", "message"),
    [("p.txt", "ends in .csv"), ("x.npy", "would overwrite"), ("p.wav", "needs a rate")],
)
def test_a_file_that_cannot_be_written(command, doubler, out, message):
    np.save("x.npy", np.random.default_rng(0).standard_normal(50))
    assert message in command(f"predict m.npz x.npy --out {out}", status=2).stderr
