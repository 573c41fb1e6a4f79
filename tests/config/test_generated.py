"""Any config either loads or gives our own error."""

import contextlib
import warnings
from pathlib import Path

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT, tiny

import sovgm
from sovgm.config import loader
from sovgm.config.keys.top_keys import Config
from sovgm.config.text import overrides

FIG6 = (ROOT / "configs" / "fig6.yaml").read_bytes()
WORDS = st.sampled_from(
    [
        *Config.names(),
        *("cases", "scores", "type", "sigma", "alpha", "gamma", "snr_db", "at", "gain", "linear"),
        *("gm", "rlm", "stable", "gaussian", "ar1", "lu2016", "auto", "1/15", "0,3", "0", "<<"),
    ]
)
KEYS = WORDS | st.lists(WORDS, min_size=2, max_size=3).map(".".join)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5) | WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=6,
)


@settings(max_examples=400)
@given(st.dictionaries(KEYS, VALUES, max_size=2), st.dictionaries(KEYS, VALUES, max_size=1))
def test_any_keys_and_values(keys, assigned):
    config = tiny() | keys
    Path("c.yaml").write_text(yaml.safe_dump(config))
    for source in (config, "c.yaml"):
        with contextlib.suppress(sovgm.InputError):
            assert loader.load(source, overrides.from_values(assigned, "--set")).name


@pytest.mark.filterwarnings("ignore::sovgm.SovgmWarning")
@settings(max_examples=400)
@given(
    st.integers(0, len(FIG6)),
    st.integers(0, 20),
    st.binary(max_size=4) | st.text("[]{},:&*!|>'\"%@#-?\n\t .0e", max_size=4).map(str.encode),
)
def test_any_edit_of_a_file(at, removed, inserted):
    Path("c.yaml").write_bytes(FIG6[:at] + inserted + FIG6[at + removed :])
    with contextlib.suppress(sovgm.InputError):
        assert loader.load("c.yaml").curves


SIZES = st.floats(-300, 300).map(lambda power: 10.0**power) | st.floats(0.01, 2)
NOISES = st.one_of(
    st.fixed_dictionaries({"type": st.just(kind), **dict.fromkeys(keys, SIZES)})
    for kind, *keys in (
        ("gaussian", "variance"),
        ("stable", "alpha", "gamma"),
        ("contaminated", "variance", "probability", "impulse_variance"),
    )
)


@settings(max_examples=150)
@given(NOISES, SIZES, st.floats(0, 1), st.integers(1, 3), st.integers(1, 40))
def test_any_config_that_loads_also_runs(noise, sigma, forgetting, runs, samples):
    algorithms = ["rls", "rlm", {"type": "gm", "sigma": sigma}]
    config = tiny(noise=noise, algorithms=algorithms, runs=runs, samples=samples)
    with contextlib.suppress(sovgm.InputError), warnings.catch_warnings():
        warnings.simplefilter("ignore", sovgm.SovgmWarning)
        summary = sovgm.run(config | {"lambda": forgetting}, cache=False).summary
        assert [row["algorithm"] for row in summary] == ["rls", "rlm", "gm"]
