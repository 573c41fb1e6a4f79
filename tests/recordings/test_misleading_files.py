"""Files that look like something else: those in tests/field, and another of each kind."""

import datetime
import re
import struct
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat, wavfile
from support import FIELD, needs

import sovgm
from sovgm.api import fit_recordings
from sovgm.recordings import recording, source
from sovgm.recordings.formats import arrays
from sovgm.recordings.table import Layout

pytestmark = pytest.mark.filterwarnings("ignore::sovgm.SovgmWarning")
hdf5 = needs("h5py")
X, Y = np.random.default_rng(0).standard_normal((2, 300)).round(4)


def read(name, content=None, **layout):
    if content is not None:
        Path(name).write_text(content, "utf-8")
    return recording.read([Path(name)], None, None, Layout(**layout))


def lines(template, rows=range(300)):
    return "".join(template.format(n=n, x=X[n], y=Y[n]) + "\n" for n in rows)


def assert_is_ours(found):
    np.testing.assert_allclose([found.input.values, found.output.values], [X, Y], atol=1e-3)


def octave(name, values):
    body = "".join(f" {value}\n" for value in values)
    return f"# name: {name}\n# type: matrix\n# rows: {len(values)}\n# columns: 1\n{body}\n\n"


@pytest.mark.parametrize(
    ("name", "layout", "input", "step", "records"),
    [
        ("iddata.mat", {}, "data.InputData", 0.02, 1),
        ("spice_out_first.txt", {}, "V(in)", 1e-5, 1),
        pytest.param("oct_hdf5.mat", {}, "x", None, 1, marks=hdf5),
        ("oct_handle.mat", {}, "u", None, 1),
        pytest.param("packed.nc", {}, "x", None, 1, marks=hdf5),
        ("three_runs.csv", {}, "x", 0.01, 3),
        ("three_runs.csv", {"resample": "0.01"}, "x", 0.01, 3),
        ("fall_abbrev.csv", {"resample": "10"}, "x", 10, 1),
        ("scope_over_range.csv", {}, "Channel A", 1e-4, 1),
        ("serial_monitor.txt", {}, "", 0.05, 1),
        ("historian.csv", {}, "FC-101", 60, 1),
        ("spice_stepped.txt", {}, "V(in)", 1e-5, 3),
        ("oct_cell3.mat", {}, "x", None, 1),
        ("oct_find.mat", {}, "rec.x", None, 1),
        ("unfinished.wav", {}, "left", 1 / 8000, 1),
        ("yymmdd.csv", {}, "x", 10, 1),
    ],
)
def test_a_field_file_gives_its_plant(name, layout, input, step, records):
    found = fit_recordings.signals([FIELD / name], [], [], None, None, Layout(**layout))
    summary = sovgm.fit(*map(list, zip(*found.records, strict=True)), memory=3).summary
    assert (found.origin.inputs[0].name, len(found.records)) == (input, records)
    assert found.origin.step == pytest.approx(step)
    assert summary["linear"][:2] == pytest.approx([1, 0.5], abs=0.01)
    assert summary["nmse_db"] < -39


@pytest.mark.parametrize(
    ("name", "message"),
    [
        pytest.param("order.h5", "cannot tell which", marks=hdf5),
        ("seg_rates.lvm", "different rates"),
    ],
)
def test_a_field_file_is_refused(name, message):
    with pytest.raises(sovgm.InputError, match=message):
        read(FIELD / name)


def test_a_closed_loop_gives_the_controller_as_the_manual_says():
    found = read(FIELD / "closed_loop.csv")
    assert sovgm.fit(found.input.values, found.output.values, memory=3).filter.linear[0] < -1
    assert "closed loop" in (FIELD.parent.parent / "docs/recordings.md").read_text("utf-8")


@pytest.mark.parametrize(
    "header", ["Vout,Vin", "OUT_CH,IN_CH", "speed,flow_in", "I(out),v(in)", "OutputData,a"]
)
def test_a_name_tells_the_role(header):
    assert_is_ours(read("r.csv", f"{header}\n" + lines("{y},{x}")))


@pytest.mark.parametrize(
    "header", ["routing,wind", "force,stroke (in)", "load,disp_in", "a,Spannung in V", "a,gain"]
)
def test_other_names_leave_it_to_position(header):
    assert_is_ours(read("r.csv", f"{header}\n" + lines("{x},{y}")))


@hdf5
def test_hdf5_has_an_order_only_within_a_matrix_and_may_be_packed():
    import h5py

    with h5py.File("a.h5", "w") as file:
        file["group/a"], file["group/b"] = X, Y
    with pytest.raises(sovgm.InputError, match="--input COLUMN"):
        read("a.h5")
    with h5py.File("b.h5", "w") as file:
        file["both"] = np.rint((np.column_stack([X, Y]) + 5) * 4000).astype("u2")
        file["both"].attrs.update(scale_factor=[1 / 4000], add_offset=[-5.0])
    assert_is_ours(read("b.h5"))


def test_iddata_in_milliseconds():
    savemat("r.mat", {"z": {"OutputData": Y, "InputData": X, "Ts": 5, "TimeUnit": "milliseconds"}})
    assert_is_ours(found := read("r.mat"))
    assert found.origin.step == pytest.approx(0.005)


def test_octaves_containers_keep_their_members():
    handle = "# name: f\n# type: function handle\n@<anonymous>\n@() x + y\n# length: 2\n"
    handle += octave("x", Y) + octave("y", X)
    cell = "# name: c\n# type: cell\n# ndims: 3\n 1 1 2\n" + 2 * octave("<cell-element>", [1])
    index = "# name: i\n# type: lazy_index\n" + octave("index_value", [1, 5])
    assert_is_ours(read("r.mat", octave("x", X) + cell + index + octave("y", Y) + handle))


def test_labview_segments_of_two_rates_between_commas():
    segments = (f"Delta_X,{step}\nX_Value,x,y\n" + lines(",{x},{y}") for step in (0.5, 0.25))
    with pytest.raises(sovgm.InputError, match="different rates"):
        read("r.lvm", "LabVIEW Measurement,\nSeparator,Comma\n" + "".join(segments))


@pytest.mark.parametrize("mark", ["#", "% "])
def test_comments_far_down_beside_a_column_of_text(monkeypatch, mark):
    monkeypatch.setattr(source, "PART_BYTES", 20_000)
    part = lines("ok,{x},{y}") * 20
    found = read("r.csv", f"state,x,y\n{part}{mark}ok,99,99\n{part}")
    np.testing.assert_array_equal(found.input.values, np.tile(X, 40))


def test_runs_with_captions_and_a_clock_that_starts_again():
    runs = [lines("{n};{x};{y}", range(first, first + 100)) for first in (200, 100, 0)]
    text = "ms;x;y\n" + "".join(f"Run {n}\n{run}" for n, run in enumerate(runs))
    for layout in ({}, {"resample": "1"}):
        outputs = [d for _, d in read("r.csv", text, **layout).records()]
        np.testing.assert_allclose(np.concatenate(outputs[::-1]), Y)
    assert len(read("r.csv", time="none").records()) == 1


def test_the_hour_that_daylight_saving_repeats():
    start, text = datetime.datetime(2024, 11, 3), "when,x,y\n"
    for n in range(300):
        zone, shift = ("EDT", 0) if n < 120 else ("EST", 60)
        stamp = start + datetime.timedelta(minutes=n - shift)
        text += f"{stamp:%m/%d/%Y %H:%M} {zone},{X[n]},{Y[n]}\n"
    assert_is_ours(read("r.csv", text, resample="1min"))


def test_dates_with_a_short_year_first():
    stamps = [datetime.datetime(2023, 1, 28) + datetime.timedelta(hours=n) for n in range(300)]
    text = "".join(f"{s:%y/%m/%d %H:%M};{x};{y}\n" for s, x, y in zip(stamps, X, Y, strict=True))
    assert read("r.csv", text).origin.step == 3600


def test_a_serial_monitor_with_tabs_and_a_header():
    assert_is_ours(read("r.txt", "10:00:00.000 -> y\tx\n" + lines("10:00:01.{n:03} -> {y}\t{x}")))


def test_names_above_a_row_of_unusual_units():
    rows = lines("2024-01-01 00:00:00.{n:03};{x};{y}")
    assert read("r.csv", f"Tag;FI1;TI2\nUnits;NM3;DEGC\n{rows}").input.column.name == "FI1"


def test_an_infinite_reading_between_semicolons_is_a_gap():
    found = read("r.csv", "x;y\n" + lines("{x};{y}") + "1;-∞\n" + lines("{x};{y}"))
    assert np.flatnonzero(np.isnan(found.output.values)).tolist() == [300]


def test_skipping_rows_is_advised_only_where_it_works():
    with pytest.raises(sovgm.InputError) as refusal:
        read("r.csv", "1,2\n3,4\n5,volts\n" + lines("{x},{y}"))
    skipped = int(re.search(r"--skip-rows (\d+)", str(refusal.value))[1])
    assert_is_ours(read("r.csv", skip_rows=skipped))
    with pytest.raises(sovgm.InputError, match=r"for a gap\.$"):
        read("r.csv", lines("{x},{y}") + "5,volts\n" + lines("{x},{y}"))


def test_a_float_wav_that_was_not_closed():
    wavfile.write("r.wav", 8000, np.column_stack([X, Y]).astype("f4"))
    content = bytearray(Path("r.wav").read_bytes())
    for at in (4, content.index(b"data") + 4):
        struct.pack_into("<I", content, at, 0)
    Path("r.wav").write_bytes(content + b"\1")
    assert_is_ours(read("r.wav"))


def test_the_limit_on_numbers_holds_for_arrays(monkeypatch):
    monkeypatch.setattr(arrays, "MOST_NUMBERS", 999)
    np.save("r.npy", np.zeros((100, 10), "i2"))
    with pytest.raises(sovgm.InputError, match="limit of 999 numbers"):
        read("r.npy")
