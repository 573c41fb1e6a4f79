import os
import sys

import numpy as np
import pytest
from support import contents, needs_numba, process, tiny

import sovgm
from sovgm import backends


@needs_numba
@pytest.mark.filterwarnings("ignore::sovgm.SovgmWarning")
@pytest.mark.parametrize("config", ["fig6", "tracking", "table2"])
def test_back_ends_agree(config):
    a, b = (sovgm.run(config, runs=20, backend=name, jobs=1) for name in ("numpy", "numba"))
    for column, values in a.curves.items():
        np.testing.assert_allclose(b.curves[column], values, rtol=0, atol=0.001)


@needs_numba
@pytest.mark.filterwarnings("ignore::sovgm.SovgmWarning")
def test_back_ends_agree_on_a_long_filter():
    config = tiny(memory=16, algorithms=["rlm"], runs=3, samples=400)
    a, b = (sovgm.run(config, backend=name, jobs=1) for name in ("numpy", "numba"))
    np.testing.assert_allclose(a.curves["RLM:nmsd_db"], b.curves["RLM:nmsd_db"], rtol=0, atol=0.001)


@needs_numba
def test_compiled_code_is_cached_and_a_damaged_copy_does_no_harm(tmp_path):
    folder = tmp_path / "compiled"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder), "NUMBA_DEBUG_CACHE": "1"}
    line = ("table", "sigma", "--runs", "2", "--backend", "numba", "--force", "--jobs", "1")
    assert "data saved" in process(*line, env=environment).stdout
    second = process(*line, env=environment).stdout
    assert "data loaded" in second
    assert "data saved" not in second
    for name in contents(folder):
        (folder / name).write_bytes(b"damaged")
    assert process(*line, env=environment).stdout.splitlines()[-1] == second.splitlines()[-1]


@needs_numba
def test_nowhere_to_cache_compiled_code(monkeypatch):
    from numba.core.caching import CacheImpl

    @sovgm.rule
    def uncached(e):
        return 0.25 + 0 * e

    monkeypatch.setattr(CacheImpl, "_locator_classes", [])
    assert sovgm.VolterraFilter(2, "uncached", backend="numba").adapt(1, 1).weight == 0.25


def test_a_small_job_never_loads_the_compiler(monkeypatch):
    asked, load = [], backends.load
    monkeypatch.setattr(backends, "load", lambda name, *a: asked.append(name) or load(name, *a))
    sovgm.run(tiny())
    assert set(asked) == {"numpy"}


def test_numba_asked_for_but_absent(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "sovgm.compiled.engine", None)
    assert "sovgm[fast]" in command("run fig6 --backend numba", status=2).stderr
