"""The code that runs is the code that the user wrote, with the settings that they gave."""

import importlib
import textwrap
from pathlib import Path

import numpy as np
import pytest
from support import tiny

import sovgm

pytestmark = pytest.mark.filterwarnings("ignore:tiny")
LMS = "return h + {mu} * (d - (h * u).sum(axis=0)) * u"


def write(path, source):
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_text("import numpy as np, sovgm, sys\n" + textwrap.dedent(source))
    return path


def lms_file(path, name, mu):
    return write(path, f"@sovgm.algorithm\ndef {name}(h, u, d, state):\n    {LMS.format(mu=mu)}")


def floors(algorithms, plugins=(), **options):
    summary = sovgm.run(tiny(algorithms=algorithms), plugins=plugins, **options).summary
    return [row["emse_db"] for row in summary]


def of_lms(*mu):
    return pytest.approx(floors([{"type": "lms", "mu": list(mu)}]), abs=1e-6)


@pytest.mark.parametrize("first", ["terms", "taps, runs"])
def test_two_children_of_one_class_are_two_algorithms(first):
    family = f"""
        class Parent:
            def __init__(self, {first}):
                self.w = np.zeros(({first},))
            def output(self, x):
                return (self.w * x).sum(axis=0)
            def update(self, x, e):
                self.w += self.step() * e * x
        @sovgm.algorithm
        class Slow(Parent):
            def step(self):
                return 0.001
        @sovgm.algorithm
        class Quick(Parent):
            def step(self):
                return 0.02
    """
    both = floors(["slow", "quick"], write("family.py", family))
    assert both == floors(["slow"]) + floors(["quick"])
    assert both[0] != both[1]


def test_settings_that_differ_in_case_alone_go_by_their_exact_names():
    seen = set()

    @sovgm.algorithm
    def recursion(h, u, d, state, P=4, p=1.0, mu=0.02):
        seen.add(("recursion", P, p, mu))
        return h

    @sovgm.rule
    def weight(e, K=3, k=0.5):
        seen.add(("weight", K, k))
        return 1 + 0 * e

    @sovgm.task
    def task(random, samples, N=2, n=0.1):
        seen.add(("task", N, n))
        return {"x": random.standard_normal(samples), "d": random.standard_normal(samples)}

    algorithms = [{"type": "recursion", "p": 1.5}, {"type": "weight", "K": 7}]
    config = {"name": "tiny", "task": {"type": "task", "n": 0.3}, "memory": 2, "runs": 2}
    sovgm.run(config | {"algorithms": algorithms, "samples": 50}, backend="numpy", jobs=1)
    assert {("recursion", 4, 1.5, 0.02), ("weight", 7, 0.5), ("task", 2, 0.3)} <= seen
    assert {each[1] for each in seen if each[0] == "recursion"} == {4}


@pytest.mark.parametrize("update", ["rls", "nlms"])
def test_what_a_weight_does_to_its_arguments_changes_nothing(backend, update):
    @sovgm.rule
    def plain(e, scale):
        return 1 / (1 + (e / 0.2) ** 2 / (1 + 2 * scale))

    @sovgm.rule
    def in_place(e, scale):
        e /= 0.2
        scale *= 2
        return 1 / (1 + e**2 / (1 + scale))

    found = floors([{"type": n, "update": update} for n in ("plain", "in_place")], backend=backend)
    assert found[0] == pytest.approx(found[1])


def test_nor_does_what_a_recursion_or_a_metric_does_to_its_own():
    @sovgm.algorithm
    def vandal(h, u, d, state):
        new = h + 0.005 * (d - (h * u).sum(axis=0)) * u
        u *= 0
        d *= 0
        return new

    @sovgm.metric
    def eraser(e, d):
        e *= 0
        return d

    config = tiny(algorithms=["vandal", "lms"], metrics=["eraser", "emse"])
    assert [row["emse_db"] for row in sovgm.run(config).summary] == pytest.approx(
        2 * floors(["lms"])
    )


@pytest.mark.parametrize("files", [["a.py"], ["a.py", "b.py"]])
def test_a_name_that_means_two_things_is_refused(files):
    lms_file("a.py", "vss", 0.02)
    second = f"\n@sovgm.algorithm\ndef VSS(h, u, d, state):\n    {LMS.format(mu=0.005)}"
    write("b.py", second)
    if len(files) == 1:
        Path("a.py").write_text(Path("a.py").read_text() + second)
    with pytest.raises(sovgm.InputError, match=r"is both vss \(.*a.py, line 2\) and VSS"):
        floors(["vss"], files)


@pytest.mark.filterwarnings("error:.*is both")
def test_a_cell_that_is_run_again_and_a_built_ins_name_are_no_clash():
    scope = {"sovgm": sovgm, "__name__": "__main__"}
    for mu in (0.002, 0.004):
        exec(f"@sovgm.algorithm\ndef ipnlms(h, u, d, state):\n    {LMS.format(mu=mu)}", scope)
        assert floors(["ipnlms"]) == of_lms(mu)


@pytest.mark.parametrize("jobs", [1, 2])
def test_each_file_imports_the_module_beside_it(jobs):
    for name, mu in (("a", 0.004), ("b", 0.001)):
        write(f"{name}/utils.py", f"MU = {mu}")
        body = f"from utils import MU\n    {LMS.format(mu='MU')}"
        write(f"{name}/alg.py", f"@sovgm.algorithm\ndef {name}(h, u, d, state):\n    {body}")
    assert floors(["a", "b"], ["a/alg.py", "b/alg.py"], jobs=jobs) == of_lms(0.004, 0.001)


def test_a_file_is_a_real_module():
    source = """
        from __future__ import annotations
        from dataclasses import dataclass
        import numpy as np, sovgm
        @sovgm.algorithm
        @dataclass
        class Mine:
            terms: int
            mu: float = 0.004
            def __post_init__(self):
                self.h = np.zeros(self.terms)
            def output(self, u):
                return self.h @ u
            def update(self, u, e):
                self.h += self.mu * e * u
    """
    Path("mine.py").write_text(textwrap.dedent(source))
    assert floors(["mine"], "mine.py") == of_lms(0.004)


@pytest.mark.parametrize(
    ("source", "keys"),
    [
        ("@sovgm.algorithm\ndef own(h, u, d, state):", {"algorithms": ["own"]}),
        ("@sovgm.rule\ndef own(e):", {"algorithms": ["own"]}),
        ("@sovgm.signal\ndef own(random, samples):", {"input": "own"}),
        ("@sovgm.plant\ndef own(random):", {"plant": "own"}),
        ("@sovgm.metric\ndef own(e):", {"metrics": ["own"]}),
        ("\nif True:", {}),
    ],
)
@pytest.mark.parametrize("statement", ["sys.exit()", "1 / 0"])
def test_whatever_it_raises_is_an_error_with_its_file_and_line(source, keys, statement):
    write("own.py", f"{source}\n    {statement}")
    with pytest.raises(
        (sovgm.InputError, sovgm.RunError), match=r"own.py, line 4: .*(SystemExit|ZeroDivision)"
    ):
        sovgm.run(tiny(**keys), plugins="own.py", backend="numpy")


def test_a_late_exit_fails_the_command(command):
    source = """
        @sovgm.algorithm
        def quits(h, u, d, state):
            state["n"] = state.get("n", 0) + 1
            if state["n"] == 150:
                sys.exit()
            return h
    """
    Path("c.yaml").write_text(str(tiny(algorithms=["quits"])))
    line = f"run c.yaml --plugin {write('quit.py', source)}"
    assert "quit.py, line 7" in command(line, status=1).stderr


@pytest.mark.parametrize("own_seed", ["np.random.seed(4); random = np.random", "random = rng(4)"])
def test_runs_that_should_differ_and_do_not_are_named(own_seed):
    source = f"""
        @sovgm.task
        def same(random, samples):
            {own_seed.replace("rng", "np.random.default_rng")}
            return {{"x": random.standard_normal(samples), "d": random.standard_normal(samples)}}
    """
    config = {"name": "tiny", "task": "same", "memory": 1, "algorithms": ["rls"], "runs": 4}
    state = np.random.get_state()
    with pytest.warns(sovgm.SovgmWarning, match="every run the same numbers.*ignores `random`"):
        sovgm.run(config | {"samples": 50}, plugins=write("same.py", source))
    np.random.set_state(state)


def test_the_users_program_goes_on_importing_its_own_modules(monkeypatch):
    write("own/settings.py", "WHOSE = 'the program'")
    write("theirs/settings.py", "WHOSE = 'the plug-in'")
    monkeypatch.syspath_prepend("own")
    floors(["mine"], lms_file("theirs/alg.py", "mine", 0.004))
    assert importlib.import_module("settings").WHOSE == "the program"
