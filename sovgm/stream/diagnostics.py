"""Telling the user, once for each cause, when a stream's filter cannot be trusted."""

import math
from collections import deque

import numpy as np

from sovgm.base.errors import warn
from sovgm.filters.arrays import Array
from sovgm.filters.updates import guard
from sovgm.filters.updates.rls import Rls
from sovgm.stream.model import Model

BLOW_UP = 1e3  # an output this many times the largest target so far
RECENT = 32  # inputs, by which an offset is told
_OFFSET = 30  # deviations


class Diagnostics:
    def __init__(self) -> None:
        self._told: set[str] = set()
        self.recent: deque[float | Array] = deque(maxlen=RECENT)  # the rows of the last inputs

    def _poor_input(self, model: Model) -> str:
        x = np.array([np.ravel(row) for row in self.recent]).reshape(-1, len(model.design.inputs))
        for column, scale in zip(x.T, model.design.inputs, strict=True):
            known = column[np.isfinite(column)]
            if len(known) > 8 and 0 < _OFFSET * known.std() < abs(known.mean() - scale.centre):
                return (
                    f"the input has an offset of about {known.mean():.6g} and varies by only "
                    f"{known.std():.2g}, so its terms are almost equal and the filter may not "
                    "converge: subtract the offset from the input"
                )
        return (
            "the input does not excite every term, so it cannot identify the coefficients: "
            "the output is valid for inputs like this one, but the kernels are not unique"
        )

    def _tell(self, cause: str, message: str) -> None:
        if cause not in self._told:
            self._told.add(cause)
            warn(message)

    def of_output(self, model: Model, largest: float) -> None:
        """`largest` is the largest |output| of samples that had an input and a target."""
        cure = "; lower mu" if "mu" in model.design.settings else ""
        if not math.isfinite(largest):
            self._tell("lost", f"the filter has blown up, and its output is not finite{cure}")
        elif largest > BLOW_UP * model.largest_target:
            self._tell(
                "wild",
                f"the output reached {largest:.3g}, where no target was over "
                f"{model.largest_target:.3g}: the input has a spike, or the filter has blown "
                f"up{cure}",
            )

    def of_state(self, model: Model) -> None:
        update, terms, updates = model.design.recursion.update, model.design.terms, model.updates
        if not math.isfinite(abs(model.peek("h")).max()):
            self.of_output(model, math.nan)
        if lead := model.design.origin.lead:
            self._tell(
                "lead",
                f"this model was fitted with a delay of -{lead}, and a stream cannot look ahead: "
                f"give each d together with the x that came {lead} samples after it",
            )
        if not isinstance(update, Rls):
            return
        if model.peek("worst_windup") > guard.UNIDENTIFIED and "poor input" not in self._told:
            self._tell("poor input", self._poor_input(model))
        if isinstance(update.zeta, str) or updates < max(100, 2 * terms.size):
            return
        power = float(model.peek("power"))
        information = float(model.peek("weight_sum")) * min(power, power**terms.order)
        if power and update.zeta * update.forgetting**updates > 0.1 * information:
            self._tell(
                "zeta",
                f"after {updates:,} samples, zeta={update.zeta:g} still holds the coefficients "
                'near zero, as the input or the weights are so small: give zeta="auto"',
            )
