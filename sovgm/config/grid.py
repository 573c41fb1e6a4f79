"""Resolved cases -> curves: every sweep expanded, and every curve named."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from sovgm.base.errors import InputError
from sovgm.base.records import Settings
from sovgm.config import algorithm_keys, rates, scenarios
from sovgm.config.fields import listed
from sovgm.config.file_signals import Files
from sovgm.config.tree import Problem
from sovgm.experiment.spec import Curve, Rate, Scenario
from sovgm.filters.algorithms import ALGORITHMS, Algorithm
from sovgm.filters.recursion import Recursion
from sovgm.filters.terms import Terms

_TAKEN = {"plant", "input", "pole", "noise", "snr_db", "variance", "alpha", "gamma"}
_TAKEN |= {"probability", "impulse_variance", "case", "nmsd_db", "emse_db", *scenarios.PLAIN_KEYS}
_TAKEN |= {"drift", "numerator", "denominator", "path", "column"}


def _column(kind: Algorithm, parameter: str) -> str:
    """A plug-in's `alpha` must not share a column with the noise's."""
    key = algorithm_keys.key(parameter)
    return f"{kind.name}_{key}" if key in _TAKEN else key


def _algorithm_type(algorithm: str, settings: Settings) -> Algorithm:
    kind = ALGORITHMS[algorithm]
    return (
        kind.with_update(settings["update"]) if kind.takes_update and "update" in settings else kind
    )


def _algorithm_settings(case: Settings, entry: Settings) -> Settings:
    kind, given = _algorithm_type(entry["type"], entry), case | entry
    own = {_column(kind, name): given[algorithm_keys.key(name)] for name in kind.all_parameters}
    if kind.update != ALGORITHMS[kind.name].update:
        own["update"] = kind.update.name
    return own | ({"memory": entry["memory"]} if "memory" in entry else {})


def _recursion(algorithm: str, settings: Settings) -> Recursion:
    """The filter that a curve's settings describe."""
    kind = _algorithm_type(algorithm, settings)
    values = {name: settings[_column(kind, name)] for name in kind.all_parameters}
    return kind.recursion(Terms.read(settings["memory"]), values)


def _points(settings: Settings) -> Iterator[Settings]:
    for values in itertools.product(*map(listed, settings.values())):
        yield dict(zip(settings, values, strict=True))


def count(case: Settings) -> int:
    """The number of curves in a case."""

    def points(settings: Settings) -> int:
        return math.prod(len(listed(value)) for value in settings.values())

    entries = sum(points(_algorithm_settings(case, entry)) for entry in case["algorithms"])
    return points(scenarios.settings(case)) * entries


class Draft(NamedTuple):
    algorithm: str
    label: str | None
    settings: Settings
    scenario: Scenario
    recursion: Recursion
    rate: Rate | None


def _differing(drafts: Sequence[Draft]) -> list[str]:
    """The settings that have more than one value among the drafts that have them."""
    values = defaultdict(set)
    for draft in drafts:
        for key, value in draft.settings.items():
            values[key].add(value)
    return [key for key, seen in values.items() if len(seen) > 1]


def _grouped(drafts: list[Draft], by: Callable[[Draft], object]) -> dict[object, list[str]]:
    groups = defaultdict(list)
    for draft in drafts:
        groups[by(draft)].append(draft)
    return {key: _differing(group) for key, group in groups.items()}


def _family(draft: Draft) -> tuple[object, ...]:
    return (
        draft.algorithm,
        draft.label,
        draft.settings.get("case"),
        _algorithm_type(draft.algorithm, draft.settings).update.name,
    )


def _curve(draft: Draft, tags: Settings, taken: dict[str, int]) -> Curve:
    kind, settings = _algorithm_type(draft.algorithm, draft.settings), draft.settings
    series = " ".join(filter(None, (draft.label or kind.label, settings.get("case"))))
    words = [f"{k}={v:.12g}" if isinstance(v, float) else f"{k}={v}" for k, v in tags.items()]
    label = plain = " ".join([series, *words])
    while label in taken:
        taken[plain] += 1
        label = f"{plain} #{taken[plain]}"
    taken[label] = 1
    series += label.removeprefix(plain)
    return Curve(
        label=label,
        series=series,
        tags=tags,
        algorithm=kind.name,
        settings=settings,
        scenario=draft.scenario,
        recursion=draft.recursion,
        runs=settings["runs"],
        recovery_db=settings["recovery_db"],
        plugin=kind.plugin,
        match_db=settings.get("match_nmsd_db"),
        rate=draft.rate,
    )


def drafts_of(case: Settings, files: Files) -> Iterator[Draft]:
    """A case's curves, still without names."""
    for point in _points(shared := scenarios.settings(case)):
        scenario = scenarios.scenario(case, point, files)
        for index, entry in enumerate(case["algorithms"]):
            if "memory" in entry and point["memory"] != listed(shared["memory"])[0]:
                continue  # its own memory takes the place of the whole sweep
            kind = _algorithm_type(entry["type"], entry)
            parameter = rates.rate_parameter(kind, entry)
            rate = Rate(_column(kind, parameter), parameter) if parameter else None
            for values in _points(_algorithm_settings(case, entry)):
                try:
                    made = _recursion(entry["type"], point | values)
                except InputError as error:
                    raise Problem(str(error), "algorithms", index) from None
                yield Draft(entry["type"], entry.get("label"), point | values, scenario, made, rate)


def named(cases: list[Settings], drafts: list[Draft]) -> tuple[tuple[Curve, ...], tuple[str, ...]]:
    """The curves of the cases' drafts, and the names of the settings that vary."""
    as_lists, of_scenario = [], set()
    for case in cases:
        shared = scenarios.settings(case)
        of_scenario |= set(shared)
        for settings in (shared, *(_algorithm_settings(case, e) for e in case["algorithms"])):
            as_lists += [key for key, value in settings.items() if isinstance(value, list)]
    overall = [key for key in _differing(drafts) if key in of_scenario or key == "lambda"]
    by_algorithm, by_family = _grouped(drafts, lambda d: d.algorithm), _grouped(drafts, _family)
    by_plant = _grouped(drafts, lambda draft: draft.settings["plant"])
    curves: list[Curve] = []
    taken: dict[str, int] = {}
    for draft in drafts:
        keys = set(by_family[_family(draft)])
        if not (draft.label or "case" in draft.settings):
            keys |= set(overall) - {"case"}
        if "plant" in keys and "memory" not in as_lists + by_plant[draft.settings["plant"]]:
            keys.discard("memory")  # it follows from the plant
        if "lambda" in keys:
            keys -= {"samples", "steady_state"} - set(as_lists)  # a slow filter is given longer
        curves.append(_curve(draft, {k: v for k, v in draft.settings.items() if k in keys}, taken))
    swept = itertools.chain(overall, as_lists, *by_algorithm.values())
    return tuple(curves), tuple(dict.fromkeys(swept))
