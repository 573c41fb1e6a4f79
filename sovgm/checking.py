"""`sovgm check`: computing stored results again, and comparing the numbers."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path, PureWindowsPath
from typing import Any

from sovgm.base.errors import InputError
from sovgm.config import files, loader
from sovgm.experiment import chaos, matching
from sovgm.experiment.result import Entry, Outcome, run_all
from sovgm.experiment.runner import Options
from sovgm.experiment.spec import Experiment
from sovgm.filters.rules import RULES
from sovgm.filters.updates import step_size
from sovgm.output import comparison, manifest, results, tables
from sovgm.output.comparison import Difference
from sovgm.paper import tables as paper_tables


@dataclass
class Finding:
    """What the check of one folder found."""

    folder: Path
    differences: list[str] = field(default_factory=list)
    chaotic: list[str] = field(default_factory=list)  # labels compared only in their statistics


def _with_files_found(config: Any, digests: dict[str, str], path: Path) -> Any:
    """The config, with each file where it has the content that it had: there, or nearby."""
    if isinstance(config, dict):
        return {key: _with_files_found(value, digests, path) for key, value in config.items()}
    if isinstance(config, list):
        return [_with_files_found(value, digests, path) for value in config]
    if config not in digests:
        return config
    name = PureWindowsPath(config).name  # which knows both kinds of slash
    for place in (Path(config), path.parent / name, Path(name)):
        if place.is_file() and files.digest(place) == digests[config]:
            return str(place)
    raise InputError(
        f"{path}: {config} is missing or has changed since this was computed; put a copy of the "
        "original beside the manifest"
    )


def _experiment(path: Path) -> Experiment:
    stored = manifest.read(path)
    ours = {name for name, rule in RULES.items() if rule.plugin}
    if missing := [name for name in stored.get("plugin_rules") or () if name not in ours]:
        raise InputError(f"{path}: this used the rule {missing[0]}: give its file with --plugin")
    config = _with_files_found(stored["config"], stored.get("files") or {}, path)
    experiment, found = loader.load(config, place=str(path)), stored.get("matched") or {}
    curves = [
        matching.with_value(curve, step_size.read(found[curve.label], f"{path}: matched"))
        if curve.label in found
        else curve
        for curve in experiment.curves
    ]
    return replace(experiment, curves=tuple(curves))


def _slack(entry: Entry, column: str, spread: dict[str, float]) -> float:
    """How far a number of a chaotic curve may move."""
    metric = column.rpartition(":")[2]
    if metric != column:
        return comparison.TOLERANCE_DB + 3 * spread[metric]
    if column.endswith("_samples"):
        return 1 + 0.02 * (entry.row[column] or 0)
    metric = column.removesuffix("_db").removesuffix("_ci")
    return entry.row.get(f"{metric}_ci_db") or 0


def _differences(folder: Path, outcome: Outcome) -> Iterator[tuple[int | None, str, Difference]]:
    """Each difference, with the number of its curve and the name of its column, if it has them."""
    for file, content in results.numbers(outcome).items():
        in_summary = file == "summary.csv"
        names = list(outcome.summary[0] if in_summary else outcome.curves)
        for difference in comparison.differences(folder / file, content):
            if min(difference.row, difference.column - 1) < 0 or not outcome.tallies:
                yield None, "", difference
            else:
                metrics = len(outcome.experiment.config["metrics"])
                curve = difference.row if in_summary else (difference.column - 1) // metrics
                yield curve, names[difference.column], difference


def _compare(folder: Path, outcome: Outcome, options: Options) -> Finding:
    by_curve = defaultdict(list)
    for curve, column, difference in _differences(folder, outcome):
        by_curve[curve].append((column, difference))
    finding = Finding(folder, [difference.message for _, difference in by_curve.pop(None, [])])
    if not by_curve:
        return finding
    every = outcome.entries()
    entries = [every[curve] for curve in by_curve if curve is not None]
    spreads = chaos.spreads(entries, replace(options, backend=outcome.backend or "auto"))
    for entry, found in zip(entries, by_curve.values(), strict=True):
        if spread := spreads.get(entry.curve.label):
            finding.chaotic.append(entry.curve.label)
            found = [pair for pair in found if pair[1].gap > _slack(entry, pair[0], spread)]
        finding.differences += [difference.message for _, difference in found]
    return finding


def check(folder: Path, options: Options) -> list[Finding]:
    """Check the results in `folder`, or in each folder inside it. The cache plays no part."""
    options = replace(options, cache=False)
    stored = {manifest.FILE, "summary.csv", "curves.csv"}
    folders = sorted({p.parent for n in stored for p in (*folder.glob(n), *folder.glob(f"*/{n}"))})
    if not folders:
        raise InputError(f"{folder}: found no results here; `sovgm run` writes them")
    experiments = [_experiment(each / manifest.FILE) for each in folders]
    outcomes = dict(zip(folders, run_all(experiments, options, search=False), strict=True))
    findings = [_compare(each, outcome, options) for each, outcome in outcomes.items()]
    of_tables = Finding(folder / paper_tables.FOLDER)
    compared = False
    for name, (config, build) in paper_tables.SIMULATED.items():
        path = of_tables.folder / f"{name}.csv"
        if path.exists() and (outcome := outcomes.get(folder / config)):
            content, compared = tables.render(build(outcome), "csv").encode(), True
            of_tables.differences += [d.message for d in comparison.differences(path, content)]
    return findings + [of_tables] * compared
