"""What every prediction assumes of the weight, the signals and the terms."""

import math
from dataclasses import dataclass

import numpy as np

from sovgm.filters.arrays import Array
from sovgm.filters.volterra.terms import Terms
from sovgm.filters.weights.running import Weighting
from sovgm.signals.source import Source, unscaled
from sovgm.signals.sources.stationary import Stationary

_LONGEST_QUADRATIC = 40
_LONGEST_SPAN = 128  # but for a linear filter on white input, which takes no sums over lags
_LONGEST_WHITE = 2048
_LONGEST_CORRELATION = 300
_TRIAL_ERRORS = np.geomspace(1e-9, 1e9, 181)
# The factor for rare large updates is a first correction to a Gaussian deviation. Once it is half a
# dB itself, so may be what it leaves out.
LEAST_IMPULSE_FACTOR = 10**-0.05
IMPULSIVE_DEVIATION = "single impulses make the deviation, so only its mean square is predicted"
UNIDENTIFIED = "this input cannot identify every coefficient"


@dataclass(frozen=True)
class Prediction:
    """EMSE, and |h - h_o|^2 as the chosen mean averages it. `note` says why either is missing."""

    emse: float | None = None
    deviation: float | None = None
    note: str = ""


@np.errstate(all="ignore")
def score(weighting: Weighting, e: Array) -> Array:
    """psi(e) = rho(e) e."""
    return e * weighting.function(e.copy(), *weighting.arguments)


def finest_detail(weighting: Weighting) -> float:
    """The smallest of the weight's settings, any of which may be a width."""
    sizes = [abs(value) for value in weighting.arguments if not isinstance(value, str)]
    return min((size for size in sizes if size > 0), default=math.inf)


def _score_has_variance(weighting: Weighting, noise: Source) -> bool:
    """In stable noise, a score that grows as |e|^k has a variance if 2 k < alpha."""
    if noise.has_variance:
        return True
    far, further = np.abs(score(weighting, np.array([1e8, 1e9])))
    return bool(further**2 <= 0.999 * 10**noise.tail_index * far**2)


def _unfit_weight(weighting: Weighting, noise: Source) -> str:
    if weighting.tracker:
        return "the weight depends on past errors, which the theory does not model"
    try:
        right, left = score(weighting, _TRIAL_ERRORS), score(weighting, -_TRIAL_ERRORS)
    except Exception:  # a user's function, on errors that no run may ever meet
        return "the weight fails on some errors"
    if not np.isfinite(right).all():
        return "the weight is not finite for every error"
    if not np.allclose(right, -left, rtol=1e-6, atol=1e-9 * np.abs(right).max()):
        return "the theory covers weights that treat e and -e alike"
    if not _score_has_variance(weighting, noise):
        name = "RLS" if np.array_equal(right, _TRIAL_ERRORS) else "this weight"
        return f"{name} has no finite EMSE in noise of infinite variance"
    if noise.mixture() is None:
        return "the theory covers mixtures of Gaussians, and this noise is not known to be one"
    return ""


def _unfit_terms(terms: Terms, plant: Terms, input: Stationary) -> str:
    if terms.union(plant) != terms:
        return "the filter lacks terms of the plant, whose output the theory does not model"
    if terms.order > 2:
        return "the theory has the regressor's moments up to second order only"
    if terms.memories[1] > _LONGEST_QUADRATIC:
        return f"predictions stop at a quadratic memory of {_LONGEST_QUADRATIC}"
    longest = _LONGEST_WHITE if terms.order == 1 and input.is_white else _LONGEST_SPAN
    if terms.span > longest:
        return f"predictions stop at a memory of {longest}"
    if not input.decay and input.reach > _LONGEST_CORRELATION:
        return (
            f"predictions stop at an input that is correlated over {_LONGEST_CORRELATION} samples"
        )
    return ""


def objection(
    weighting: Weighting, terms: Terms, *, input: Source, noise: Source, plant: Terms
) -> str:
    """Why there is no prediction under any update, or "" if there may be one."""
    unit, _ = unscaled(input)
    if not isinstance(unit, Stationary):
        return "the theory needs the input's law: Gaussian, uniform or binary, and no recording"
    return _unfit_weight(weighting, noise) or _unfit_terms(terms, plant, unit)
