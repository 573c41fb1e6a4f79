"""A resolved case -> its settings, under the names of their columns in a summary."""

from pathlib import Path

from sovgm.base.records import Keys, Settings
from sovgm.config.keys import algorithm_keys
from sovgm.filters.algorithms import ALGORITHMS, Algorithm
from sovgm.signals.plants import display_name

PLAIN_KEYS = ("memory", "runs", "samples", "steady_state", "recovery_db", "seed", "nmsd_mean")
_UNPREFIXED_INPUT_KEYS = ("pole", "numerator", "denominator", "path", "column")
_NO_SWEEPS = ("numerator", "denominator", "frequencies", "amplitudes")  # though they are lists
_TAKEN = {"plant", "input", "noise", "snr_db", "variance", "alpha", "gamma", "drift", "case"}
_TAKEN |= {"probability", "impulse_variance", "nmsd_db", "emse_db"}
_TAKEN |= {*PLAIN_KEYS, *_UNPREFIXED_INPUT_KEYS}


def algorithm_column(algorithm: Algorithm, parameter: str) -> str:
    """A plug-in's `alpha` must not share a column with the noise's."""
    key = algorithm_keys.key(parameter)
    return f"{algorithm.name}_{key}" if key in _TAKEN else key


def task_column(case: Keys, key: str) -> str:
    """A task's `mu` must not share a column with an algorithm's."""
    taken = _TAKEN | {"task", "label", "algorithm", "lambda", "zeta", "sigma", "mu", "update"}
    return f"task_{key}" if key in taken or any(key in e for e in case["algorithms"]) else key


def algorithm_type(name: str, settings: Settings) -> Algorithm:
    """The algorithm with the update that these settings give it."""
    algorithm = ALGORITHMS[name]
    if algorithm.takes_update and "update" in settings:
        return algorithm.with_update(settings["update"])
    return algorithm


def of_algorithm(case: Keys, entry: Keys) -> Settings:
    """The settings of an entry of `algorithms`, sweeps still as lists."""
    algorithm, given = algorithm_type(entry["type"], entry), case | entry
    own = {
        algorithm_column(algorithm, name): given[algorithm_keys.key(name)]
        for name in algorithm.all_parameters
    }
    if algorithm.update != ALGORITHMS[algorithm.name].update:
        own["update"] = algorithm.update.name
    if "memory" in entry:
        own["memory"] = entry["memory"]
    return own


def _plant_name(plant: str | Keys) -> str:
    if isinstance(plant, str):
        return display_name(plant)
    return Path(plant["file"]).name if "file" in plant else plant.get("type", "inline")


def _spaced(numbers: list[float]) -> str:
    return " ".join(f"{each:g}" for each in numbers)


def _of_task(case: Keys) -> Settings:
    task = case["task"]
    found = {"task": task["type"]}
    for key, value in task.items():
        if task["type"] == "noise_control" and isinstance(value, list):
            value = _spaced(value)
        elif task["type"] == "recording" and key in ("input", "output"):
            value = Path(value).name
        if key != "type":
            found[task_column(case, key)] = value
    return found


def _of_input(keys: Keys) -> Settings:
    found = {"input": keys["type"]}
    for key, value in keys.items():
        if key in _NO_SWEEPS:
            value = _spaced(value)
        elif key == "path":
            value = Path(value).name
        if key != "type":
            found[key if key in _UNPREFIXED_INPUT_KEYS else f"input_{key}"] = value
    return found


def _of_noise(keys: Keys, name: str, prefix: str) -> Settings:
    own = {prefix + key: value for key, value in keys.items() if key not in ("type", "impulses")}
    impulses = {f"{prefix}impulses_{key}": v for key, v in keys.get("impulses", {}).items()}
    return {name: keys["type"], **own, **impulses}


def of_case(case: Keys) -> Settings:
    """The settings that all algorithms of a case share, sweeps still as lists."""
    found = {"case": case["label"]} if "label" in case else {}
    if "task" in case:
        found |= _of_task(case)
    if "plant" in case:
        found["plant"] = _plant_name(case["plant"])
    if "input" in case:
        found |= _of_input(case["input"])
    for name, prefix in (("noise", ""), ("input_noise", "input_noise_")):
        if name in case:
            found |= _of_noise(case[name], name, prefix)
    for section in ("change", "match"):
        for key, value in case.get(section, {}).items():
            found[f"{section}_{key}"] = _plant_name(value) if key == "plant" else value
    return found | {key: case[key] for key in (*PLAIN_KEYS, "drift") if key in case}
