"""The steady state of an M-estimator, to second order in 1 - lambda."""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sovgm.filters import weights
from sovgm.filters.arrays import Array
from sovgm.filters.recursion import Recursion
from sovgm.filters.running_weight import Weighting
from sovgm.filters.terms import Terms
from sovgm.filters.updates.rls import Rls
from sovgm.signals.inputs import AnyInput, Input
from sovgm.signals.noise import Noise, has_variance
from sovgm.theory import deviation, quadrature, regressors

_SMOOTH_RULES = (weights.rls, weights.geman_mcclure, weights.correntropy)
_LONGEST_QUADRATIC = 40
_LONGEST_SPAN = 128  # but for a linear filter on white input, which takes no sums over lags
_LONGEST_WHITE = 2048
_LONGEST_CORRELATION = 300


@dataclass(frozen=True)
class Prediction:
    """EMSE, and |h - h_o|^2 as the chosen mean averages it. `note` says why either is missing."""

    emse: float | None = None
    deviation: float | None = None
    note: str = ""


class _Step(NamedTuple):
    emse: float
    lag: float  # the variance that drift leaves in each of the plant's coefficients
    beta: float  # E[psi'] / E[rho]
    psi: Array
    weights: Array


class _Problem(NamedTuple):
    weighting: Weighting
    epsilon: float  # 1 - lambda
    noise: Noise
    moments: regressors.Moments
    drift: float
    drifting_power: float  # trace(R), over the plant's terms


@functools.lru_cache(maxsize=1024)
def predict(
    recursion: Recursion, *, input: AnyInput, noise: Noise, plant: Terms, drift: float, mean: str
) -> Prediction:
    """The steady state of `recursion` on a plant of these terms, or why there is no prediction."""
    update, terms = recursion.update, recursion.terms
    if not isinstance(update, Rls):
        return Prediction(note="the theory covers the rls update only")
    if not isinstance(input, Input):
        return Prediction(note="the theory needs the input's law, which a recording does not give")
    if note := _unfit_weight(recursion.weighting, noise) or _unfit_terms(terms, plant, input):
        return Prediction(note=note)
    if update.forgetting == 1:
        return Prediction(note=f"with lambda 1, the error {'grows' if drift else 'falls'} for ever")
    too_far = Prediction(note="lambda is too far from 1 for the expansion to hold")
    if (epsilon := 1 - update.forgetting) * (
        terms.size - terms.memories[1]
    ) > 1:  # Q is larger still
        return too_far
    try:
        moments = regressors.moments(input, terms)
    except np.linalg.LinAlgError:
        return Prediction(note="this input cannot identify every coefficient")
    if epsilon * (moments.fourth + moments.serial) > 1:
        return too_far
    power = float(np.trace(regressors.correlation_matrix(input, plant))) if drift else 0.0
    with np.errstate(all="ignore"):
        step = _fixed_point(_Problem(recursion.weighting, epsilon, noise, moments, drift, power))
    if step is None:
        return Prediction(note="the equations have no fixed point at this sigma")
    if step.emse < 1e-150:
        return Prediction(note="with no noise, the error falls for ever")
    size = len(moments.eigenvalues)
    if size < terms.size or moments.eigenvalues[0] < 1e-12:
        return Prediction(step.emse, note="this input cannot identify every coefficient")
    impulses = deviation.typical(_recent_scores(step, update.forgetting, moments), mean)
    of_noise = (step.emse - step.lag * power) / size / moments.eigenvalues * impulses
    return Prediction(
        step.emse, deviation.gaussian_power(of_noise + step.lag * plant.size / size, mean)
    )


def _unfit_weight(weighting: Weighting, noise: Noise) -> str:
    if weighting.tracker:
        return "the weight depends on past errors, which the theory does not model"
    if weighting.function not in _SMOOTH_RULES:
        return "the theory covers the smooth weights of rls, gm and rmcc only"
    if weighting.function is weights.rls and not has_variance(noise):
        return "RLS has no finite EMSE in noise of infinite variance"
    if not quadrature.covers(noise):
        return "the theory covers noise that is a mixture of Gaussians, which this is not"
    return ""


def _unfit_terms(terms: Terms, plant: Terms, input: Input) -> str:
    if terms.union(plant) != terms:
        return "the filter lacks terms of the plant, whose output the theory does not model"
    if terms.order > 2:
        return "the theory has the regressor's moments up to second order only"
    if terms.memories[1] > _LONGEST_QUADRATIC:
        return f"predictions stop at a quadratic memory of {_LONGEST_QUADRATIC}"
    if terms.span > (most := _LONGEST_WHITE if terms.order == 1 and input.white else _LONGEST_SPAN):
        return f"predictions stop at a memory of {most}"
    if not input.pole and input.reach > _LONGEST_CORRELATION:
        return (
            f"predictions stop at an input that is correlated over {_LONGEST_CORRELATION} samples"
        )
    return ""


def _fixed_point(problem: _Problem) -> _Step | None:
    emse = 0.0
    for _ in range(200):
        step = _iterate(problem, emse)
        if not (step.beta > 0 and 0 <= step.emse < math.inf):
            return None
        if abs(step.emse - emse) <= 1e-5 * step.emse or step.emse < 1e-150:
            return step
        emse = step.emse
    return None


def _iterate(problem: _Problem, emse: float) -> _Step:
    """The EMSE that follows from an a priori error of power `emse`."""
    weighting, epsilon, noise, moments, drift, drifting_power = problem
    size, q, s = len(moments.eigenvalues), moments.fourth, moments.serial
    # Given u, the a priori error has a variance in proportion to the sample's leverage, and
    # the sample acts on h in that proportion too.
    leverage, chance = moments.leverages()
    finest = min(map(float, weighting.arguments), default=math.inf)
    e, w = quadrature.nodes(noise, finest, list(emse * leverage), list(chance * leverage))

    def score(e: Array) -> Array:
        return e * weighting.function(e, *weighting.arguments)

    psi = score(e)
    mean_rho = w @ (psi / e)
    a = psi / e / mean_rho
    b = (score(e * (1 + 1e-5)) - score(e * (1 - 1e-5))) / (2e-5 * e) / mean_rho
    beta, power = float(w @ b), w @ psi**2
    leading = epsilon * size * power / (2 * mean_rho**2 * beta)

    p = 1 / (2 * beta + 1)
    aa, ab, wa = w @ a**2, w @ (a * b), w @ (psi**2 * a) / power
    correction = (
        epsilon
        * p
        * ((1 + beta) * (q * (aa - 2 * wa) + 1) + (q * (2 * ab - aa) - beta) / beta + s / 2)
    )
    lag = drift and float(np.divide(drift, 2 * epsilon * beta))
    return _Step(float(leading * (1 + correction)) + lag * drifting_power, lag, beta, psi, w)


def _recent_scores(step: _Step, forgetting: float, moments: regressors.Moments) -> Array:
    """The log Laplace transform of the factor by which rare large scores vary the deviation.

    Given the noise, the deviation's power is in proportion to the sum of r^k psi(n - k)^2
    times that sample's leverage, where r = lambda^(2 beta). The sum over k is taken as an
    integral over log t.
    """
    if not step.psi.any():
        return -deviation.T
    rate = -2 * step.beta * math.log(forgetting)
    leverage, chance = moments.leverages()
    share = np.outer(leverage, rate * step.psi**2 / (step.weights @ step.psi**2)).ravel()
    missing = np.expm1(-deviation.T[:, None] * share) @ np.outer(chance, step.weights).ravel()
    logs = np.log1p(missing.clip(min=1e-15 - 1))
    return (np.cumsum(logs) - logs / 2) * deviation.STEP / rate
