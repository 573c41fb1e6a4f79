"""Resolved cases -> curves: every sweep expanded, and every curve named."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from sovgm.config import tree
from sovgm.config.model import listed
from sovgm.experiment.spec import Change, Curve, Scenario
from sovgm.filters.rules import RULES
from sovgm.filters.state import Recursion
from sovgm.signals import noise as noises
from sovgm.signals.inputs import Input
from sovgm.signals.plants import PLANTS, Plant, display_name

Settings = dict[str, Any]

_PLAIN_KEYS = ("memory", "runs", "samples", "steady_state", "recovery_db", "seed", "nmsd_mean")
_TAKEN = {"plant", "input", "pole", "noise", "snr_db", "variance", "alpha", "gamma", *_PLAIN_KEYS}
_TAKEN |= {"probability", "impulse_variance", "case", "nmsd_db", "emse_db"}


def _plant_name(plant: Any) -> str:
    return display_name(plant) if isinstance(plant, str) else "inline"


def _scenario_settings(case: Settings) -> Settings:
    """A case's settings by their column names, sweeps still as lists."""
    settings = {"case": case["label"]} if "label" in case else {}
    settings["plant"] = _plant_name(case["plant"])
    for section in ("input", "noise"):
        settings |= {section if key == "type" else key: v for key, v in case[section].items()}
    for key, value in case.get("change", {}).items():
        settings[f"change_{key}"] = _plant_name(value) if key == "plant" else value
    return settings | {key: case[key] for key in _PLAIN_KEYS}


def _column(algorithm: str, parameter: str) -> str:
    """A plug-in's `alpha` must not share a column with the noise's."""
    key = str(tree.key(parameter, ""))
    return f"{algorithm}_{key}" if key in _TAKEN else key


def _algorithm_settings(case: Settings, entry: Settings) -> Settings:
    own = {_column(entry["type"], k): v for k, v in entry.items() if k not in ("type", "label")}
    return own | {key: entry.get(key, case[key]) for key in ("lambda", "zeta")}


def _points(settings: Settings) -> Iterator[Settings]:
    for values in itertools.product(*map(listed, settings.values())):
        yield dict(zip(settings, values, strict=True))


def count(case: Settings) -> int:
    """The number of curves in a case."""

    def points(settings: Settings) -> int:
        return math.prod(len(listed(value)) for value in settings.values())

    entries = sum(points(_algorithm_settings(case, entry)) for entry in case["algorithms"])
    return points(_scenario_settings(case)) * entries


def _plant(plant: Any, memory: int) -> Plant:
    if isinstance(plant, str):
        return PLANTS[plant].padded(memory)
    return Plant(tuple(plant["linear"]), tuple(plant["quadratic"])).padded(memory)


def _noise(point: Settings, plant: Plant, input: Input) -> noises.Noise:
    if point["noise"] == "stable":
        return noises.Stable(point["alpha"], point["gamma"], point["gamma_is"])
    if point["noise"] == "contaminated":
        return noises.Contaminated(
            point["variance"], point["probability"], point["impulse_variance"]
        )
    if "variance" in point:
        return noises.Gaussian(point["variance"])
    power = 1.0
    if point["snr_reference"] == "output":
        power = max(0.0, plant.output_power(input.correlation(plant.memory), input.moment(4)))
    return noises.Gaussian(power * 10 ** (-point["snr_db"] / 10))


def _scenario(case: Settings, point: Settings) -> Scenario:
    plant, input = (
        _plant(case["plant"], point["memory"]),
        Input(point["input"], point.get("pole", 0.0)),
    )
    change = None
    if "change_gain" in point:
        change = Change(point["change_at"], plant.times(point["change_gain"]))
    elif "change_at" in point:
        change = Change(point["change_at"], _plant(case["change"]["plant"], point["memory"]))
    noise = _noise(point, plant, input)
    return Scenario(
        plant=plant,
        input=input,
        noise=noise,
        change=change,
        samples=point["samples"],
        steady_state=point["steady_state"],
        seed=point["seed"],
        nmsd_mean=point["nmsd_mean"],
    )


class _Draft(NamedTuple):
    algorithm: str
    label: str | None
    settings: Settings
    scenario: Scenario


def _differing(drafts: Sequence[_Draft]) -> list[str]:
    """The settings that have more than one value among the drafts that have them."""
    values = defaultdict(set)
    for draft in drafts:
        for key, value in draft.settings.items():
            values[key].add(value)
    return [key for key, seen in values.items() if len(seen) > 1]


def _grouped(drafts: list[_Draft], by: Callable[[_Draft], object]) -> dict[Any, list[str]]:
    groups = defaultdict(list)
    for draft in drafts:
        groups[by(draft)].append(draft)
    return {key: _differing(group) for key, group in groups.items()}


def _family(draft: _Draft) -> tuple[object, ...]:
    return draft.algorithm, draft.label, draft.settings.get("case")


def _curve(draft: _Draft, tags: Settings, taken: dict[str, int]) -> Curve:
    rule, settings = RULES[draft.algorithm], draft.settings
    series = " ".join(filter(None, (draft.label or rule.label, settings.get("case"))))
    words = [f"{k}={v:.12g}" if isinstance(v, float) else f"{k}={v}" for k, v in tags.items()]
    label = plain = " ".join([series, *words])
    while label in taken:
        taken[plain] += 1
        label = f"{plain} #{taken[plain]}"
    taken[label] = 1
    series += label.removeprefix(plain)
    weighting = rule.bind(**{name: settings[_column(rule.name, name)] for name in rule.parameters})
    recursion = Recursion(weighting, settings["memory"], settings["lambda"], settings["zeta"])
    return Curve(
        *(label, series, tags, rule.name, settings, draft.scenario, recursion),
        runs=settings["runs"],
        recovery_db=settings["recovery_db"],
    )


def expand(cases: list[Settings]) -> tuple[tuple[Curve, ...], tuple[str, ...]]:
    """The curves in the config's order, and the names of the settings that vary."""
    drafts, as_lists, of_scenario = [], [], set()
    for case in cases:
        shared = _scenario_settings(case)
        entries = [(entry, _algorithm_settings(case, entry)) for entry in case["algorithms"]]
        of_scenario |= set(shared)
        for settings in (shared, *(own for _, own in entries)):
            as_lists += [key for key, value in settings.items() if isinstance(value, list)]
        for point in _points(shared):
            scenario = _scenario(case, point)
            for entry, own in entries:
                drafts += [
                    _Draft(entry["type"], entry.get("label"), point | values, scenario)
                    for values in _points(own)
                ]
    overall = [key for key in _differing(drafts) if key in of_scenario or key == "lambda"]
    by_algorithm, by_family = _grouped(drafts, lambda d: d.algorithm), _grouped(drafts, _family)
    curves: list[Curve] = []
    taken: dict[str, int] = {}
    for draft in drafts:
        keys = set(by_family[_family(draft)])
        if not (draft.label or "case" in draft.settings):
            keys |= set(overall) - {"case"}
        if "plant" in keys and "memory" not in as_lists:
            keys.discard("memory")  # it follows from the plant
        if "lambda" in keys:
            keys -= {"samples", "steady_state"} - set(as_lists)  # a slow filter is given longer
        curves.append(_curve(draft, {k: v for k, v in draft.settings.items() if k in keys}, taken))
    swept = itertools.chain(overall, as_lists, *by_algorithm.values())
    return tuple(curves), tuple(dict.fromkeys(swept))
