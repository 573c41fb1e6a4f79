"""Configs as people type and save them."""

from pathlib import Path

import pytest
from support import ROOT

from sovgm import SovgmWarning
from sovgm.config import loader

pytestmark = pytest.mark.filterwarnings("error")

FIG6 = (ROOT / "configs" / "fig6.yaml").read_text("utf-8")


def loaded(content):
    Path("c.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return loader.load("c.yaml").config


@pytest.mark.parametrize(
    ("usual", "typed"),
    [
        ("runs: 300", "runs: 3e2"),
        ("samples: 3000", "samples: 3.0e3"),
        ("samples: 3000", "samples: 3_000"),
        ("sigma: 0.3", "sigma: 3e-1"),
        ("sigma: 0.3", "sigma: 3e−1"),
        ("sigma: 0.3", 'sigma: "0.3"'),
        ("sigma: 0.3", "sigma: .3"),
        ("sigma: 0.3", "σ: 3/10"),
        ("gamma: 1/15", "γ: 1 / 15"),
        ("alpha: 1.25", "α: 1.25"),
        ("lambda: 0.99", "λ: 0.99"),
        ("lambda: 0.99", "Lambda:\u00a00.99"),
        ("steady_state:", "Steady-State:"),
        ("type: gm", "Type: Geman-McClure"),
        ("{type: rls}", "SOV-RLS"),
        ("type: stable", "type: Alpha-Stable"),
        ("plant: lu2016", "plant: LU2016"),
        ("input: {type: white}", "input: white"),
        ("input: {type: white}", ""),
        ("seed: 1", "seed: 01"),
        ("true}", "true}\n---"),
    ],
)
def test_another_spelling(usual, typed):
    assert usual in FIG6
    assert loaded(FIG6.replace(usual, typed)) == loaded(FIG6)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_another_encoding(encoding, ending):
    text = "# Müller’s µ\n" + FIG6
    assert loaded(text.replace("\n", ending).encode(encoding)) == loaded(text)


def test_a_title_in_a_code_page_is_a_guess():
    with pytest.warns(SovgmWarning, match="line 4: the file is not UTF-8.*Écart"):
        config = loaded(FIG6.replace("title: NMSD", "title: Écart").encode("cp1252"))
    assert config["title"].startswith("Écart")


def test_a_block_pasted_from_markdown():
    assert loaded(f"```yaml\n{FIG6}```\n") == loaded(FIG6)


def test_a_comment_in_any_code_page():
    assert loaded("# Шум\n".encode("cp1251") + FIG6.encode()) == loaded(FIG6)


def test_a_stray_byte_leaves_the_rest_as_utf_8():
    text = FIG6.replace("sigma: 0.3", "σ: 0.3")
    assert loaded("# café\n".encode("cp1252") + text.encode()) == loaded(FIG6)


def test_a_minus_pasted_from_a_pdf():
    config = loaded(FIG6.replace("lu2016", "{linear: [−0.78, –1.48], quadratic: [1e−3, 0, 0]}"))
    assert config["plant"] == {"linear": [-0.78, -1.48], "quadratic": [0.001, 0, 0]}


def test_an_empty_title_is_no_title():
    assert "title" not in loaded(FIG6.replace("title: NMSD in alpha-stable noise", "title:"))


def test_anchors_and_merges():
    config = loaded(
        "plant: lu2016\nnoise: {type: gaussian, snr: 20}\n"
        "algorithms: [&a {type: gm, sigma: 2}, {<<: *a, lambda: 0.9}]"
    )
    assert config["algorithms"][1] == {"type": "gm", "sigma": 2, "lambda": 0.9}
    assert config["name"] == "c"
