"""A resolved case, with one value for each of its settings -> a task and its signals."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sovgm.base.errors import log
from sovgm.base.records import Keys, Settings
from sovgm.config.curves import columns
from sovgm.config.curves.file_signals import Files
from sovgm.config.keys import algorithm_keys
from sovgm.config.keys.fields import listed
from sovgm.config.keys.plant_keys import inline_plant
from sovgm.config.text.tree import Problem, about
from sovgm.experiment.spec import Change, Scenario, SecondaryPath, Task, Test
from sovgm.experiment.tasks.identification import Identification
from sovgm.experiment.tasks.noise_control import NoiseControl
from sovgm.experiment.tasks.plugin import TASKS, PluginTask
from sovgm.experiment.tasks.prediction import Prediction
from sovgm.experiment.tasks.recording import Recording
from sovgm.filters.volterra.terms import Terms
from sovgm.signals import chains, series
from sovgm.signals import noise as noises
from sovgm.signals.inputs import AnyInput, Filtered, Input, Scaled, unscaled
from sovgm.signals.plants import PLANTS, Plant
from sovgm.signals.power import output_power


def _volterra_plant(keys: str | Keys, files: Files) -> Plant:
    if isinstance(keys, str):
        return PLANTS[keys]
    if "file" in keys:
        with about("plant", "file"):
            return files.plant(keys)
    return Plant(Terms.read(keys["memory"])) if "type" in keys else inline_plant(keys)


def _stage(keys: str | Keys, files: Files) -> chains.Stage:
    if isinstance(keys, dict) and "numerator" in keys:
        return chains.Rational(tuple(keys["numerator"]), tuple(keys["denominator"]))
    if isinstance(keys, dict) and "polynomial" in keys:
        return chains.Polynomial(tuple(keys["polynomial"]))
    if isinstance(keys, dict) and "function" in keys:
        return chains.Saturation(keys["function"], keys["gain"])
    return _volterra_plant(keys, files)


def plant(keys: str | Keys, files: Files) -> Plant | chains.Chain:
    if isinstance(keys, dict) and "stages" in keys:
        return chains.Chain(tuple(_stage(stage, files) for stage in keys["stages"]))
    return _volterra_plant(keys, files)


def _tones(keys: Keys) -> series.Tones:
    frequencies = tuple(keys["frequencies"])
    amplitudes = tuple(keys.get("amplitudes", [1.0] * len(frequencies)))
    if not 0 < len(set(frequencies)) == len(frequencies) == len(amplitudes):
        raise Problem("expected some distinct frequencies, and as many amplitudes", "input")
    return series.Tones(frequencies, amplitudes)


def _unit_input(keys: Keys, point: Settings, files: Files) -> AnyInput:
    kind = keys["type"]
    if kind == "file":
        with about("input", "path"):
            recorded = files.input(keys)
        if len(recorded.values) < point["samples"]:
            log.info("%s has %d samples, so it is repeated", keys["path"], len(recorded.values))
        return recorded
    if kind == "filtered":
        with about("input"):
            return Filtered.checked(keys["numerator"], keys["denominator"])
    if kind == "stable":
        return noises.Stable(point["input_alpha"], point["input_gamma"], point["input_gamma_is"])
    if kind == "tones":
        return _tones(keys)
    if kind == "logistic":
        return series.Logistic(point["input_growth"])
    if kind == "mackey_glass":
        chaotic = series.MackeyGlass(point["input_tau"], point["input_period"])
        with about("input"):
            series.moments(chaotic)
        return chaotic
    return Input(kind, point.get("pole", 0.0))


def _noise(name: str, prefix: str, point: Settings, power: Callable[[], float]) -> noises.Noise:
    """The noise whose columns begin with `prefix`. An SNR may refer to the signal's `power`."""
    own = {k.removeprefix(prefix): value for k, value in point.items() if k.startswith(prefix)}
    law = point[name]
    noise: noises.Noise
    if law == "stable":
        noise = noises.Stable(own["alpha"], own["gamma"], own["gamma_is"])
    elif law == "contaminated":
        noise = noises.Contaminated(own["variance"], own["probability"], own["impulse_variance"])
    else:
        if (variance := own.get("variance")) is None:
            with about(name, "snr_db"):
                reference = 1.0 if own["snr_reference"] == "unit" else power()
            variance = reference * 10 ** (-own["snr_db"] / 10)
        noise = noises.Gaussian(variance) if law == "gaussian" else noises.Simple(law, variance)
    if "impulses_probability" in own:
        return noises.WithImpulses(noise, own["impulses_probability"], own["impulses_variance"])
    return noise


def _input_power(scenario: Scenario) -> float:
    unit, variance = unscaled(scenario.input)
    if isinstance(scenario.task, Recording):
        return float(np.mean(scenario.task.x**2))
    if scenario.task.plugin or isinstance(unit, noises.Stable):
        raise Problem("the signal's power is unknown or infinite here: give the noise's variance")
    return variance


def _output_power(scenario: Scenario) -> float:
    if isinstance(scenario.task, Recording):
        return float(np.mean(scenario.task.d**2))
    of_input = _input_power(scenario)
    return output_power(scenario.plant, scenario.input) if scenario.plant else of_input


def _task(case: Keys, point: Settings, files: Files) -> Task:
    keys = case.get("task", {"type": "identification"})
    name = keys["type"]
    if name == "identification":
        return Identification()
    if name == "prediction":
        return Prediction(point[columns.task_column(case, "horizon")])
    if name == "recording":
        return files.recording(keys)
    if name == "noise_control":
        path = tuple(keys["secondary_path"])
        return NoiseControl(SecondaryPath(path, tuple(keys.get("estimate", path))))
    settings = {
        parameter: point[columns.task_column(case, algorithm_keys.key(parameter))]
        for parameter in TASKS[name].parameters
    }
    sections = [case, *case["algorithms"]]
    memories = [Terms.read(m) for each in sections for m in listed(each.get("memory", []))]
    with about("task"):
        return PluginTask.tried(name, settings, point["samples"], memories)


def _change(case: Keys, point: Settings, files: Files) -> Change | None:
    if "change" not in case:
        return None
    if "gain" in case["change"]:
        return Change(point["change_at"], gain=point["change_gain"])
    return Change(point["change_at"], plant=plant(case["change"]["plant"], files))


def scenario(case: Keys, point: Settings, files: Files) -> Scenario:
    """The scenario of a case at one `point` of its sweeps, still without its metrics."""
    input = _unit_input(case["input"], point, files) if "input" in case else Input()
    if point.get("input_variance", 1) != 1:
        input = Scaled(input, point["input_variance"])
    quiet = Scenario(
        task=_task(case, point, files),
        plant=plant(case["plant"], files) if "plant" in case else None,
        input=input,
        change=_change(case, point, files),
        drift=point.get("drift", 0.0),
        samples=point["samples"],
        steady_state=point["steady_state"],
        seed=point["seed"],
        nmsd_mean=point["nmsd_mean"],
        record=tuple(case.get("record", ())),
        test=Test(**case["test"]) if "test" in case else None,
    )
    if quiet.drift and not Identification().plant_terms(quiet):
        raise Problem("only a Volterra plant can drift, and a chain is none", "drift")
    noise, input_noise = quiet.noise, None
    if "noise" in case:
        noise = _noise("noise", "", point, lambda: _output_power(quiet))
    if "input_noise" in case:
        input_noise = _noise("input_noise", "input_noise_", point, lambda: _input_power(quiet))
    return replace(quiet, noise=noise, input_noise=input_noise)
