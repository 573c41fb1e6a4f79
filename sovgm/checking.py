"""`sovgm check`: computing stored results again, and comparing the numbers."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path, PureWindowsPath

from sovgm.base.errors import InputError
from sovgm.config import files, loader
from sovgm.experiment import chaos, matching, vetting
from sovgm.experiment.outcome import Entry, Outcome, run_all
from sovgm.experiment.scheduling import runner
from sovgm.experiment.scheduling.runner import Options
from sovgm.experiment.spec import Curve, Experiment, Scenario
from sovgm.filters.algorithms import ALGORITHMS
from sovgm.filters.own.mixed_runs import MixedRuns
from sovgm.filters.updates import step_size
from sovgm.output import tables
from sovgm.output.experiments import csv_comparison, manifest, result_files
from sovgm.output.experiments.csv_comparison import Difference
from sovgm.paper import tables as paper_tables

ByLabel = dict[str | None, list[Difference]]
_SAME_TIME = 0.1  # a share by which the older definition of a time may differ, and be right too


@dataclass
class Finding:
    """What the check of one folder found. Only `differences` make it fail."""

    folder: Path
    format_version: int = manifest.FORMAT_VERSION
    differences: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def is_older(self) -> bool:
        """Whether it is from a release whose faults have been mended since."""
        return self.format_version < manifest.FORMAT_VERSION


def _places(stored: str, folder: Path) -> Iterator[Path]:
    """Where a file may be: at its path, or at an end of that path from a folder nearby."""
    yield folder / stored
    parts = PureWindowsPath(stored).parts  # which knows both kinds of slash
    for first in range(len(parts)):
        for start in (folder, *folder.resolve().parents[:3], Path()):
            yield start.joinpath(*parts[first:])


def _found(stored: str, digest: str, folder: Path) -> str:
    """The path of a file that has the content that the stored one had."""
    for place in _places(stored, folder):
        if place.is_file() and files.digest(place) == digest:
            return str(place)
    raise InputError(
        f"{folder / manifest.FILE}: {stored} is missing or has changed since this was computed; "
        "put a copy of the original beside the manifest"
    )


def _mixed_runs(curves: list[Curve]) -> list[str]:
    """A note if a plug-in sums across runs."""
    few_runs = [
        replace(curve, runs=min(curve.runs, 4)) for curve in curves if curve.filter.users_code
    ]
    try:
        vetting.before_the_runs(few_runs)
        runner.simulate(few_runs, Options(jobs=1, backend="numpy", cache=False))
    except MixedRuns as error:
        return [f"wrong as stored: {error}"]
    return []


def _experiment(finding: Finding) -> Experiment:
    """The experiment of a folder's manifest, with the values that `match` found."""
    path = finding.folder / manifest.FILE
    stored = manifest.read(path)
    finding.format_version = stored["format_version"]
    used = stored.get("plugin_rules") or ()
    if missing := [name for name in used if name not in ALGORITHMS.users]:
        raise InputError(f"{path}: this used the rule {missing[0]}: give its file with --plugin")

    digests = stored.get("files") or {}
    paths = {file: _found(file, digest, finding.folder) for file, digest in digests.items()}
    reader = files.Files(Path(), raw_counts=finding.format_version == 1)
    experiment = loader.load(manifest.with_paths(stored["config"], paths), (), str(path), reader)
    for file in reader.in_counts:
        finding.notes.append(
            f"wrong as stored: the plant {file.name} was taken in raw counts, not in units of "
            "full scale. It was checked so; run the config again"
        )

    matched, curves = stored.get("matched") or {}, []
    for curve in experiment.curves:
        if curve.label in matched and curve.rate:
            value = step_size.STEP_SIZE.read(matched[curve.label], f"{path}: matched")
            curves.append(matching.with_value(curve, value))
        else:
            curves.append(curve)
    if finding.format_version == 1:  # later releases refused to run such an algorithm
        finding.notes += _mixed_runs(curves)
    return replace(experiment, curves=tuple(curves))


def _slack(entry: Entry, column: str, spread: dict[str, float]) -> float:
    """How far a number of a chaotic curve may move."""
    metric = column.rpartition(":")[2]
    if metric != column:
        return csv_comparison.TOLERANCE_DB + 3 * spread.get(metric, 0)
    if column.endswith("_samples"):
        return 1 + 0.02 * (entry.row[column] or 0)
    metric = column.removesuffix("_db").removesuffix("_ci")
    return entry.row.get(f"{metric}_ci_db") or 0


def _differences(finding: Finding, outcome: Outcome) -> ByLabel:
    """The differences by the label of their curve. Those of no curve are under None."""
    labels, found = [curve.label for curve in outcome.experiment.curves], defaultdict(list)
    for file, content in result_files.numbers(outcome).items():
        path = finding.folder / file
        for difference in csv_comparison.differences(path, content, finding.is_older):
            if difference.row < 0:
                label = None
            elif file == "summary.csv":
                label = labels[difference.row]
            else:
                label = difference.column.removeprefix("'").rpartition(":")[0]
            found[label if label in labels else None].append(difference)
    return found


def _mended_fault(difference: Difference, scenario: Scenario) -> str | None:
    """The fault of an older release that explains a difference: "" if it was none, or None."""
    column = difference.column.rpartition(":")[2]
    if column in ("convergence_samples", "recovery_samples"):
        is_near = difference.gap <= _SAME_TIME * float(difference.computed or 0)
        return "" if is_near else f"{column} was not the time from which the drawn curve stays"
    if column.endswith("_theory_db") and not difference.stored:
        return ""
    if column.endswith("_theory_db") and not difference.computed:
        return f"{column} was predicted where the theory may not hold"
    window_start = scenario.samples - scenario.steady_state
    if column.startswith("test_mse") and scenario.test and window_start % scenario.test.every:
        return "the steady state of test_mse held a test from before its window"
    return None


def _excuse_mended(finding: Finding, outcome: Outcome, by_label: ByLabel) -> None:
    """Turn the differences that come from mended faults into notes."""
    labels_by_fault = defaultdict(list)
    for curve in outcome.experiment.curves:
        faults = {each: _mended_fault(each, curve.scenario) for each in by_label[curve.label]}
        by_label[curve.label] = [each for each, fault in faults.items() if fault is None]
        for fault in dict.fromkeys(filter(None, faults.values())):
            labels_by_fault[fault].append(curve.label)
    for fault, labels in labels_by_fault.items():
        finding.notes.append(f"wrong as stored: {fault}: {'; '.join(labels)}")


def _compare(finding: Finding, outcome: Outcome, options: Options) -> None:
    by_label = _differences(finding, outcome)
    finding.differences += [difference.message for difference in by_label.pop(None, [])]
    if finding.is_older:
        _excuse_mended(finding, outcome, by_label)
    entries = [entry for entry in outcome.entries() if by_label.get(entry.curve.label)]
    spreads = chaos.spreads(entries, replace(options, backend=outcome.backend or "auto"))
    for entry in entries:
        found = by_label[entry.curve.label]
        if spread := spreads.get(entry.curve.label):
            found = [each for each in found if each.gap > _slack(entry, each.column, spread)]
        finding.differences += [difference.message for difference in found]
    if spreads:
        labels = "; ".join(spreads)
        finding.notes.append(f"chaotic under round-off, so held only to their own spread: {labels}")


def _check_tables(folder: Path, outcomes: dict[Path, Outcome]) -> list[Finding]:
    """The finding on the paper's tables, if `reproduce` wrote any here."""
    finding, compared = Finding(folder / paper_tables.FOLDER), False
    for name, (config, build) in paper_tables.SIMULATED.items():
        path = finding.folder / f"{name}.csv"
        if path.exists() and (outcome := outcomes.get(folder / config)):
            content, compared = tables.render(build(outcome), "csv").encode(), True
            finding.differences += [d.message for d in csv_comparison.differences(path, content)]
    return [finding] if compared else []


def check(folder: Path, options: Options) -> list[Finding]:
    """Check the results in `folder`, or in each folder inside it. The cache plays no part."""
    options = replace(options, cache=False, vets=False)
    stored = {manifest.FILE, "summary.csv", "curves.csv"}
    folders = sorted({p.parent for n in stored for p in (*folder.glob(n), *folder.glob(f"*/{n}"))})
    if not folders:
        raise InputError(f"{folder}: found no results here; `sovgm run` writes them")
    findings = [Finding(each) for each in folders]
    outcomes = run_all([_experiment(finding) for finding in findings], options, search=False)
    for finding, outcome in zip(findings, outcomes, strict=True):
        _compare(finding, outcome, options)
    return findings + _check_tables(folder, dict(zip(folders, outcomes, strict=True)))
