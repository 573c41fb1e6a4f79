"""The mean m and covariance C of h_o - h under the lms and nlms updates, for any weight.

Each term of u is multiplied by the root of its step size, and that of h divided by it. In those
units every step size is 1.
"""

import math
from typing import NamedTuple

import numpy as np

from sovgm.filters.arrays import Array
from sovgm.filters.recursion import Recursion
from sovgm.filters.updates.lms import Lms
from sovgm.filters.volterra.terms import Terms
from sovgm.signals.source import Source
from sovgm.theory import deviation, quadrature, regressors, scope
from sovgm.theory.score_table import ScoreTable

_MOST_ITERATIONS = 400
_SETTLED = 1e-4  # the relative change of the EMSE at which the search for the floor ends
_RUNAWAY = 1e6  # an EMSE so many times the power of u and of the noise is no floor
TOO_LARGE = "mu is too large for a floor to exist"


class Moments(NamedTuple):
    mean: Array
    covariance: Array


class Rates(NamedTuple):
    """What one sample does. docs/theory.md calls them g, A and B."""

    gradient: Array
    curvature: Array
    scatter: Array


class Model:
    """A gradient filter among its signals."""

    def __init__(
        self, recursion: Recursion, input: Source, noise: Source, plant: Terms, drift: float
    ) -> None:
        update, terms = recursion.update, recursion.terms
        assert isinstance(update, Lms)
        self.weighting, self.noise = recursion.weighting, noise
        self.input, self.terms, self._epsilon = input, terms, update.least_energy
        self.root_mu = np.sqrt(update.step_sizes(terms))
        u = regressors.sampled(input, terms)
        energy = np.einsum("ij,ij->i", u, u)
        self.q = self.normalisers(u)
        self.u = u * self.root_mu
        self.correlation = self.u.T @ self.u / len(u)
        self.input_power = float(energy.mean())
        is_drifting = terms.positions_in(plant) >= 0
        self.drift = np.diag(drift * is_drifting / self.root_mu**2)

    def normalisers(self, u: Array) -> Array:
        """q, for regressors along the last axis."""
        energy = np.einsum("...j,...j->...", u, u)
        return np.ones_like(energy) if self._epsilon is None else 1 / (self._epsilon + energy)

    def balanced(self, rates: Rates) -> Array:
        """The C of A C + C A = B + drift."""
        decay, axes = np.linalg.eigh(rates.curvature)
        fed = axes.T @ (rates.scatter + self.drift) @ axes
        return axes @ (fed / np.add.outer(decay, decay)) @ axes.T

    def rates(self, table: ScoreTable, moments: Moments) -> Rates:
        u, q = self.u, self.q
        variances = np.einsum("ij,ij->i", u @ moments.covariance, u)
        expected = table.at(u @ moments.mean, variances)
        return Rates(
            gradient=(q * expected.score) @ u / len(u),
            curvature=(u.T * (q * expected.slope)) @ u / len(u),
            scatter=(u.T * (q * q * expected.square)) @ u / len(u),
        )

    def emse(self, moments: Moments) -> float:
        mean, covariance = moments
        return float(mean @ self.correlation @ mean + np.sum(self.correlation * covariance))

    def deviation(self, moments: Moments, mean: str, impulses: float) -> float:
        """|h - h_o|^2 by the named mean, given that mean's `Floor.impulse_factor`."""
        covariance = moments.covariance * np.outer(self.root_mu, self.root_mu)
        variances, axes = np.linalg.eigh(covariance)
        centre = (moments.mean * self.root_mu) @ axes
        return deviation.gaussian_power(impulses * variances.clip(min=0), mean, centre)


class Floor(NamedTuple):
    model: Model
    moments: Moments
    rates: Rates

    def impulse_factor(self, mean: str) -> float:
        """A sample adds |q psi u|^2 to the deviation, which decays as fast as it is fed."""
        model = self.model
        sizes = np.sort(model.q**2 * np.einsum("ij,ij->i", model.u, model.u))
        sizes = sizes.reshape(16, -1).mean(axis=1)  # sixteen equally likely values
        finest = scope.finest_detail(model.weighting)
        nodes = quadrature.nodes(model.noise, finest, extra=[model.emse(self.moments)])
        squares = scope.score(model.weighting, nodes.e) ** 2
        shares = np.outer(sizes / sizes.mean(), squares / (nodes.weights @ squares))
        chances = np.outer(np.full(len(sizes), 1 / len(sizes)), nodes.weights)
        fed, power = np.trace(self.rates.scatter), np.trace(self.moments.covariance)
        rate = float((fed + np.trace(model.drift)) / power)
        of_drift = float(np.trace(model.drift) / (fed + np.trace(model.drift)))
        return of_drift + (1 - of_drift) * deviation.impulse_factor(shares, chances, rate, mean)


def balance(model: Model) -> Floor | str:
    """Solve A C + C A = B + drift again and again, from C = 0 up to the lowest fixed point."""
    runaway = _RUNAWAY * (model.input_power + quadrature.typical_variance(model.noise))
    table = ScoreTable(model.weighting, model.noise, 0.0, largest_variance=1e3 * runaway)
    size = len(model.root_mu)
    moments, emse = Moments(np.zeros(size), np.zeros((size, size))), 0.0
    for _ in range(_MOST_ITERATIONS):
        rates = model.rates(table, moments)
        decay = np.linalg.eigvalsh(rates.curvature)
        if decay[0] <= 0:
            return TOO_LARGE if emse else "in this noise the weight does not pull h towards h_o"
        moments = Moments(moments.mean, model.balanced(rates))
        previous, emse = emse, model.emse(moments)
        if not emse < runaway:
            break
        if math.isclose(emse, previous, rel_tol=_SETTLED):
            return Floor(model, moments, rates) if decay[-1] < 2 else TOO_LARGE
    return TOO_LARGE
