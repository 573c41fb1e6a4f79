"""`@sovgm.algorithm`."""

import pickle
import subprocess
import sys
from collections import deque
from pathlib import Path

import numpy as np
import oracle
import pytest
import support
from support import PLANT, rows, signals, tiny

import sovgm
from sovgm.config import loader
from sovgm.plugins import loading as plugin_loading

pytestmark = pytest.mark.filterwarnings("ignore:tiny")

PLUGIN = """import numpy as np
import sovgm

@sovgm.algorithm
def leaky(h, u, d, state, mu=0.01, leak=0.5):
    e = d - (h * u).sum(axis=0)
    return (1 - mu * leak) * h + mu * e * u

@sovgm.algorithm
def proportionate(h, u, d, state, mu=0.5):
    state["size"] = 0.5 * state.get("size", 0) + 0.5 * np.abs(h)
    gains = state["size"] + 0.05
    return h + mu * (d - (h * u).sum(axis=0)) * gains * u / (0.01 + (gains * u * u).sum(axis=0))
"""


def literal(name, x, d):
    h, size, history = np.zeros(14), np.zeros(14), []
    for u, target in zip(oracle.regressors(x, 4), d, strict=True):
        size = (size + np.abs(h)) / 2
        e, gains = target - u @ h, size + 0.05
        if name == "leaky":
            h = 0.995 * h + 0.01 * e * u
        else:
            h = h + 0.5 * e * gains * u / (0.01 + u @ (gains * u))
        history.append(h)
    return np.array(history)


@pytest.fixture(autouse=True)
def mine():
    Path("mine.py").write_text(PLUGIN)
    plugin_loading.load(Path("mine.py"))


@pytest.mark.parametrize("name", ["leaky", "proportionate"])
def test_it_sees_the_true_h_across_a_change_beside_a_built_in(backend, name):
    config = tiny(algorithms=[name, "gm"], runs=3, samples=400, change={"at": 300, "gain": -2})
    scenario = loader.load(config).curves[0].scenario
    ((x, noise),) = support.blocks(scenario.input, scenario.noise, 1, range(3), 1, [400])
    plants = np.where(np.arange(400)[:, None] < 300, PLANT, -2 * PLANT)
    norms = []
    for run in range(3):
        d = np.sum(oracle.regressors(x[:, run], 4) * plants, axis=1) + noise[:, run]
        norms.append(np.linalg.norm(literal(name, x[:, run], d) - plants, axis=1))
    expected = 20 * np.log10(np.mean(norms, axis=0) / np.linalg.norm(plants, axis=1))
    result = sovgm.run(config, backend=backend, jobs=2)
    np.testing.assert_allclose(result.curves[f"{name}:nmsd_db"], expected, atol=1e-8)


def test_in_a_stream_with_its_state_saved(backend):
    x, d = signals(200)
    f = sovgm.VolterraFilter(4, "proportionate", backend=backend)
    for pair in zip(x[:50], d[:50], strict=True):
        f.adapt(*pair)
    f.save("m.npz")
    f = sovgm.VolterraFilter.load("m.npz")
    f.adapt(x[50:], d[50:])
    np.testing.assert_allclose(f.coefficients, literal("proportionate", x, d)[-1], atol=1e-12)


def test_a_state_that_cannot_be_saved_is_named():
    @sovgm.algorithm
    def keeper(h, u, d, state, length=3):
        state.setdefault("past", deque(maxlen=length)).append(u)
        return h

    f = sovgm.VolterraFilter(2, "keeper", length=2)
    f.adapt(1, 1)
    with pytest.raises(sovgm.InputError, match=r"state\['past'\] is a deque"):
        f.save("m.npz")


def test_sweeps_the_cache_and_check(command):
    line = "run fig6 --plugin mine.py --runs 4 --set 'algorithms={type: leaky, leak: [0, 1]}'"
    command(line)
    assert [row["leak"] for row in rows(Path("results/fig6/summary.csv").read_text())] == ["0", "1"]
    assert "Reused" not in command(line).stderr
    command("check --plugin mine.py")
    Path("mine.py").write_text(PLUGIN.replace("mu * e * u", "mu * np.sign(e) * u"))
    assert "Reused" not in command(line).stderr


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "(h * u).sum(axis=0)\n    return (",
            "h @ u\n    return (",
            "line 6: leaky fails: ValueError",
        ),
        ("return (1 - mu", "(1 - mu", "line 4: leaky returns nothing, expected the new h"),
        ("* h + mu * e * u", "* e", "line 4: leaky returns float64 of shape (3,)"),
        ("(h * u).sum(axis=0)\n    return (", "(h * u).sum()\n    return (", "need axis=0"),
        ("d, state, mu=0.01", "d, mu=0.01", "line 4: algorithm leaky: expected the arguments"),
    ],
)
def test_a_mistake_names_its_file_and_line(command, old, new, message):
    Path("mine.py").write_text(PLUGIN.replace(old, new))
    errors = command("run fig6 --plugin mine.py --set algorithms=leaky", status=2).stderr
    assert "mine.py, line" in errors
    assert message in errors


def test_a_mistake_in_mid_run_does_too(command):
    late = "    state['n'] = state.get('n', 0) + 1\n    assert state['n'] < 99\n    return ("
    Path("mine.py").write_text(PLUGIN.replace("    return (", late))
    line = "run fig6 --plugin mine.py --set algorithms=leaky --jobs 2"
    assert "mine.py, line 8: leaky fails" in command(line, status=1).stderr


@pytest.mark.parametrize("name", ["leaky", "cauchy"])
def test_a_filter_from_a_plugin_file_can_be_pickled(backend, name):
    Path("rule.py").write_text(
        "import sovgm\n@sovgm.rule\ndef cauchy(e):\n    return 1 / (1 + e * e)"
    )
    plugin_loading.load(Path("rule.py"))
    f = sovgm.VolterraFilter(4, name, backend=backend)
    f.adapt(*signals(50))
    f.adapt(1.0, 1.0)
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).adapt(1.0, 2.0).error)"
    done = subprocess.run([sys.executable, "-c", code], input=pickle.dumps(f), capture_output=True)
    assert float(done.stdout) == pytest.approx(f.adapt(1.0, 2.0).error)


def test_a_released_rule_may_keep_names_that_are_now_built_in():
    @sovgm.rule
    def gmcc(e, mu=2.0, update=1.0, poles=1.0):
        return mu * update * poles + 0 * e

    assert (
        sovgm.VolterraFilter(2, "gmcc", mu=3, update=5, poles=7, backend="numpy").adapt(1, 1).weight
        == 105
    )
    (row,) = sovgm.run(tiny(algorithms=[{"type": "gmcc", "mu": 1, "update": 1}])).summary
    assert row["nmsd_db"] == pytest.approx(sovgm.run(tiny()).summary[0]["nmsd_db"])
