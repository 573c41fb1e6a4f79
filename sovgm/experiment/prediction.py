"""The theory's columns for a curve."""

import math
from collections import defaultdict
from typing import Any

from sovgm.base.errors import InputError
from sovgm.experiment.spec import Curve, Experiment, Scenario
from sovgm.filters import weights
from sovgm.filters.updates.rls import Rls
from sovgm.signals.noise import Gaussian
from sovgm.theory import paper, steady_state


def _db(power: float | None) -> float | None:
    return None if power is None else 10 * math.log10(power)


def _closed_form(curve: Curve) -> float | None:
    """The paper's EMSE, in the paper's kind of setting."""
    scenario, recursion = curve.scenario, curve.recursion
    if not (
        recursion.weighting.function is weights.geman_mcclure
        and isinstance(recursion.update, Rls)
        and isinstance(scenario.noise, Gaussian)
        and recursion.terms.union(scenario.final_plant.terms) == recursion.terms
        and not scenario.drift
    ):
        return None
    (sigma,), forgetting = recursion.weighting.arguments, recursion.update.forgetting
    return paper.closed_form_emse(scenario.noise, sigma, forgetting, recursion.terms.size)


def _plant_power(scenario: Scenario) -> float:
    """|h_o|^2 in the steady state."""
    return ((scenario.change.gain if scenario.change else 1) * scenario.final_plant.norm) ** 2


def predicted(curve: Curve) -> dict[str, Any]:
    """The three predictions in dB, None where there is none, and `theory_note` on why."""
    scenario, recursion = curve.scenario, curve.recursion
    ours = steady_state.predict(
        recursion, scenario.input, scenario.noise, scenario.final_plant.terms, scenario.nmsd_mean
    )
    relative = ours.deviation and ours.deviation / _plant_power(scenario)
    return {
        "emse_paper_theory_db": _db(_closed_form(curve)),
        "emse_theory_db": _db(ours.emse),
        "nmsd_theory_db": _db(relative),
        "theory_note": ours.note,
    }


def table(experiment: Experiment) -> list[dict[str, Any]]:
    """A row of predictions per curve, with the best sigma of each sweep marked."""
    if not experiment.curves:
        raise InputError(f"{experiment.name} draws score functions, which have no steady state")
    rows, sweeps = [], defaultdict(list)
    for curve in experiment.curves:
        values = predicted(curve)
        note = values.pop("theory_note")
        rows.append(experiment.identity(curve) | values | {"best_sigma": "", "theory_note": note})
        if "sigma" in curve.settings and values["emse_theory_db"] is not None:
            others = tuple(item for item in curve.settings.items() if item[0] != "sigma")
            sweeps[curve.algorithm, others].append(rows[-1])
    for sweep in sweeps.values():
        if len(sweep) > 1:
            best = min(sweep, key=lambda row: row["nmsd_theory_db"] or row["emse_theory_db"])
            best["best_sigma"] = "best"
    return rows
