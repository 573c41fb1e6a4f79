"""A resolved case -> its plants, its signals and its scenarios."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sovgm.base.errors import InputError, log, warn
from sovgm.base.records import Settings
from sovgm.config.file_signals import Files
from sovgm.config.plant_keys import inline_plant
from sovgm.config.tree import Problem
from sovgm.experiment.spec import Change, Scenario
from sovgm.filters.terms import Terms
from sovgm.signals import noise as noises
from sovgm.signals.inputs import AnyInput, Filtered, Input
from sovgm.signals.plants import PLANTS, Plant, display_name
from sovgm.signals.power import output_power

PLAIN_KEYS = ("memory", "runs", "samples", "steady_state", "recovery_db", "seed", "nmsd_mean")


def _plant_name(plant: str | Settings) -> str:
    if isinstance(plant, str):
        return display_name(plant)
    return Path(plant["file"]).name if "file" in plant else plant.get("type", "inline")


def _column_value(key: str, value: Any) -> object:
    if key in ("numerator", "denominator"):  # no sweep, though a list
        return " ".join(f"{each:g}" for each in value)
    return Path(value).name if key == "path" else value


def settings(case: Settings) -> Settings:
    """A case's settings by their column names, sweeps still as lists."""
    found = {"case": case["label"]} if "label" in case else {}
    found["plant"] = _plant_name(case["plant"])
    for section in ("input", "noise"):
        keys = {key: value for key, value in case[section].items() if key != "impulses"}
        found |= {
            section if key == "type" else key: _column_value(key, v) for key, v in keys.items()
        }
    for key, value in case["noise"].get("impulses", {}).items():
        found[f"impulses_{key}"] = value
    for section in ("change", "match"):
        for key, value in case.get(section, {}).items():
            found[f"{section}_{key}"] = _plant_name(value) if key == "plant" else value
    return found | {key: case[key] for key in (*PLAIN_KEYS, "drift") if key in case}


@contextlib.contextmanager
def _about(*path: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise Problem(str(error), *path) from None


def _plant(plant: str | Settings, files: Files) -> Plant:
    if isinstance(plant, str):
        return PLANTS[plant]
    if "file" in plant:
        with _about("plant", "file"):
            return files.plant(plant)
    return Plant(Terms.read(plant["memory"])) if "type" in plant else inline_plant(plant)


def _input(keys: Settings, point: Settings, files: Files) -> AnyInput:
    if keys["type"] == "file":
        with _about("input", "path"):
            recorded = files.input(keys)
        if len(recorded.values) < point["samples"]:
            log.info("%s has %d samples, so it is repeated", keys["path"], len(recorded.values))
        return recorded
    if keys["type"] == "filtered":
        with _about("input"):
            return Filtered.checked(keys["numerator"], keys["denominator"])
    return Input(keys["type"], point.get("pole", 0.0))


def _default_terms(plant: str | Settings, files: Files, in_use: bool) -> Terms:
    terms = _plant(plant, files).terms
    if not (isinstance(plant, dict) and set(plant) == {"linear"}):
        return terms
    cure = f"For a linear filter, give memory: {{linear: {terms.span}}}"
    try:
        second_order = Terms.read(terms.span)
    except InputError:
        if not in_use:
            return terms
        raise Problem(f"its second-order filter would be too large. {cure}", "plant") from None
    if in_use:
        warn(
            f"the plant has {terms.span} linear taps, but with no `memory` the filter is of second "
            f"order, with {second_order.size:,} coefficients. {cure}; to keep this one, give "
            f"memory: {terms.span}"
        )
    return second_order


def fill_memory(case: Settings, files: Files) -> None:
    """Give a case without `memory` that of its plants."""
    if "memory" not in case:
        in_use = any("memory" not in entry for entry in case["algorithms"])
        terms = _default_terms(case["plant"], files, in_use)
        if other := case.get("change", {}).get("plant"):
            terms = terms.union(
                _default_terms(other, files, in_use and not isinstance(case["plant"], dict))
            )
        case["memory"] = terms.memory


def _background(point: Settings, plant: Plant, input: AnyInput) -> noises.Noise:
    if point["noise"] == "stable":
        return noises.Stable(point["alpha"], point["gamma"], point["gamma_is"])
    if point["noise"] == "contaminated":
        return noises.Contaminated(
            point["variance"], point["probability"], point["impulse_variance"]
        )
    if (variance := point.get("variance")) is None:
        power = 1.0 if point["snr_reference"] == "unit" else output_power(plant, input)
        variance = power * 10 ** (-point["snr_db"] / 10)
    law = point["noise"]
    return noises.Gaussian(variance) if law == "gaussian" else noises.Simple(law, variance)


def scenario(case: Settings, point: Settings, files: Files) -> Scenario:
    """The scenario of a case, with one value for each of its `settings`."""
    plant, input = _plant(case["plant"], files), _input(case["input"], point, files)
    noise = _background(point, plant, input)
    if "impulses_probability" in point:
        noise = noises.WithImpulses(
            noise, point["impulses_probability"], point["impulses_variance"]
        )
    change = None
    if "change_gain" in point:
        change = Change(point["change_at"], gain=point["change_gain"])
    elif "change_at" in point:
        change = Change(point["change_at"], plant=_plant(case["change"]["plant"], files))
    return Scenario(
        plant=plant,
        input=input,
        noise=noise,
        change=change,
        samples=point["samples"],
        steady_state=point["steady_state"],
        seed=point["seed"],
        nmsd_mean=point["nmsd_mean"],
        metrics=tuple(case["metrics"]),
        drift=point.get("drift", 0.0),
    )
