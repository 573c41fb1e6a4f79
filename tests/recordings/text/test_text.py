"""Text files as people save them: each gives the clean file's result, or names the cause."""

import gzip
import re
import warnings
from pathlib import Path

import numpy as np
import pytest

from sovgm import InputError, SovgmWarning
from sovgm.recordings import recording
from sovgm.recordings.table import Layout

X, Y = np.random.default_rng(0).normal(0, 30, (2, 40)).round(2)
ROWS = [f"{x:.2f},{y:.2f}" for x, y in zip(X, Y, strict=True)]
BODY = "\n".join(ROWS) + "\n"
CLEAN = "Flow,Temp\n" + BODY


def read(content, input=None, output=None, **layout):
    Path("r.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    found = recording.read([Path("r.csv")], input and [input], output, Layout(**layout))
    return found.input.values, found.output.values


def each_row(template, header):
    rows = (template.format(*row.split(","), n=n) for n, row in enumerate(ROWS))
    return "\n".join([header, *rows]) + "\n"


def with_row(number, row):
    return "\n".join(["Flow,Temp", *ROWS[:number], row, *ROWS[number + 1 :]])


SAME = {
    **{
        encoding: ("Réglage à 20 °C\n" + CLEAN).encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "mac-roman")
    },
    "a mark before the header": CLEAN.encode("utf-8-sig"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled cr": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "bars": CLEAN.replace(",", "|"),
    "padded": CLEAN.replace(",", " , "),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas between tabs": CLEAN.replace(",", "\t").replace(".", ","),
    "decimal commas between spaces": CLEAN.replace(",", " ").replace(".", ","),
    "quoted decimal commas": each_row('"{}","{}"', "Flow,Temp").replace(".", ","),
    "a declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "upper case": CLEAN.upper(),
    "units in the names": "Flow (l/s),Temp [°C]\n" + BODY,
    "a unit row": "Flow,Temp\nl/s,°C\n" + BODY,
    "a row of dashes": "Flow,Temp\n-,-\n" + BODY,
    "title rows": "Rig 7, test 12\nRate,100\n\n" + CLEAN,
    "comments": "# made by a rig\n" + CLEAN.replace(ROWS[9], f"% valve opened\n{ROWS[9]}"),
    "a commented header": "# Flow,Temp\n" + BODY,
    "a repeated header": CLEAN.replace(ROWS[9], f"Flow,Temp\n{ROWS[9]}"),
    "a footer": CLEAN + "End of export\n",
    "empty rows around": "\n\nFlow,Temp\n\n" + BODY + "\n,\n\n",
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "dates": each_row("2024-03-01 12:00:{n:02},{},{}", "When,Flow,Temp"),
    "an index": each_row("{n},{},{}", ",Flow,Temp"),
    "remarks": each_row('{},{},"fine, so far"', "Flow,Temp,Remark"),
    "remarks of two lines": each_row('{},{},"one\nand 2"', "Flow,Temp,Remark"),
    "unicode minus": CLEAN.replace("-", "−"),
    "full-width digits": CLEAN.translate(str.maketrans("0123456789.-", "０１２３４５６７８９．－")),
    "negatives in brackets": re.sub(r"-([\d.]+)", r"(\1)", CLEAN),
    "negatives in brackets, between spaces": re.sub(r"-([\d.]+)", r"(\1)", CLEAN).replace(",", " "),
    "trailing minus": re.sub(r"-([\d.]+)", r"\1-", CLEAN).replace(",", ";").replace(".", ","),
    "row numbers as R writes them": "Flow Temp\n"
    + "".join(f'"{n}" {x} {y}\n' for n, x, y in zip(range(1, 41), X, Y, strict=True)),
    "gzipped": gzip.compress(CLEAN.encode()),
    "exponents": each_row("{}E+00,{}d0", "Flow,Temp"),
}


@pytest.mark.parametrize("names", [(None, None), ("flow", "TEMP")], ids=["unasked", "by name"])
@pytest.mark.parametrize("kind", SAME)
def test_a_variant_gives_the_clean_result(kind, names):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        np.testing.assert_array_equal(read(SAME[kind], *names), (X, Y))


def test_no_header_and_columns_by_number():
    np.testing.assert_array_equal(read(BODY), (X, Y))
    np.testing.assert_array_equal(read(BODY, "2", "1"), (Y, X))


def test_the_usual_names_tell_the_roles():
    np.testing.assert_array_equal(read("y,u\n" + BODY), (Y, X))


@pytest.mark.parametrize("row", [0, 7, 39])
@pytest.mark.parametrize("gap", ["", "NaN", "#N/A", "inf"])
def test_a_gap_keeps_its_place(row, gap):
    with pytest.warns(SovgmWarning, match=f"1 missing value.* first at sample {row}"):
        x, y = read(with_row(row, f"{gap},{Y[row]}"))
    np.testing.assert_array_equal((x, y), (np.where(np.arange(40) == row, np.nan, X), Y))


def test_an_empty_row_is_reported_and_can_be_a_gap():
    with pytest.warns(SovgmWarning, match="line 9.*--empty-rows gap"):
        np.testing.assert_array_equal(read(with_row(7, ""))[0], np.delete(X, 7))
    with pytest.warns(SovgmWarning, match="first at sample 7"):
        assert len(read(with_row(7, ""), empty_rows="gap")[0]) == 40


def test_an_empty_line_in_one_of_two_files_is_a_gap():
    Path("x.txt").write_text("\n".join(map(str, X)))
    Path("y.txt").write_text("\n".join("" if n == 5 else str(y) for n, y in enumerate(Y)))
    with pytest.warns(SovgmWarning, match="first at sample 5"):
        found = recording.read([Path("x.txt"), Path("y.txt")], None, None, Layout())
    np.testing.assert_array_equal(found.output.values[6:], Y[6:])


@pytest.mark.parametrize("row", [0, 7, 39])
@pytest.mark.parametrize("cells", ["1.5x,2.5", "1.5,1.5x"])
def test_a_bad_cell_is_never_dropped(row, cells):
    with pytest.raises(InputError, match=f"line {row + 2}, column .: found '1.5x'"):
        read(with_row(row, cells))


def test_thousands_or_decimals():
    text = "x\ty\n" + "".join(f"{(n - 1) % 7 + 1},250\t{n % 5 + 1},500\n" for n in range(1, 30))
    with pytest.raises(InputError, match=r"line 2, column 1: '1,250'.*--decimal"):
        read(text)
    assert read(text, decimal=",")[0][0] == 1.25
    assert read(text, decimal=".")[0][0] == 1250


@pytest.mark.parametrize(
    ("content", "names", "message"),
    [
        (CLEAN.replace(".", ","), (), "2 names stand above 4 columns"),
        (with_row(7, "1,2,3"), (), "line 9: found 3 cells, expected 2"),
        (with_row(7, "1").replace(",", " "), (), "write NaN for a gap"),
        (each_row("{0},{1},{0}", "a,b,c"), (), "Give --input COLUMN and --output COLUMN"),
        (CLEAN, ("Flwo", "Temp"), "did you mean 'Flow'?"),
        (CLEAN, ("0", "1"), "columns count from 1"),
        (CLEAN, ("1", "flow"), "the same column"),
        (BODY, ("Flow", "Temp"), "no header names the columns"),
        ("Flow,Temp\n", (), "found no rows of numbers"),
    ],
)
def test_what_cannot_be_read_is_explained(content, names, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(content, *names)
