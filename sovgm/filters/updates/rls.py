"""Weighted recursive least squares."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from sovgm.base.errors import InputError
from sovgm.base.quantities import Range
from sovgm.filters.algorithms import update
from sovgm.filters.arrays import Array, Arrays, PerRun, aligned
from sovgm.filters.recursion import Context, Outputs, Shapes, Stepper, Update
from sovgm.filters.updates import guard
from sovgm.filters.updates.inverse import InverseCorrelation
from sovgm.filters.volterra.terms import Terms

FORGETTING = Range(0, 1, above=True)
ZETA = Range(1e-100, 1e100, words=("auto",))
DEFAULT_FORGETTING = 0.99
DEFAULT_ZETA = 0.01
MOST_COEFFICIENTS = 6000  # P then takes 288 MB


class RlsStepper(Stepper):
    def __init__(self, context: Context, forgetting: float) -> None:
        super().__init__(context)
        arrays, self.forgetting = context.arrays, forgetting
        self.P = InverseCorrelation(arrays["P"], float(arrays["decay"].max()), context.operations)
        self.guard = guard.Guard(context, self.P, forgetting)

    def step(self, taps: Array, u: Array, d: PerRun) -> Outputs:
        h, P, lam, dot, x = self.h, self.P, self.forgetting, self.dot, abs(taps[0])
        self.guard.before(x)

        y = dot(u, h)
        e = d - y
        rho = self.weight.of_newest(e)
        g = P.times(u.conj())
        leverage = rho * dot(u, g).real
        if self.guard.bounds(leverage, rho, taps):  # rare: it has changed P
            g = P.times(u.conj())
            leverage = rho * dot(u, g).real
        c = rho / (lam + leverage)
        h += c * e * g
        P.downdate(c, g, lam)  # P = (P - c g g') / lambda

        self.guard.after(x * x, rho)
        return y, rho

    def scalars(self) -> Arrays:
        return {"decay": np.full(self.h.shape[1:], self.P.decay), **self.guard.scalars()}


@update("rls", "recursive least squares", label="RLS")
@dataclass(frozen=True)
class Rls(Update, kernel="rls", runs_on_deviation=True, theory="rls", takes_complex=True):
    """Recursive least squares, which converges fastest, whatever the colour of the input.

        g = P u;   c = rho / (lambda + rho u'g);   h += c e g;   P = (P - c g g') / lambda

    P starts at I / zeta. Cost: L^2.

    Source: Lu et al. 2018, "Recursive Geman-McClure estimator for implementing second-order
    Volterra filter", arXiv:1808.00613.
    """

    forgetting: Annotated[float, FORGETTING] = DEFAULT_FORGETTING
    zeta: Annotated[float | str, ZETA] = DEFAULT_ZETA

    def check(self, terms: Terms) -> None:
        if terms.size > MOST_COEFFICIENTS:
            raise InputError(
                f"memory: {terms.size:,} coefficients are over the limit of {MOST_COEFFICIENTS:,} "
                "for the rls update, whose matrix grows as their square: take fewer, or nlms"
            )

    def shapes(self, terms: Terms) -> Shapes:
        return {"P": (terms.size, terms.size), "decay": (), **guard.shapes(terms)}

    def start(self, terms: Terms, runs: int) -> Arrays:
        P = aligned(terms.size, terms.size, runs)
        P[:] = 0
        P[np.diag_indices(terms.size)] = (
            guard.DIFFUSE if isinstance(self.zeta, str) else 1 / self.zeta
        )
        first = {"P": P, "decay": np.ones(runs), "alarm": np.full(runs, np.inf)}
        return super().start(terms, runs) | first

    def stepper(self, context: Context) -> RlsStepper:
        return RlsStepper(context, self.forgetting)
