"""A user's weight."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sovgm.base.errors import InputError
from sovgm.filters.arrays import Array, PerRun
from sovgm.filters.own.mixed_runs import alike, same_random_numbers
from sovgm.filters.weights.running import AUTO_SIGMA, MEDIAN_PER_DEVIATION, Tracker, Weighting
from sovgm.plugins.code import UserCode, trial

_SCALE = Tracker(AUTO_SIGMA.window, AUTO_SIGMA.smoothing, gain=1 / MEDIAN_PER_DEVIATION)
_HINT = "it gets an array of errors: write it with NumPy functions, and np.where in place of if"


@dataclass(frozen=True)
class Rule:
    """Calls it on copies of the error and of the scale, which it may change."""

    code: UserCode
    takes_scale: bool

    def __call__(self, e: PerRun, *others: Any) -> PerRun:
        if self.takes_scale:
            others = (+others[0], *others[1:])
        return self.code.call(self.code.declared, +e, *others, hint=_HINT)

    @classmethod
    def tried(cls, code: UserCode, settings: tuple[Any, ...], takes_scale: bool) -> Weighting:
        """The weight, once it has been called on a few errors, so that its mistakes show early."""
        rule = cls(code, takes_scale)

        def weights(errors: Array) -> Array:
            scale = [np.ones_like(errors)] if takes_scale else []
            with trial(), same_random_numbers():
                returned = rule(errors, *scale, *settings)
            try:
                return np.broadcast_to(np.asarray(returned, dtype=float), errors.shape)
            except (TypeError, ValueError):
                raise InputError(code.says("returns no real number for each error")) from None

        errors = np.array([-100, -3, -0.4, -1e-3, 1e-3, 0.4, 3, 100])
        for e, weight in zip(errors, weights(errors), strict=True):
            if not 0 <= weight < np.inf:
                raise InputError(
                    code.says(f"gives {weight:g} at e = {e:g}, expected a weight >= 0")
                )
        return Weighting(rule, settings, _SCALE if takes_scale else None, code)


def mixes_runs(weighting: Weighting) -> bool:
    """Whether the weight of an error depends on the errors beside it."""
    errors = np.outer([1, -1], np.logspace(-4, 4, 33)).ravel()

    def weights(others: float) -> Array:
        e = np.concatenate([errors, np.full(2 * len(errors), others)])
        scale = [np.ones_like(e)] if weighting.tracker else []
        with same_random_numbers(), np.errstate(all="ignore"):
            rho = weighting.function(e, *scale, *weighting.arguments)
        return np.broadcast_to(rho, e.shape)[: len(errors)]

    small = weights(others=1e-6)
    return alike(small, weights(others=1e-6)) and not alike(small, weights(others=1e6))
