import pickle
import threading
import warnings

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from support import tiny

import sovgm
from sovgm.output.experiments import figure_cache

pytestmark = pytest.mark.filterwarnings("ignore::sovgm.SovgmWarning")


def legend(figure):
    (key,) = figure.legends
    pairs = zip(key.get_texts(), key.legend_handles, strict=True)
    return {text.get_text(): (line.get_color(), line.get_marker()) for text, line in pairs}


def test_an_algorithm_keeps_its_colour_and_marker():
    one = legend(sovgm.run(tiny(algorithms=["rls", "gm"])).plot())
    other = legend(sovgm.run(tiny(algorithms=["gm", "rlm", "rlpn", "rls"])).plot())
    assert (one["GM"], one["RLS"]) == (other["GM"], other["RLS"])
    assert len({other[name] for name in ("GM", "RLM", "RLpN", "RLS")}) == 4


def test_close_curves_get_an_inset_and_no_line_passes_the_last_sample():
    (axes,) = sovgm.run(tiny(samples=2000, runs=16)).plot().axes
    (inset,) = axes.child_axes
    assert inset.get_xlim() == (1500, 1999)
    assert max(np.max(line.get_xdata()) for line in axes.lines) == 1999


@pytest.mark.parametrize(("name", "number"), [("table3", -45.53), ("table2", -32.27)])
def test_the_papers_numbers_are_drawn_in(name, number):
    panels = sovgm.run(name, runs=2).plot().axes
    assert any(number in line.get_xydata() for axes in panels for line in axes.lines)


def test_the_axis_names_an_unusual_mean():
    assert "mean of dB" in sovgm.run(tiny(nmsd_mean="db")).plot().axes[0].get_ylabel()


def test_a_result_shows_itself_in_a_notebook():
    result = pickle.loads(
        pickle.dumps(sovgm.run(tiny(algorithms=[{"type": "gm", "label": "<b>"}])))
    )
    assert isinstance(result.plot(), Figure)
    page = result._repr_html_()
    assert f"{result.summary[0]['nmsd_db']:.2f}" in page
    assert "&lt;b&gt;" in page
    assert "image/png" in page


def test_letters_that_the_font_lacks_are_reported_once():
    result = sovgm.run(tiny(title="滤波器"))
    with pytest.warns(sovgm.SovgmWarning, match="lacks some characters") as caught:
        result.plot().savefig("f.png")
    assert len(caught) == 1


def test_runs_in_two_threads_leave_the_callers_settings_and_warnings_alone():
    sovgm.run(tiny(), out="first")  # imports may add filters of their own
    before = dict(matplotlib.rcParams), list(warnings.filters), warnings._showwarnmsg_impl
    for _ in range(3):
        jobs = [{"config": tiny(seed=seed), "out": str(seed), "cache": False} for seed in (1, 2)]
        threads = [threading.Thread(target=sovgm.run, kwargs=job) for job in jobs]
        for step in (threading.Thread.start, threading.Thread.join):
            list(map(step, threads))
        assert (dict(matplotlib.rcParams), warnings.filters, warnings._showwarnmsg_impl) == before


@pytest.mark.filterwarnings("ignore::sovgm.SovgmWarning")
def test_a_figure_is_drawn_again_only_when_it_would_differ(monkeypatch):
    drawn, export = [], figure_cache._export
    monkeypatch.setattr(figure_cache, "_export", lambda each: drawn.append(each) or export(each))
    counts = []
    for keys in ({}, {}, {"title": "Another"}, {"seed": 2}, {"plot": {"metric": "emse"}}):
        sovgm.run(tiny(**keys), out="out", jobs=1)
        counts.append(len(drawn))
    assert counts == [1, 1, 2, 3, 4]
