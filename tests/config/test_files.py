"""A file is used as it is, or the user is told what was done."""

import warnings

import numpy as np
import pytest
from scipy.io import wavfile
from scipy.signal import lfilter
from support import drawn, tiny

import sovgm
from sovgm.config import loader
from sovgm.signals import streams

NOISE = np.random.default_rng(0).standard_normal(6000)
LINEAR = tiny(plant={"linear": [0.8, -0.4]}, memory={"linear": 2}, algorithms=["nlms"])


def said(config):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        sovgm.run(config)
    return " ".join(str(each.message) for each in caught if "settled" not in str(each.message))


def wav(name, values, rate=8000):
    wavfile.write(name, rate, (16000 * values / np.abs(values).max()).astype("int16"))
    return {"type": "file", "path": name}


def test_a_series_keeps_its_level_or_the_change_is_named():
    np.savetxt("series.dat", 100 + np.sin(0.3 * np.arange(400)))
    file = {"type": "file", "path": "series.dat"}
    config = {"task": "prediction", "memory": {"linear": 2}, "runs": 1, "samples": 300}
    config["metrics"] = ["mse"]
    config["algorithms"] = [{"type": "lms", "mu": 1e-12}]
    assert "centred and scaled: it had a mean of 100" in said(config | {"input": file})
    as_it_is = config | {"input": file | {"normalise": False}}
    assert "centred" not in said(as_it_is)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        assert sovgm.run(as_it_is).summary[0]["mse_db"] == pytest.approx(40, abs=0.1)


def test_ordinary_speech_draws_no_warning():
    speech = lfilter([1], [1, -0.7], NOISE) * (np.sin(np.arange(6000) / 150) ** 2 + 0.1) + 0.01
    noise = {"type": "gaussian", "snr_db": 30}
    assert said(LINEAR | {"input": wav("s.wav", speech), "noise": noise, "samples": 3000}) == ""


def test_the_snr_of_the_samples_that_run_is_named():
    speech = NOISE * np.where(np.arange(6000) < 3000, 0.1, 1)
    config = LINEAR | {"input": wav("s.wav", speech), "noise": {"type": "gaussian", "snr_db": 30}}
    assert "3,000 samples that run are at 12.9 dB" in said(config | {"samples": 3000})
    assert "SNR" not in said(config | {"samples": 6000})


def test_two_rates_are_named():
    wav("room.wav", NOISE[:4], rate=48000)
    config = tiny(plant={"file": "room.wav"}, input=wav("far.wav", NOISE), algorithms=["nlms"])
    message = said(config)
    assert "far.wav has 8000 Hz" in message
    assert "room.wav has 48000 Hz" in message


def test_advice_names_no_option_that_run_lacks():
    wav("far.wav", NOISE)
    wav("mic.wav", NOISE, rate=48000)
    task = {"type": "recording", "input": "far.wav", "output": "mic.wav"}
    with pytest.raises(sovgm.InputError, match="48000") as refusal:
        sovgm.run({"task": task, "memory": 2, "algorithms": ["nlms"]})
    assert "--" not in str(refusal.value)


def test_noise_from_a_file_is_as_it_is_unless_it_has_a_level():
    np.save("noise.npy", 3 + NOISE[:200])
    file = {"type": "file", "path": "noise.npy"}
    assert (drawn(LINEAR | {"noise": file}, "noise", streams.NOISE) == 3 + NOISE[:200]).all()
    for level, power in (({"variance": 2}, 2), ({"snr_db": 10}, 0.08)):
        noise = drawn(LINEAR | {"noise": file | level}, "noise", streams.NOISE)
        assert np.mean(noise**2) == pytest.approx(power)


def test_paths_from_files():
    np.savetxt("paths.csv", [[0, 0], [0.8, 1], [0.3, 0.2]], delimiter=",", header="true,guess")
    files = {"secondary_path": {"file": "paths.csv", "column": 1}}
    files["estimate"] = {"file": "paths.csv", "column": 2}
    path = loader.load(LINEAR | {"task": {"type": "anc", **files}}).curves[0].scenario.task.path
    assert (path.response, path.estimate) == ((0, 0.8, 0.3), (0, 1, 0.2))
