"""`sovgm reproduce`: every bundled experiment, the paper's tables, and the report."""

from collections.abc import Sequence
from pathlib import Path

from sovgm.base import writing
from sovgm.base.errors import InputError
from sovgm.config import bundled, loader
from sovgm.config.overrides import Override
from sovgm.experiment.result import run_all
from sovgm.experiment.runner import Options
from sovgm.output import results
from sovgm.output.tables import render
from sovgm.paper import report, tables


def _require_ours(path: Path) -> None:
    try:
        ours = not path.exists() or report.MARK.encode() in path.read_bytes()
    except OSError:
        ours = False
    if not ours:
        raise InputError(f"{path}: this is not our report, and would be lost: choose another --out")


def reproduce(out: Path, changes: Sequence[Override], options: Options) -> Path:
    """Write all of it, as one set of files, and return the path of the report."""
    experiments = [loader.load(path, changes) for path in bundled.configs().values()]
    results.require_room(experiments, out)
    _require_ours(out / "README.md")
    outcomes = {
        outcome.experiment.name: tables.with_published(outcome)
        for outcome in run_all(experiments, options)
    }
    times = tables.measure_times(outcomes["fig6"].backend or "numpy")

    from sovgm.paper import diagram

    files = {out / "fig1" / f"fig1.{kind}": data for kind, data in diagram.pictures().items()}
    for outcome in outcomes.values():
        files |= results.files(outcome, out)
    rows = {name: build(outcomes[config]) for name, (config, build) in tables.SIMULATED.items()}
    for suffix, format, timed in (("csv", "csv", None), ("tex", "latex", times)):
        for name, table in (rows | {"complexity": tables.complexity(timed)}).items():
            files[out / tables.FOLDER / f"{name}.{suffix}"] = render(table, format).encode()
    files[out / "README.md"] = report.text(outcomes, times).encode()
    writing.publish(files)
    return out / "README.md"
