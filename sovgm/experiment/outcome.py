"""Running experiments, and what comes back."""

import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import NamedTuple, cast

import numpy as np

from sovgm.base.errors import log, warn
from sovgm.base.records import Row
from sovgm.experiment import matching, score_functions, theory_columns, theory_curves, vetting
from sovgm.experiment.metrics.definitions import DEFAULT_METRICS
from sovgm.experiment.metrics.settling import Settling
from sovgm.experiment.metrics.statistics import Averages
from sovgm.experiment.metrics.tally import Tally
from sovgm.experiment.scheduling import runner
from sovgm.experiment.scheduling.cache import Cache
from sovgm.experiment.spec import Curve, Experiment
from sovgm.filters.arrays import Array, Arrays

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


def _row(experiment: Experiment, averages: Averages, settling: Settling, predicted: Row) -> Row:
    """A curve's line of the summary."""
    curve, values = averages.curve, {}
    for metric in dict.fromkeys(DEFAULT_METRICS + curve.scenario.metrics):
        values[f"{metric}_db"], values[f"{metric}_ci_db"] = averages.steady_db(metric)
    counts = {
        "diverged_runs": averages.tally.diverged,
        "recovery_samples": settling.recovery_samples(),
        "convergence_samples": settling.convergence_samples(),
    }
    every: Row = {**values, **counts, **predicted}
    row = experiment.identity(curve) | {name: every.pop(name) for name in _MEASURES}
    row |= every | experiment.late_identity(curve)
    if any(each.floor for each in experiment.curves):
        row["match_note"] = matching.note(curve, row)
    return row


def _columns(averages: Averages) -> Arrays:
    """A curve's columns of curves.csv."""
    label, scenario = averages.curve.label, averages.curve.scenario
    columns = {f"{label}:{metric}_db": averages.curve_db(metric) for metric in scenario.metrics}
    return columns | {f"{label}:{name}": averages.recorded(name) for name in scenario.record}


def _theory_columns(curve: Curve, predicted: Arrays) -> Arrays:
    """Its further columns under `theory: curves`, which are empty where there is no prediction."""
    empty = np.full(curve.scenario.samples, np.nan)
    metrics = [metric for metric in curve.scenario.metrics if metric in theory_curves.METRICS]
    return {f"{curve.label}:{m}_theory_db": predicted.get(m, empty) for m in metrics}


def _missing_prediction(curve: Curve, theory: theory_columns.Theory) -> str:
    """Why the metric that is drawn has no predicted curve, or nothing."""
    lead = curve.scenario.lead
    if lead in theory.curves:
        return ""
    if not theory.curves or lead == "nmsd":
        return f"no predicted curve, as {theory.row['theory_note']}"
    if lead in theory_curves.METRICS:
        return f"no predicted curve of {lead}, as the noise has no variance"
    return f"no predicted curve of {lead}: the theory covers {', '.join(theory_curves.METRICS)}"


def _summarise(
    experiment: Experiment, tallies: list[Tally], backend: str, began: float, cache: Cache | None
) -> Outcome:
    longest = max(curve.scenario.samples for curve in experiment.curves)
    curves: Arrays = {"sample": cast(Array, np.arange(longest))}
    summary, cautions = [], defaultdict(list)
    with_curves = experiment.config.get("theory") == "curves"
    for curve, tally in zip(experiment.curves, tallies, strict=True):
        averages = Averages(curve, tally)
        settling = Settling(averages)
        theory = theory_columns.theory(curve, with_curves, cache)
        summary.append(_row(experiment, averages, settling, theory.row))
        columns = _columns(averages)
        if with_curves:
            columns |= _theory_columns(curve, theory.curves)
            cautions[_missing_prediction(curve, theory)].append(curve.label)
        for name, column in columns.items():
            curves[name] = np.pad(column, (0, longest - len(column)), constant_values=np.nan)
        for caution in (summary[-1].get("match_note", ""), *settling.cautions()):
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

    Without `search`, curves that have a floor to match keep the lambda or mu that they have, and
    users' code is not vetted. Without `warns`, cautions are only in the outcomes.
    """
    began = time.perf_counter()
    curves = [curve for experiment in experiments for curve in experiment.curves]
    for experiment in experiments:
        vetting.require_records(experiment.curves)
    with runner.Runner(curves, options) as job:
        if search:
            curves = matching.matched(curves, job.simulate)
            vetting.require_independent_runs(curves)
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
