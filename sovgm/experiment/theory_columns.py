"""The theory's columns for a curve."""

import math
from collections import defaultdict

from sovgm.base.errors import InputError
from sovgm.base.records import Row
from sovgm.experiment.spec import Curve, Experiment, Scenario
from sovgm.experiment.tasks.identification import Identification
from sovgm.filters import weights
from sovgm.filters.updates.rls import Rls
from sovgm.signals.noise import Gaussian
from sovgm.signals.plants import Plant
from sovgm.theory import paper, steady_state


def _db(power: float | None) -> float | None:
    return None if power is None else 10 * math.log10(power)


def _plants(scenario: Scenario) -> tuple[Plant, Plant] | None:
    """The first and the last plant, where the task is the one that the theory is about."""
    first, last = scenario.plant, scenario.final_plant
    is_plain = isinstance(scenario.task, Identification) and not scenario.input_noise
    if is_plain and isinstance(first, Plant) and isinstance(last, Plant):
        return first, last
    return None


def _closed_form(curve: Curve, plant: Plant) -> float | None:
    """The paper's EMSE, in the paper's kind of setting."""
    scenario, recursion = curve.scenario, curve.recursion
    if not (
        recursion.weighting.function is weights.geman_mcclure
        and isinstance(recursion.update, Rls)
        and isinstance(scenario.noise, Gaussian)
        and recursion.terms.union(plant.terms) == recursion.terms
        and not scenario.drift
    ):
        return None
    (sigma,), forgetting = recursion.weighting.arguments, recursion.update.forgetting
    return paper.closed_form_emse(scenario.noise, float(sigma), forgetting, recursion.terms.size)


def _plant_power(scenario: Scenario, plant: Plant) -> float:
    """|h_o|^2 in the middle of the steady-state window."""
    change = scenario.change
    walk, middle = scenario.drift * plant.terms.size, scenario.samples - scenario.steady_state / 2
    if change is None:
        return plant.norm**2 + walk * middle
    before = plant.norm**2 + (0 if change.plant else walk * change.at)
    return change.gain**2 * before + walk * max(0, middle - change.at)


def _ours(curve: Curve, plant: Plant, mean: str) -> steady_state.Prediction:
    scenario = curve.scenario
    return steady_state.predict(
        curve.recursion,
        input=scenario.input,
        noise=scenario.noise,
        plant=plant.terms,
        drift=scenario.drift,
        mean=mean,
    )


def predicted(curve: Curve) -> Row:
    """The predictions in dB, None where there is none, and `theory_note` on why."""
    scenario = curve.scenario
    row: Row = dict.fromkeys(("emse_paper_theory_db", "emse_theory_db", "nmsd_theory_db"))
    row["theory_note"] = "the theory covers identifying a Volterra plant from its exact input"
    if "msd" in scenario.metrics:
        row["msd_theory_db"] = None
    if not (plants := _plants(scenario)):
        return row
    plant = plants[-1]
    ours = _ours(curve, plant, scenario.nmsd_mean)
    row["emse_paper_theory_db"] = _db(_closed_form(curve, plant))
    row["emse_theory_db"], row["theory_note"] = _db(ours.emse), ours.note
    row["nmsd_theory_db"] = _db(ours.deviation and ours.deviation / _plant_power(scenario, plant))
    if "msd" in scenario.metrics:
        row["msd_theory_db"] = _db(_ours(curve, plant, "square").deviation)
    return row


def _mark_best(experiment: Experiment, rows: list[Row], setting: str) -> None:
    """Mark the lowest prediction of each sweep of `setting`."""
    sweeps = defaultdict(list)
    for curve, row in zip(experiment.curves, rows, strict=True):
        if setting in curve.settings and row["emse_theory_db"] is not None:
            others = tuple(item for item in curve.settings.items() if item[0] != setting)
            sweeps[curve.algorithm, curve.scenario, others].append(row)
    for sweep in sweeps.values():
        if len(sweep) > 1:
            best = min(sweep, key=lambda row: row["nmsd_theory_db"] or row["emse_theory_db"])
            best[f"best_{setting}"] = "best"


def table(experiment: Experiment) -> list[Row]:
    """A row of predictions per curve, with the best sigma and lambda of each sweep marked."""
    if not experiment.curves:
        raise InputError(f"{experiment.name} draws score functions, which have no steady state")
    rows, drifting = [], any(curve.scenario.drift for curve in experiment.curves)
    for curve in experiment.curves:
        values = predicted(curve)
        late = {"best_sigma": "", "theory_note": values.pop("theory_note")}
        late |= {"best_lambda": ""} if drifting else {}  # otherwise the largest is always lowest
        late |= {"msd_theory_db": values.pop("msd_theory_db")} if "msd_theory_db" in values else {}
        rows.append(experiment.identity(curve) | values | late)
    _mark_best(experiment, rows, "sigma")
    if drifting:
        _mark_best(experiment, rows, "lambda")
    return rows
