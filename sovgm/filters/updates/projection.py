"""Affine projection on the last `order` regressors, and its normalised form for APSA."""

from dataclasses import dataclass

import numpy as np

from sovgm.filters.arrays import Array, Arrays, PerRun
from sovgm.filters.recursion import Context, Outputs, Shapes
from sovgm.filters.updates.step_size import GradientUpdate
from sovgm.filters.volterra.terms import Terms


@dataclass(frozen=True)
class Projection(GradientUpdate):
    """h += mu U (U'U + epsilon I)^-1 (rho e), with the errors e under the present h.

    If `normalised`, h += mu v / sqrt(epsilon + v'v) for v = U (rho e).
    """

    order: int
    epsilon: float
    normalised: bool = False

    kernel = "projection"

    def shapes(self, terms: Terms) -> Shapes:
        """Newest first. It keeps errors, not targets, as they stay true when h is translated."""
        order = self.order
        return {"regressors": (order, terms.size), "errors": (order,), "gram": (order, order)}

    def stepper(self, context: Context) -> "ProjectionStepper":
        return ProjectionStepper(context, self)


def _solve(matrix: Array, values: Array) -> Array:
    """Gauss-Jordan elimination in every run at once, in place. The matrix is definite."""
    for i in range(len(values)):
        factors = matrix[:, i] / matrix[i, i]
        factors[i] = 0
        values -= factors * values[i]
        matrix -= factors[:, None] * matrix[i]
    return values / matrix.diagonal().T


class ProjectionStepper:
    def __init__(self, context: Context, update: Projection) -> None:
        self.h, self.U, self.errors, self.gram = (
            context.arrays[name] for name in ("h", "regressors", "errors", "gram")
        )
        self.update, self.weight, self.dot = update, context.weight, context.operations.dot
        self.mu, self.by_term = update.factors(context.terms, self.h)
        self.ridge = update.epsilon * np.eye(update.order).reshape(
            *self.gram.shape[:2], *[1] * (self.h.ndim - 1)
        )

    def step(self, taps: Array, u: Array, d: PerRun) -> Outputs:
        U, e, gram = self.U, self.errors, self.gram
        y = self.dot(u, self.h)
        U[1:], e[1:] = U[:-1], e[:-1]
        U[0], e[0] = u, d - y
        rho = self.weight.of_newest(e[0])
        scores = np.array([rho * e[0], *(self.weight.of_earlier(old) * old for old in e[1:])])
        if self.update.normalised:
            change = np.einsum("ki...,k...->i...", U, scores)
            change *= self.mu / np.sqrt(self.update.epsilon + self.dot(change, change))
        else:
            gram[1:, 1:] = gram[:-1, :-1]
            gram[0] = gram[:, 0] = np.einsum("ki...,i...->k...", U, u)
            change = np.einsum("ki...,k...->i...", U, _solve(gram + self.ridge, self.mu * scores))
        if self.by_term is not None:
            change *= self.by_term
        self.h += change
        e -= np.einsum("ki...,i...->k...", U, change)
        return y, rho

    def scalars(self) -> Arrays:
        return {}
