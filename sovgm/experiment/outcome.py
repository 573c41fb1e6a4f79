"""Running experiments, and what comes back."""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import NamedTuple, cast

import numpy as np

from sovgm.base.errors import log, warn
from sovgm.base.records import Measured, Row
from sovgm.experiment import matching, score_functions, theory_columns, theory_curves, vetting
from sovgm.experiment.metrics.built_in import DEFAULT_METRICS, UNEXPLAINED
from sovgm.experiment.metrics.settling import Settling
from sovgm.experiment.metrics.statistics import Averages
from sovgm.experiment.metrics.tally import Tally
from sovgm.experiment.scheduling import runner
from sovgm.experiment.scheduling.cache import Cache
from sovgm.experiment.spec import Curve, Experiment
from sovgm.filters.arrays import Array, Arrays
from sovgm.filters.own.function import FunctionUpdate

_ROUND_OFF_DB = 1e-12
_MEASURES = (
    *("nmsd_db", "nmsd_ci_db", "emse_db", "emse_ci_db"),
    *("emse_paper_theory_db", "emse_theory_db", "nmsd_theory_db"),
    *("diverged_runs", "recovery_samples", "theory_note", "convergence_samples"),
)


class Entry(NamedTuple):
    """A curve with its summary row and its tally."""

    curve: Curve
    row: Row
    tally: Tally


@dataclass(frozen=True)
class Outcome:
    """An experiment's numbers, with what its figure, its manifest and the report need."""

    experiment: Experiment
    summary: list[Row]
    curves: dict[str, Array]
    tallies: Sequence[Tally] = ()
    cautions: dict[str, list[str]] = field(default_factory=dict)  # caution -> labels
    backend: str | None = None
    seconds: float = 0.0  # on the clock, for all experiments of the command
    published: dict[str, dict[str, float]] = field(default_factory=dict)  # source -> label -> dB

    def entries(self) -> list[Entry]:
        return list(map(Entry, self.experiment.curves, self.summary, self.tallies))


def _steady_states(experiment: Experiment, averages: Averages) -> Row:
    row: Row = {}
    for metric in (*DEFAULT_METRICS, *experiment.metrics.values()):
        for kind, value in zip(("", "ci"), averages.steady(metric.name), strict=True):
            is_plain = value is not None and not metric.is_in_db
            row[metric.column(kind)] = Measured(value) if is_plain else value  # type: ignore[arg-type]
    return row


def _row(
    experiment: Experiment, averages: Averages, settling: Settling | None, predicted: Row
) -> Row:
    """A curve's line of the summary."""
    curve = averages.curve
    counts = {
        "diverged_runs": averages.tally.diverged,
        "recovery_samples": settling and settling.recovery_samples(),
        "convergence_samples": settling and settling.convergence_samples(),
    }
    every: Row = _steady_states(experiment, averages) | counts | predicted
    row = experiment.identity(curve) | {name: every.pop(name) for name in _MEASURES}
    row |= every | experiment.late_identity(curve)
    if any(each.floor for each in experiment.curves):
        row["match_note"] = matching.note(curve, row)
    return row


def _theory_columns(curve: Curve, predicted: Arrays) -> Arrays:
    """Its further columns under `theory: curves`, which are empty where there is no prediction."""
    empty = np.full(curve.scenario.samples, np.nan)
    metrics = [metric for metric in curve.scenario.metrics if metric.name in theory_curves.METRICS]
    return {m.curve_column(curve.label, "theory"): predicted.get(m.name, empty) for m in metrics}


def _missing_prediction(curve: Curve, theory: theory_columns.Theory) -> str:
    """Why the metric that is drawn has no predicted curve, or nothing."""
    lead = (curve.scenario.lead or curve.scenario.metrics[0]).name
    if lead in theory.curves:
        return ""
    if theory.row["theory_note"]:
        return f"no predicted curve, as {theory.row['theory_note']}"
    if lead in theory_curves.METRICS:
        return f"no predicted curve of {lead}, as the noise has no variance"
    return f"no predicted curve of {lead}: the theory covers {', '.join(theory_curves.METRICS)}"


def _cautions_on_runs(averages: Averages) -> Iterator[str]:
    """What the runs show, whichever metric is drawn."""
    if averages.tally.diverged:
        yield "some runs diverged, and the means leave them out"
    steady = averages.tally.steady
    if steady.shape[1] > 1 and np.allclose(
        steady, steady[:, :1], rtol=1e-12, atol=0, equal_nan=True
    ):
        yield "all runs are the same, so an interval says nothing (is `random` drawn from?)"
    recursion = averages.curve.recursion
    if recursion and isinstance(recursion.update, FunctionUpdate):
        level, _ = averages.steady("nmsd" if "nmsd" in averages.means else UNEXPLAINED.name)
        if level is not None and abs(level) < _ROUND_OFF_DB:
            yield "it never moves h, and a function's output is h'u; for any other, write a class"


def _summarise(
    experiment: Experiment, tallies: list[Tally], backend: str, began: float, cache: Cache | None
) -> Outcome:
    longest = max(curve.scenario.samples for curve in experiment.curves)
    curves: Arrays = {"sample": cast(Array, np.arange(longest))}
    summary, cautions = [], defaultdict(list)
    with_curves = experiment.config.get("theory") == "curves"
    for curve, tally in zip(experiment.curves, tallies, strict=True):
        averages = Averages(curve, tally)
        settling = Settling(averages, curve.scenario.lead) if curve.scenario.lead else None
        theory = theory_columns.theory(curve, with_curves, cache)
        summary.append(_row(experiment, averages, settling, theory.row))
        stored = experiment.metrics.values()
        columns = {each.curve_column(curve.label): averages.over_time(each.name) for each in stored}
        if with_curves:
            columns |= _theory_columns(curve, theory.curves)
            cautions[_missing_prediction(curve, theory)].append(curve.label)
        for name, column in columns.items():
            curves[name] = np.pad(column, (0, longest - len(column)), constant_values=np.nan)
        found = [summary[-1].get("match_note", ""), *_cautions_on_runs(averages)]
        for caution in found + (settling.cautions() if settling else []):
            cautions[caution].append(curve.label)
    seconds = time.perf_counter() - began
    return Outcome(
        experiment,
        summary=summary,
        curves=curves,
        tallies=tallies,
        cautions={caution: labels for caution, labels in cautions.items() if caution},
        backend=backend,
        seconds=seconds,
    )


def _warn_of_cautions(outcome: Outcome) -> None:
    for caution, labels in outcome.cautions.items():
        more = f" and {len(labels) - 6} more" if len(labels) > 6 else ""
        warn(f"{outcome.experiment.name}: {caution}: {'; '.join(labels[:6])}{more}")


def run_all(
    experiments: Sequence[Experiment],
    options: runner.Options,
    search: bool = True,
    warns: bool = True,
) -> list[Outcome]:
    """Run the experiments as one job, so that they share the back end and the workers.

    Without `search`, curves that have a floor to match keep the lambda or mu that they have.
    Without `warns`, cautions are only in the outcomes.
    """
    began = time.perf_counter()
    curves = [curve for experiment in experiments for curve in experiment.curves]
    for experiment in experiments:
        vetting.require_records(experiment.curves)
    if options.vets:
        vetting.before_the_runs(curves)
    with runner.Runner(curves, options) as job:
        if search:
            curves = matching.matched(curves, job.simulate)
        tallies, backend = job.simulate(curves, report=True), job.backend
    remaining = iter(curves)
    experiments = [replace(e, curves=tuple(islice(remaining, len(e.curves)))) for e in experiments]
    outcomes, cache = [], Cache() if options.cache and not options.force else None
    for experiment in experiments:
        if experiment.draws_scores:
            outcomes.append(Outcome(experiment, [], score_functions.tabulate(experiment.config)))
            continue
        own, tallies = tallies[: len(experiment.curves)], tallies[len(experiment.curves) :]
        outcomes.append(_summarise(experiment, own, backend, began, cache))
        if warns:
            _warn_of_cautions(outcomes[-1])
    if curves:
        seconds = time.perf_counter() - began
        log.info("%d curves in %.1f s on the %s back end", len(curves), seconds, backend)
    return outcomes
