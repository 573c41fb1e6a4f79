"""NumPy, MATLAB and WAV files, and formats that we do not read."""

from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat, wavfile

from sovgm import InputError
from sovgm.recordings import recording
from sovgm.recordings.sheet import Layout

X, Y = np.random.default_rng(0).integers(-32768, 32768, (2, 50)).astype(np.int16)
BOTH = np.column_stack([X, Y])


def read(*names):
    found = recording.read(list(map(Path, names)), None, None, Layout())
    return found.input.values, found.output.values


SAVERS = {
    "columns.npy": lambda name: np.save(name, BOTH),
    "rows.npy": lambda name: np.save(name, BOTH.T),
    "fields.npy": lambda name: np.save(name, np.rec.fromarrays([Y, X], names="out,in")),
    "named.npz": lambda name: np.savez(name, y=Y, x=X, rate=8000),
    "unnamed.npz": lambda name: np.savez_compressed(name, X, Y),
    "vectors.mat": lambda name: savemat(name, {"y": Y[:, None], "u": X, "Ts": 0.1}),
    "struct.mat": lambda name: savemat(name, {"data": {"y": Y, "u": X}}),
    "matrix.mat": lambda name: savemat(name, {"data": BOTH.astype(float)}, format="4"),
    "stereo.wav": lambda name: wavfile.write(name, 8000, BOTH),
    "float.WAV": lambda name: wavfile.write(name, 8000, BOTH.astype(np.float32)),
}


@pytest.mark.parametrize("name", SAVERS)
def test_a_format(name):
    SAVERS[name](name)
    np.testing.assert_array_equal(read(name), (X, Y))


@pytest.mark.parametrize("name", ["columns.npy", "named.npz", "vectors.mat", "stereo.wav"])
def test_a_file_cut_short(name):
    SAVERS[name](name)
    Path(name).write_bytes(Path(name).read_bytes()[:30])
    with pytest.raises(InputError, match="cannot be read"):
        read(name)


def test_two_files():
    wavfile.write("x.wav", 8000, X)
    np.save("y.npy", Y)
    np.testing.assert_array_equal(read("x.wav", "y.npy"), (X, Y))
    np.save("y.npy", Y[1:])
    with pytest.raises(InputError, match=r"has 50 samples .* has 49"):
        read("x.wav", "y.npy")
    wavfile.write("y.wav", 16000, Y)
    with pytest.raises(InputError, match="resample"):
        read("x.wav", "y.wav")


@pytest.mark.parametrize(
    ("array", "message"), [(BOTH * 1j, "complex numbers"), (BOTH.astype(object), "cannot be read")]
)
def test_arrays_that_are_refused(array, message):
    np.save("r.npy", array)
    with pytest.raises(InputError, match=message):
        read("r.npy")


@pytest.mark.parametrize(
    ("name", "content", "advice"),
    [
        ("r.xlsx", b"PK\x03\x04", "Save As, CSV"),
        ("r.mat", b"MATLAB 7.3 MAT-file", "-v7"),
        ("r.csv.gz", b"\x1f\x8b\x08", "unpack it"),
        ("r.flac", b"fLaC", "convert it to WAV"),
        ("r.parquet", b"PAR1", "to_csv"),
        ("r.bin", bytes(range(256)), "export the two signals"),
    ],
)
def test_another_format_says_how_to_export(name, content, advice):
    Path(name).write_bytes(content)
    with pytest.raises(InputError, match=advice):
        read(name)
