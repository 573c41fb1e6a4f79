"""Whether the assumptions behind a gradient filter's floor hold, each tested by dropping it."""

import math
from typing import NamedTuple

import numpy as np

from sovgm.filters.arrays import Array
from sovgm.filters.volterra.terms import delay_line
from sovgm.signals import streams
from sovgm.theory import scope
from sovgm.theory.gradient import Floor
from sovgm.theory.score_table import ScoreTable

# A floor is promised to half a dB. Independence may take half of that.
_DEPENDENCE_DB = 0.25
# Beyond this, most of the error is the filter's own. A weight that lets go of large errors may then
# lose the plant for a while, which a Gaussian error does not describe.
_OWN_ERROR_DB = 3.0
_LETS_GO = "the theory does not hold at this mu: the weight may let go of the plant"
_DEPENDENT = "the theory does not hold at this mu on this input: h depends on the present taps"
_SAMPLES, _SETTLING = 1024, 256
_PATH_VALUES = 4096  # of all paths' covariances: a long filter averages over its own terms
_VARIANCES = np.geomspace(1e-6, 1e6, 121)  # of the a priori error, in units of the EMSE


def _moved_by_dependence_db(floor: Floor, table: ScoreTable) -> Array:
    """How far the EMSE and the MSD move once u no longer counts as independent of h.

    Given the input, the covariance C follows a recursion that needs no such assumption. It starts
    at the predicted C here, and runs along fixed stretches of the real delay line.
    """
    model, predicted = floor.model, floor.moments.covariance
    paths = min(streams.GROUP, max(2, _PATH_VALUES // predicted.size))
    x = model.input.pilot(_SAMPLES + model.terms.span - 1)
    taps = delay_line(x[:, :paths], model.terms.span)
    regressors = model.terms.expand(taps).transpose(1, 2, 0)  # (samples, paths, L)
    normalisers, regressors = model.normalisers(regressors), regressors * model.root_mu
    variances = model.emse(floor.moments) * _VARIANCES
    expected = table.at(np.zeros(len(variances)), variances)
    covariance = np.repeat(predicted[None], paths, axis=0)
    emse, msd = np.empty((2, _SAMPLES))
    for n, (u, q) in enumerate(zip(regressors, normalisers, strict=True)):
        along = (covariance @ u[..., None])[..., 0]
        variance = (along * u).sum(axis=1)
        pull = q * np.interp(variance, variances, expected.slope)
        scatter = q * q * np.interp(variance, variances, expected.square)
        half = (scatter[:, None] / 2 * u - pull[:, None] * along)[..., None] * u[:, None]
        covariance += half + half.transpose(0, 2, 1) + model.drift
        emse[n], msd[n] = variance.mean(), np.einsum("rii->", covariance) / paths
    settled = regressors[_SETTLING:]
    predicted_emse = ((settled @ predicted) * settled).sum(axis=2).mean()  # on the same samples
    ratios = [emse[_SETTLING:].mean() / predicted_emse, msd[_SETTLING:].mean() / predicted.trace()]
    return np.nan_to_num(np.abs(10 * np.log10(ratios)), nan=np.inf)


def _own_error_db(floor: Floor, table: ScoreTable) -> float:
    """How far the floor lies above the one that the noise alone would give."""
    model, moments = floor.model, floor.moments
    at_rest = model.rates(table, moments._replace(covariance=0 * moments.covariance))
    from_noise = moments._replace(covariance=model.balanced(at_rest))
    return 10 * math.log10(model.emse(moments) / model.emse(from_noise))


def _redescends(floor: Floor) -> bool:
    """Whether its pull fades for large errors."""
    pulls = scope.score(floor.model.weighting, np.geomspace(1e-6, 1e6, 121))
    return bool(pulls[-1] < pulls.max() / 2)


class Objections(NamedTuple):
    """Why each floor cannot be trusted, or nothing."""

    emse: str
    deviation: str


@np.errstate(all="ignore")
def objections(floor: Floor) -> Objections:
    model = floor.model
    largest = model.emse(floor.moments) * _VARIANCES[-1]
    table = ScoreTable(model.weighting, model.noise, 0.0, largest_variance=largest)
    if _redescends(floor) and _own_error_db(floor, table) > _OWN_ERROR_DB:
        return Objections(_LETS_GO, _LETS_GO)
    emse_moves, msd_moves = _moved_by_dependence_db(floor, table) > _DEPENDENCE_DB
    # The MSD lies in the slowest mode. If that has no time to move, only the EMSE can tell.
    slowest_rate = 2 * np.linalg.eigvalsh(floor.rates.curvature)[0]
    if slowest_rate * _SAMPLES < 1:
        msd_moves |= emse_moves
    return Objections(*(_DEPENDENT if moves else "" for moves in (emse_moves, msd_moves)))
