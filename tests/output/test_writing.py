"""Files are replaced as a set."""

import os
import signal
from pathlib import Path

import pytest
from support import contents

import sovgm

LINE = "run fig6 --runs 2 --set samples=600"


@pytest.mark.parametrize("hard_links", [True, False])
@pytest.mark.parametrize("held", ["manifest.json", "summary.csv", "fig6.pdf"])
def test_a_file_held_open_leaves_the_old_set_whole(command, monkeypatch, held, hard_links):
    def refuse(*_):
        raise PermissionError(13, "Permission denied")

    command(LINE)
    Path("results/fig6/curves.csv").unlink()
    before, replace = contents("results"), Path.replace
    monkeypatch.setattr(
        Path, "replace", lambda new, old: (refuse if old.name == held else replace)(new, old)
    )
    if not hard_links:
        monkeypatch.setattr(os, "link", refuse)
    assert f"{held}: Permission denied" in command(f"{LINE} --seed 2", status=1).stderr
    assert contents("results") == before


def test_saving_in_embedded_python_whose_signal_handler_is_the_hosts(monkeypatch):
    def hosts(number, handler):
        if handler is None:
            raise TypeError("signal handler must be a callable object")

    monkeypatch.setattr(signal, "getsignal", lambda number: None)
    monkeypatch.setattr(signal, "signal", hosts)
    sovgm.VolterraFilter(3).save("m.npz")
    assert sovgm.VolterraFilter.load("m.npz").memory == 3
