"""Resolved cases -> curves: every sweep expanded, and every curve named."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from sovgm.base.errors import warn
from sovgm.base.records import Settings
from sovgm.config.curves import columns, rates, scenarios
from sovgm.config.curves.file_signals import Files
from sovgm.config.keys.fields import listed
from sovgm.config.text.tree import Problem, about
from sovgm.experiment.metrics.measures import obstacle
from sovgm.experiment.spec import Curve, Floor, Rate, Scenario
from sovgm.filters.recursion import Recursion
from sovgm.filters.updates.plugin_class import ClassPlugin
from sovgm.filters.volterra.terms import Terms


def _recursion(name: str, settings: Settings) -> Recursion:
    """The filter that a curve's settings describe."""
    algorithm = columns.algorithm_type(name, settings)
    values = {k: settings[columns.algorithm_column(algorithm, k)] for k in algorithm.all_parameters}
    return algorithm.recursion(Terms.read(settings["memory"]), values)


def _floor(settings: Settings) -> Floor | None:
    for metric in ("nmsd", "emse", "mse"):
        if (level := settings.get(f"match_{metric}_db")) is not None:
            return Floor(metric, level)
    return None


def _points(settings: Settings) -> Iterator[Settings]:
    for values in itertools.product(*map(listed, settings.values())):
        yield dict(zip(settings, values, strict=True))


def count(case: Settings) -> int:
    """The number of curves in a case."""

    def points(settings: Settings) -> int:
        return math.prod(len(listed(value)) for value in settings.values())

    entries = sum(points(columns.of_algorithm(case, entry)) for entry in case["algorithms"])
    return points(columns.of_case(case)) * entries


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
        columns.algorithm_type(draft.algorithm, draft.settings).update.name,
    )


def _curve(draft: Draft, tags: Settings, taken: dict[str, int]) -> Curve:
    algorithm, settings = columns.algorithm_type(draft.algorithm, draft.settings), draft.settings
    series = " ".join(filter(None, (draft.label or algorithm.label, settings.get("case"))))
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
        algorithm=algorithm.name,
        settings=settings,
        scenario=draft.scenario,
        recursion=draft.recursion,
        runs=settings["runs"],
        recovery_db=settings["recovery_db"],
        plugin=algorithm.plugin,
        floor=_floor(settings),
        rate=draft.rate,
    )


def _check(draft: Draft) -> None:
    """Whether the algorithm suits the task."""
    floor, update = _floor(draft.settings), draft.recursion.update
    if floor and (reason := obstacle(floor.metric, draft.scenario, draft.recursion)):
        raise Problem(f"there is no {floor.metric} to match: {reason}; match mse_db", "match")
    path = draft.scenario.task.secondary_path
    if path and path.estimate != (1,) and isinstance(update, ClassPlugin) and not update.takes_path:
        warn(
            f"{draft.algorithm} has no argument `path` after `runs`, so it adapts with no estimate "
            "of the secondary path, and may well diverge"
        )


def drafts_of(case: Settings, files: Files) -> Iterator[Draft]:
    """A case's curves, still without names."""
    for point in _points(shared := columns.of_case(case)):
        scenario = scenarios.scenario(case, point, files)
        for index, entry in enumerate(case["algorithms"]):
            if "memory" in entry and point["memory"] != listed(shared["memory"])[0]:
                continue  # its own memory takes the place of the whole sweep
            name, algorithm = entry["type"], columns.algorithm_type(entry["type"], entry)
            rate = None
            if parameter := rates.rate_parameter(algorithm, entry):
                rate = Rate(columns.algorithm_column(algorithm, parameter), parameter)
            for values in _points(columns.of_algorithm(case, entry)):
                with about("algorithms", index):
                    recursion = _recursion(name, point | values)
                draft = Draft(name, entry.get("label"), point | values, scenario, recursion, rate)
                _check(draft)
                yield draft


def with_metrics(draft: Draft, metrics: Sequence[str], lead: str) -> Draft:
    """The draft with the metrics that its experiment stores."""
    test = draft.scenario.test if "test_mse" in metrics else None
    scenario = replace(draft.scenario, metrics=tuple(metrics), lead=lead, test=test)
    return draft._replace(scenario=scenario)


def named(cases: list[Settings], drafts: list[Draft]) -> tuple[tuple[Curve, ...], tuple[str, ...]]:
    """The curves of the cases' drafts, and the names of the settings that vary."""
    as_lists, of_scenario = [], set()
    for case in cases:
        shared = columns.of_case(case)
        of_scenario |= set(shared)
        for settings in (shared, *(columns.of_algorithm(case, e) for e in case["algorithms"])):
            as_lists += [key for key, value in settings.items() if isinstance(value, list)]
    overall = [key for key in _differing(drafts) if key in of_scenario or key == "lambda"]
    by_algorithm, by_family = _grouped(drafts, lambda d: d.algorithm), _grouped(drafts, _family)
    by_plant = _grouped(drafts, lambda draft: draft.settings.get("plant"))
    curves: list[Curve] = []
    taken: dict[str, int] = {}
    for draft in drafts:
        keys = set(by_family[_family(draft)])
        if not (draft.label or "case" in draft.settings):
            keys |= set(overall) - {"case"}
        if "plant" in keys and "memory" not in as_lists + by_plant[draft.settings.get("plant")]:
            keys.discard("memory")  # it follows from the plant
        if "lambda" in keys:
            keys -= {"samples", "steady_state"} - set(as_lists)  # a slow filter is given longer
        tags = {key: value for key, value in draft.settings.items() if key in keys}
        curves.append(_curve(draft, tags, taken))
    swept = itertools.chain(overall, as_lists, *by_algorithm.values())
    return tuple(curves), tuple(dict.fromkeys(swept))
