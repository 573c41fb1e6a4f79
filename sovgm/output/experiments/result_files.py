"""The files of one experiment's folder."""

import io
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from sovgm.base import writing
from sovgm.base.errors import InputError
from sovgm.experiment.outcome import Outcome, Row
from sovgm.experiment.spec import Experiment
from sovgm.output import tables
from sovgm.output.experiments import manifest
from sovgm.output.experiments.figure_cache import FigureFiles

_ROWS_AT_A_TIME = 20_000


def require_room(experiments: Sequence[Experiment], out: Path) -> None:
    """Fail now unless each experiment has a folder of its own that can be written."""
    names = [experiment.name.casefold() for experiment in experiments]  # as some disks compare
    for experiment in experiments:
        if names.count(experiment.name.casefold()) > 1:
            raise InputError(
                f"two configs are named {experiment.name!r}, so one would overwrite the other's "
                "results: give each its own `name`"
            )
        writing.require_writable(out / experiment.name)


def brief(outcome: Outcome) -> list[Row]:
    """The summary for a screen, without what the labels say already."""
    hidden = {"algorithm", "lambda", "sigma", "theory_note", *outcome.experiment.swept}
    hidden |= {"update", "mu"}
    if any(curve.floor for curve in outcome.experiment.curves):
        hidden -= {"lambda", "mu"}
    rows = [{k: v for k, v in row.items() if k not in hidden} for row in outcome.summary]
    return tables.without_empty_columns(rows) if rows else []


def _number_format(outcome: Outcome, column: str) -> str:
    if column == "sample":
        return "%d"
    return "%.4f" if column.endswith("_db") or outcome.experiment.draws_scores else "%.7g"


def _curve_lines(outcome: Outcome) -> Iterator[str]:
    curves = outcome.curves
    yield tables.render([dict.fromkeys(curves)], "csv").partition("\n")[0] + "\n"
    step = outcome.experiment.config.get("store_every", 1)
    columns = [column[::step] for column in curves.values()]
    line = ",".join(_number_format(outcome, name) for name in curves) + "\n"
    for start in range(0, len(columns[0]), _ROWS_AT_A_TIME):
        block = np.column_stack([column[start : start + _ROWS_AT_A_TIME] for column in columns])
        yield (line * len(block) % tuple(block.ravel().tolist())).replace("nan", "")


def numbers(outcome: Outcome) -> dict[str, bytes]:
    """The CSV files by name. They hold no time, so equal results give equal bytes."""
    curves = io.BytesIO()
    curves.writelines(text.encode() for text in _curve_lines(outcome))
    found = {"curves.csv": curves.getvalue()}
    if outcome.summary:
        found["summary.csv"] = tables.render(outcome.summary, "csv").encode()
    return found


def files(outcome: Outcome, pictures: FigureFiles, out: Path) -> dict[Path, bytes]:
    """All that `run` writes for an outcome, ready to publish."""
    name = outcome.experiment.name
    contents = {manifest.FILE: manifest.content(outcome, out / name), **numbers(outcome)}
    contents |= {f"{name}.{kind}": data for kind, data in pictures.items()}
    return {out / name / file: content for file, content in contents.items()}
