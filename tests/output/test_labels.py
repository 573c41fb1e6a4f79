"""A user's label stays text wherever it is shown."""

import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text
from support import contents, rows, tiny

import sovgm
from sovgm.output.tables import render

pytestmark = pytest.mark.filterwarnings("ignore::sovgm.SovgmWarning")


@pytest.mark.parametrize(
    ("format", "label", "shown"),
    [
        ("latex", "5% of $x_1 & y", r"5\% of \$x\_1 \& y"),
        ("latex", r"\input{a}", r"\textbackslash{}input\{a\}"),
        ("markdown", "a|b $c$ _d_ <i>", r"a\|b \$c\$ \_d\_ \<i\>"),
        ("csv", "=1+1", "'=1+1"),
        ("csv", 'a,"b"', '"a,""b"""'),
        ("text", "1e3", "1e3"),
    ],
)
def test_in_a_table(format, label, shown):
    assert shown in render([{"label": label, "nmsd_db": -1.0}], format)


def test_in_the_figure_and_the_files(monkeypatch):
    drawn, save = [], Figure.savefig

    def spy(figure, *arguments, **options):
        save(figure, *arguments, **options)
        drawn.extend(figure.findobj(Text))

    monkeypatch.setattr(Figure, "savefig", spy)
    labels = ["_first", r"$\broken{$ 5%", "=nan"]
    algorithms = [{"type": "gm", "label": label} for label in labels]
    sovgm.run(tiny(title="$1 to $2", algorithms=algorithms), out="out")
    shown = {text.get_text().strip() for text in drawn}
    assert {text.replace("$", r"\$") for text in [*labels, "$1 to $2"]} <= shown
    files = {name: rows(text.decode()) for name, text in contents("out/tiny", "*.csv").items()}
    assert [row["label"] for row in files["summary.csv"]] == [*labels[:2], "'=nan"]
    assert "'=nan:nmsd_db" in files["curves.csv"][0]
