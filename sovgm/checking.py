"""`sovgm check`: computing stored results again, and comparing the numbers."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path, PureWindowsPath

from sovgm.base.errors import InputError
from sovgm.config import file_signals, loader
from sovgm.experiment import chaos, matching, vetting
from sovgm.experiment.outcome import Entry, Outcome, run_all
from sovgm.experiment.scheduling.runner import Options
from sovgm.experiment.spec import Experiment
from sovgm.filters.algorithms import ALGORITHMS
from sovgm.filters.updates import step_size
from sovgm.filters.updates.plugin import MixedRuns
from sovgm.output import tables
from sovgm.output.experiments import csv_comparison, manifest, result_files
from sovgm.output.experiments.csv_comparison import Difference
from sovgm.paper import tables as paper_tables


@dataclass
class Finding:
    """What the check of one folder found. Only `differences` make it fail."""

    folder: Path
    older: bool = False  # its manifest has format 1, whose releases had faults since mended
    differences: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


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
        if place.is_file() and file_signals.digest(place) == digest:
            return str(place)
    raise InputError(
        f"{folder / manifest.FILE}: {stored} is missing or has changed since this was computed; "
        "put a copy of the original beside the manifest"
    )


def _experiment(finding: Finding) -> Experiment:
    """The experiment of a folder's manifest, with the values that `match` found."""
    path = finding.folder / manifest.FILE
    stored = manifest.read(path)
    finding.older = stored["format_version"] == 1
    ours = {name for name, algorithm in ALGORITHMS.items() if algorithm.plugin}
    if missing := [name for name in stored.get("plugin_rules") or () if name not in ours]:
        raise InputError(f"{path}: this used the rule {missing[0]}: give its file with --plugin")

    digests = stored.get("files") or {}
    paths = {file: _found(file, digest, finding.folder) for file, digest in digests.items()}
    reader = file_signals.Files(Path(), raw_counts=finding.older)
    experiment = loader.load(manifest.with_paths(stored["config"], paths), (), str(path), reader)
    for file in reader.in_counts:
        finding.notes.append(
            f"wrong as stored: the plant {file.name} was taken in raw counts, not in units of "
            "full scale. It was checked so; run the config again"
        )

    matched, curves = stored.get("matched") or {}, []
    for curve in experiment.curves:
        if curve.label in matched and curve.rate:
            value = step_size.read(matched[curve.label], f"{path}: matched")
            curves.append(matching.with_value(curve, value))
        else:
            curves.append(curve)
    try:
        vetting.require_independent_runs(curves)
    except MixedRuns as error:
        if not finding.older:
            raise
        finding.notes.append(f"wrong as stored: {error}")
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


def _differences(finding: Finding, outcome: Outcome) -> dict[str | None, list[Difference]]:
    """The differences by the label of their curve. Those of no curve are under None."""
    labels, found = [curve.label for curve in outcome.experiment.curves], defaultdict(list)
    for file, content in result_files.numbers(outcome).items():
        is_summary = file == "summary.csv"
        path = finding.folder / file
        for difference in csv_comparison.differences(path, content, finding.older and is_summary):
            if difference.row < 0:
                label = None
            elif is_summary:
                label = labels[difference.row]
            else:
                label = difference.column.removeprefix("'").rpartition(":")[0]
            found[label if label in labels else None].append(difference)
    return found


def _is_mended(difference: Difference) -> bool:
    """Whether an older release stored a convergence time for a curve that has none."""
    return difference.column == "convergence_samples" and not difference.computed


def _is_newly_predicted(difference: Difference) -> bool:
    """Whether an older release had no theory for a cell."""
    return difference.column.endswith("_theory_db") and not difference.stored


def _compare(finding: Finding, outcome: Outcome, options: Options) -> None:
    by_label = _differences(finding, outcome)
    finding.differences += [difference.message for difference in by_label.pop(None, [])]
    if finding.older:
        if mended := [str(label) for label, own in by_label.items() if any(map(_is_mended, own))]:
            finding.notes.append(
                "wrong as stored: convergence_samples of curves that have not settled: "
                + "; ".join(mended)
            )
        for own in by_label.values():
            own[:] = [d for d in own if not _is_mended(d) and not _is_newly_predicted(d)]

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
    options = replace(options, cache=False)
    stored = {manifest.FILE, "summary.csv", "curves.csv"}
    folders = sorted({p.parent for n in stored for p in (*folder.glob(n), *folder.glob(f"*/{n}"))})
    if not folders:
        raise InputError(f"{folder}: found no results here; `sovgm run` writes them")
    findings = [Finding(each) for each in folders]
    outcomes = run_all([_experiment(finding) for finding in findings], options, search=False)
    for finding, outcome in zip(findings, outcomes, strict=True):
        _compare(finding, outcome, options)
    return findings + _check_tables(folder, dict(zip(folders, outcomes, strict=True)))
