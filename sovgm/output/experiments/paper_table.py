"""Rows of results as a paper has them: for LaTeX and for a terminal, and not for programs."""

from collections.abc import Iterable, Mapping, Sequence

from sovgm.base.records import Row
from sovgm.experiment.metrics.built_in import DEFAULT_METRICS
from sovgm.experiment.metrics.metric import METRICS, Metric
from sovgm.experiment.spec import Curve, Experiment
from sovgm.output import tables
from sovgm.output.experiments import line_names

FORMATS = ("latex", "terminal")

_HEADINGS = {
    "label": "Algorithm",
    "emse_paper_theory_db": "EMSE closed form (dB)",
    "diverged_runs": "Diverged runs",
    "match_note": "Note",
    "theory_note": "Note",
    "best_sigma": "Best σ",
    "best_lambda": "Best λ",
}


def _of_metrics(metrics: Iterable[Metric]) -> dict[str, str]:
    headings = {}
    for metric in metrics:
        unit = " (dB)" if metric.is_in_db else ""
        headings[metric.column()] = line_names.axis_name(metric.heading) + unit
        headings[metric.column("theory")] = f"{metric.heading} theory{unit}"
    return headings


def _cell(row: Row, column: str) -> str | None:
    """A value, with its 95% interval if the row has one."""
    value, text = row[column], tables.cell(column, row[column], "text")
    if not text:
        return None
    if isinstance(value, str):
        return value
    if isinstance(value, dict):
        return ", ".join(f"{order} {each:.4g}" for order, each in value.items())
    interval = column.removesuffix("_db") + ("_ci_db" if column.endswith("_db") else "_ci")
    if half_width := tables.cell(interval, row.get(interval), "text"):
        text += f" ± {half_width}"
    return tables.Formula(text)


def typeset(rows: Sequence[Row], headings: Mapping[str, str] | None = None) -> list[Row]:
    """Rows under a paper's headings, with each value and its interval in one cell."""
    known = {**_of_metrics(DEFAULT_METRICS), **_HEADINGS, **(headings or {})}
    columns = [column for column in rows[0] if not column.endswith(("_ci_db", "_ci"))]
    titles = {column: known.get(column) or line_names.axis_name(column) for column in columns}
    cells = [{titles[column]: _cell(row, column) for column in columns} for row in rows]
    return tables.without_empty_columns(cells)


def _named(experiment: Experiment, rows: Sequence[Row], columns: list[str]) -> list[Row]:
    """Those of `columns` that the rows have, after the curves' names."""

    def name(curve: Curve) -> str:
        usual = line_names.name(curve, without=experiment.matched_settings)
        return line_names.in_legend(experiment.config["plot"], curve, usual)

    return [
        {"label": name(curve)} | {column: row[column] for column in columns if column in row}
        for curve, row in zip(experiment.curves, rows, strict=True)
    ]


def of_summary(experiment: Experiment, summary: Sequence[Row], format: str) -> list[Row]:
    """The metrics that the config asks for, and the other columns that say something."""
    columns = experiment.matched_settings
    for metric in experiment.metrics.values():
        columns += [metric.column(), metric.column("ci")]
        if experiment.config["plot"].get("theory", True):
            columns += [metric.column("theory"), metric.column("paper_theory")]
    if any(row["diverged_runs"] for row in summary):
        columns.append("diverged_runs")
    columns += ["convergence_samples", "recovery_samples", "match_note"]
    headings = _of_metrics(experiment.metrics.values())
    lead = experiment.lead.heading if experiment.lead else ""
    unit = "Samples to" if format == "latex" else "To"  # a terminal is narrow
    times = {
        "convergence_samples": f"{unit} converge ({lead})",
        "recovery_samples": f"{unit} recover ({lead})",
    }
    return typeset(_named(experiment, summary, columns), times | headings)


def of_predictions(experiment: Experiment, rows: Sequence[Row]) -> list[Row]:
    """The same for `sovgm theory`."""
    columns = [f"{metric}_theory_db" for metric in (*METRICS, "emse_paper")]
    named = _named(experiment, rows, [*columns, "best_sigma", "best_lambda", "theory_note"])
    return typeset(named, _of_metrics(experiment.metrics.values()))
