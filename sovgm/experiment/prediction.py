"""The theory's columns for a curve."""

import math
from typing import Any

from sovgm.experiment.spec import Curve
from sovgm.filters import weights
from sovgm.signals.noise import Gaussian
from sovgm.theory import paper, steady_state


def _db(power: float | None) -> float | None:
    return None if power is None else 10 * math.log10(power)


def predicted(curve: Curve) -> dict[str, Any]:
    """The three predictions in dB, None where there is none, and `theory_note` on why."""
    scenario, recursion = curve.scenario, curve.recursion
    ours = steady_state.predict(recursion, scenario.input, scenario.noise)
    closed_form = None
    if recursion.weighting.function is weights.geman_mcclure and isinstance(scenario.noise, Gaussian):
        (sigma,) = recursion.weighting.arguments
        closed_form = paper.closed_form_emse(
            scenario.noise, sigma, recursion.forgetting, recursion.size
        )
    relative = ours.deviation and (ours.deviation / scenario.final_plant.norm) ** 2
    return {
        "emse_paper_theory_db": _db(closed_form),
        "emse_theory_db": _db(ours.emse),
        "nmsd_theory_db": _db(relative),
        "theory_note": ours.note,
    }
