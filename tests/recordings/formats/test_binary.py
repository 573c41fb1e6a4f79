"""NumPy, MATLAB and WAV files, and formats that we do not read."""

import gzip
import struct
import sys
import wave
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat, wavfile
from support import needs

from sovgm import InputError, SovgmWarning
from sovgm.recordings import recording
from sovgm.recordings.table import Layout

X, Y = np.random.default_rng(0).integers(-32768, 32768, (2, 50)).astype(np.int16)
BOTH = np.column_stack([X, Y])


def read(*names):
    found = recording.read(list(map(Path, names)), None, None, Layout())
    return found.input.values, found.output.values


def cell(*items):
    made = np.empty(len(items), object)
    made[:] = items
    return made


def gzipped(name):
    with gzip.open(name, "wb") as file:
        np.save(file, BOTH)


SAVERS = {
    "columns.npy": lambda name: np.save(name, BOTH),
    "rows.npy": lambda name: np.save(name, BOTH.T),
    "fields.npy": lambda name: np.save(name, np.rec.fromarrays([Y, X], names="out,in")),
    "named.npz": lambda name: np.savez(name, y=Y, x=X, rate=8000),
    "unnamed.npz": lambda name: np.savez_compressed(name, X, Y),
    "vectors.mat": lambda name: savemat(name, {"y": Y[:, None], "u": X, "Ts": 0.1}),
    "struct.mat": lambda name: savemat(name, {"data": {"y": Y, "u": X}}),
    "matrix.mat": lambda name: savemat(name, {"data": BOTH.astype(float)}, format="4"),
    "cell.mat": lambda name: savemat(name, {"c": cell(X, Y, "a remark")}),
    "structs.mat": lambda name: savemat(
        name, {"s": np.rec.fromarrays([cell(Y, X), cell("out", "in")], names="values,label")}
    ),
    "samples.mat": lambda name: savemat(name, {"log": np.rec.fromarrays([Y, X], names="y,u")}),
    "packed.mat": lambda name: savemat(
        name, {"a": X, "b": Y, "gains": cell([1.0, 3.0, 2.0])}, do_compression=True
    ),
    "columns.npy.gz": gzipped,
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
    np.save("y.npy", Y[:-1])
    with pytest.warns(SovgmWarning, match=r"has 50 samples .* has 49: using the common part"):
        np.testing.assert_array_equal(read("x.wav", "y.npy"), (X[:-1], Y[:-1]))
    wavfile.write("y.wav", 16000, Y)
    with pytest.raises(InputError, match=r"8000 Hz.*16000 Hz.*--resample"):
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
        ("r.xlsx", b"PK\x03\x04", "cannot be read"),
        ("r.mat", b"Octave-1-L", "save -v7"),
        ("r.csv.gz", b"\x1f\x8b\x08", "cannot be read"),
        ("r.csv.xz", b"\xfd7zXZ", "unpack it"),
        ("r.flac", b"fLaC", "convert it to WAV"),
        ("r.parquet", b"PAR1", "to_csv"),
        ("r.bin", bytes(range(256)), "export the two signals"),
    ],
)
def test_another_format_says_how_to_export(name, content, advice):
    Path(name).write_bytes(content)
    with pytest.raises(InputError, match=advice):
        read(name)


def test_an_object_is_named_and_does_not_block_the_file():
    np.savez("r.npz", x=X, y=Y, notes=np.array({"rig": 7}))
    with pytest.warns(SovgmWarning, match="cannot read notes, which is a pickled object"):
        np.testing.assert_array_equal(read("r.npz"), (X, Y))
    savemat("r.mat", {"x": X, "y": Y, "s": {"K": sparse.eye(3).tocsc()}})
    with pytest.warns(SovgmWarning, match="cannot read s.K, which is sparse"):
        np.testing.assert_array_equal(read("r.mat"), (X, Y))


def test_rf64():
    samples = BOTH.astype("<i2").tobytes()
    sizes = b"ds64" + struct.pack("<IQQQI", 28, 72 + len(samples), len(samples), len(BOTH), 0)
    layout = b"fmt " + struct.pack("<IHHIIHH", 16, 1, 2, 8000, 32_000, 4, 16)
    unknown = b"\xff" * 4
    Path("r.wav").write_bytes(
        b"RF64" + unknown + b"WAVE" + sizes + layout + b"data" + unknown + samples
    )
    np.testing.assert_array_equal(read("r.wav"), (X, Y))


def test_a_24_bit_wav_gives_its_counts_also_when_cut_in_a_frame():
    with wave.open("r.wav", "wb") as file:
        file.setparams((2, 3, 8000, 0, "NONE", ""))
        file.writeframes(b"".join(int(v).to_bytes(3, "little", signed=True) for v in BOTH.flat))
    np.testing.assert_array_equal(read("r.wav"), (X, Y))
    Path("r.wav").write_bytes(Path("r.wav").read_bytes()[:-4])
    with pytest.warns(SovgmWarning, match="cut short; using the 49 samples"):
        np.testing.assert_array_equal(read("r.wav"), (X[:-1], Y[:-1]))


@needs("h5py")
def test_hdf5(monkeypatch):
    import h5py

    with h5py.File("r.h5", "w") as file:
        file["run/output"], file["run/input"], file["run/rate"], file["note"] = Y, X, 100, "rig"
    np.testing.assert_array_equal(read("r.h5"), (X, Y))
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(InputError, match="`hdf5` extra"):
        read("r.h5")


@needs("h5py")
def test_a_struct_array_of_matlab_7_3():
    import h5py

    with h5py.File("r.mat", "w", userblock_size=512) as file:

        def stored(name, values, kind):
            file[f"#refs#/{name}"] = np.array([values])
            file[f"#refs#/{name}"].attrs["MATLAB_class"] = np.bytes_(kind)
            return file[f"#refs#/{name}"].ref

        signals = file.create_group("scope/signals")
        signals.attrs["MATLAB_class"] = np.bytes_("struct")
        labels = [stored(name, [ord(name)], "char") for name in "yu"]
        signals["label"] = np.array([labels], h5py.ref_dtype)
        signals["values"] = np.array(
            [[stored("a", Y, "int16"), stored("b", X, "int16")]], h5py.ref_dtype
        )
        file["series"] = np.zeros((1, 6), np.uint32)
        file["series"].attrs["MATLAB_object_decode"] = 3
    with Path("r.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    with pytest.warns(SovgmWarning, match="cannot read series, which is a MATLAB object"):
        np.testing.assert_array_equal(read("r.mat"), (X, Y))
