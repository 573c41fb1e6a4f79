"""Long texts are read a block at a time, to the same result; and the limits on size."""

import gzip
import zipfile
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from sovgm import InputError, SovgmWarning
from sovgm.recordings import recording, source
from sovgm.recordings.formats import arrays, matlab
from sovgm.recordings.table import Layout
from sovgm.recordings.text import block_parser

X, Y = np.random.default_rng(0).normal(0, 30, (2, 12_000)).round(3)
LINES = [f"{n},{x},{y}" for n, (x, y) in enumerate(zip(X, Y, strict=True))]


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(source, "PART_BYTES", 40_000)


def text(**changed):
    lines = [changed.get(f"line{n}", line) for n, line in enumerate(["n,x,y", *LINES], 1)]
    return "\n".join(lines) + "\n"


def read(content, name="r.csv"):
    if content is not None:
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    found = recording.read([Path(name)], None, None, Layout())
    return found.input.values, found.output.values


PLAIN = {
    "commas": text(),
    "spaces": text().replace(",", "  "),
    "decimal commas": text().replace(",", ";").replace(".", ","),
    "quoted, with a footer": '"' + text().replace(",", '","').replace("\n", '"\n"') + 'End"\n',
    "utf-16 and crlf": text().replace("\n", "\r\n").encode("utf-16"),
    "cr": text().replace("\n", "\r"),
    "gzip": gzip.compress(text().encode()),
    "clock times": "t,x,y\n"
    + "".join(f"{n // 3600}:{n // 60 % 60}:{n % 60},{X[n]},{Y[n]}\n" for n in range(len(X))),
}


@pytest.mark.parametrize("kind", PLAIN)
def test_the_compiled_parser_reads_all_but_the_ends(kind, monkeypatch):
    by_cell, calls = block_parser.BlockParser._by_cell, []
    monkeypatch.setattr(
        block_parser.BlockParser, "_by_cell", lambda *a: calls.append(1) or by_cell(*a)
    )
    np.testing.assert_array_equal(read(PLAIN[kind]), (X, Y))
    assert len(calls) == 2


@pytest.mark.parametrize(
    "content",
    [
        text(line6000=f"# valve opened\nn,x,y\n{LINES[5998]}"),
        text().replace("\n", ',"one\nand 2"\n'),
        text(line6000=LINES[5998].replace("-", "−")),
    ],
    ids=["a comment and a header", "remarks of two lines", "another spelling"],
)
def test_odd_rows_far_down(content):
    np.testing.assert_array_equal(read(content), (X, Y))


@pytest.mark.parametrize("gap", ["", "NA", "missing"])
def test_a_gap_far_down(gap):
    with pytest.warns(SovgmWarning, match="1 missing value.* sample 5998"):
        x, y = read(text(line6000=f"5998,{gap},{Y[5998]}"))
    np.testing.assert_array_equal((np.delete(x, 5998), y[:-1]), (np.delete(X, 5998), Y[:-1]))


@pytest.mark.parametrize(
    ("line", "message"),
    [("5998,1.5x,2", "line 6000, column 2: found '1.5x'"), ("5998,1,5,2", "line 6000: found 4")],
)
def test_a_fault_far_down_has_its_line(line, message):
    with pytest.raises(InputError, match=message):
        read(text(line6000=line))


def test_the_unpacked_size_is_limited(monkeypatch):
    for module in (source, arrays, matlab):
        monkeypatch.setattr(module, "MOST_BYTES", 100_000)
    zeros = np.zeros((2, 20_000))
    np.savez_compressed("r.npz", zeros)
    savemat("r.mat", {"s": {"data": zeros}}, do_compression=True)
    Path("r.csv.gz").write_bytes(gzip.compress(b"0,0\n" * 100_000))
    with zipfile.ZipFile("r.xlsx", "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("[Content_Types].xml", " " * 200_000)
    for name in ("r.npz", "r.mat", "r.csv.gz", "r.xlsx"):
        with pytest.raises(InputError, match="over the limit of 100,000 bytes, unpacked"):
            read(None, name)


def test_the_lines_are_limited(monkeypatch):
    monkeypatch.setattr(source, "MOST_SAMPLES", 10_000)
    with pytest.raises(InputError, match="over the limit of 10,000 lines"):
        read(text())
