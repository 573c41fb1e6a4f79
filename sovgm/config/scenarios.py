"""A resolved case -> its plants, its signals and its scenarios."""

from typing import Any

from sovgm.base.errors import InputError, warn
from sovgm.config.plant_keys import inline_plant
from sovgm.config.tree import Problem
from sovgm.experiment.spec import Change, Scenario
from sovgm.filters.terms import Terms
from sovgm.signals import noise as noises
from sovgm.signals.inputs import Input
from sovgm.signals.plants import PLANTS, Plant, display_name
from sovgm.signals.power import output_power

Settings = dict[str, Any]

PLAIN_KEYS = ("memory", "runs", "samples", "steady_state", "recovery_db", "seed", "nmsd_mean")


def _plant_name(plant: str | Settings) -> str:
    return display_name(plant) if isinstance(plant, str) else "inline"


def settings(case: Settings) -> Settings:
    """A case's settings by their column names, sweeps still as lists."""
    found = {"case": case["label"]} if "label" in case else {}
    found["plant"] = _plant_name(case["plant"])
    for section in ("input", "noise"):
        found |= {section if key == "type" else key: v for key, v in case[section].items()}
    for key, value in case.get("change", {}).items():
        found[f"change_{key}"] = _plant_name(value) if key == "plant" else value
    return found | {key: case[key] for key in PLAIN_KEYS if key in case}


def _plant(plant: str | Settings) -> Plant:
    return PLANTS[plant] if isinstance(plant, str) else inline_plant(plant)


def _default_terms(plant: str | Settings, in_use: bool) -> Terms:
    terms = _plant(plant).terms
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


def fill_memory(case: Settings) -> None:
    """Give a case without `memory` that of its plants."""
    if "memory" not in case:
        in_use = any("memory" not in entry for entry in case["algorithms"])
        terms = _default_terms(case["plant"], in_use)
        if other := case.get("change", {}).get("plant"):
            terms = terms.union(
                _default_terms(other, in_use and not isinstance(case["plant"], dict))
            )
        case["memory"] = terms.memory


def _noise(point: Settings, plant: Plant, input: Input) -> noises.Noise:
    if point["noise"] == "stable":
        return noises.Stable(point["alpha"], point["gamma"], point["gamma_is"])
    if point["noise"] == "contaminated":
        return noises.Contaminated(
            point["variance"], point["probability"], point["impulse_variance"]
        )
    if "variance" in point:
        return noises.Gaussian(point["variance"])
    power = 1.0 if point["snr_reference"] == "unit" else output_power(plant, input)
    return noises.Gaussian(power * 10 ** (-point["snr_db"] / 10))


def scenario(case: Settings, point: Settings) -> Scenario:
    """The scenario of a case, with one value for each of its `settings`."""
    plant, input = _plant(case["plant"]), Input(point["input"], point.get("pole", 0.0))
    change = None
    if "change_gain" in point:
        change = Change(point["change_at"], gain=point["change_gain"])
    elif "change_at" in point:
        change = Change(point["change_at"], plant=_plant(case["change"]["plant"]))
    return Scenario(
        plant=plant,
        input=input,
        noise=_noise(point, plant, input),
        change=change,
        samples=point["samples"],
        steady_state=point["steady_state"],
        seed=point["seed"],
        nmsd_mean=point["nmsd_mean"],
    )
