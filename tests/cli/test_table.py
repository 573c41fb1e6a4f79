"""The paper's tables, against the reference values of a plain loop written apart from sovgm."""

import pytest
from support import rows

import sovgm


def column(table, name):
    return [float(row[name]) for row in table]


def test_table_ii(command):
    table = rows(command("table emse --format csv").stdout)
    assert list(table[0]) == [
        *("snr_db", "sigma", "length", "plant", "theory_db", "simulation_db"),
        *("paper_theory_db", "paper_simulation_db"),
    ]
    reference = [-36.4, -51.2, -32.6, -41.3, -20.6, -39.7]
    assert column(table, "simulation_db") == pytest.approx(reference, abs=0.3)
    assert column(table, "paper_theory_db")[2] == -32.27
    assert "stand-in" in table[4]["plant"]


def test_table_iii(command):
    table = rows(command("table sigma --format csv").stdout)
    assert list(table[0]) == ["sigma", "nmsd_db", "paper_nmsd_db"]
    reference = [-44.0, -42.9, -42.0, -41.2, -38.5, -37.3]
    assert column(table, "nmsd_db") == pytest.approx(reference, abs=0.3)


@pytest.mark.filterwarnings("ignore::sovgm.SovgmWarning")
def test_the_robust_curves_of_fig6():
    robust = sovgm.run("fig6").summary[1:]
    assert column(robust, "nmsd_db") == pytest.approx([-40.7, -43.7, -42.0], abs=0.3)


def test_table_i(command):
    *_, gm = rows(command("table complexity --format csv").stdout)
    assert (gm["multiplications"], gm["mult_L14"], gm["add_L20"]) == ("2L^2 + 5L + 3", "465", "841")
    assert float(gm["ns_L14"]) > 0


def test_a_row_that_the_paper_lacks_has_no_published_number(command):
    line = "table sigma --runs 2 --set 'algorithms.gm.sigma=[0.3, 7]' --format csv"
    assert [row["paper_nmsd_db"] for row in rows(command(line).stdout)] == ["-45.5300", ""]
