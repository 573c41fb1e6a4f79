"""Least mean squares, plain and normalised."""

from dataclasses import dataclass

from sovgm.filters.arrays import Array, Arrays, PerRun
from sovgm.filters.recursion import Context, Outputs
from sovgm.filters.updates.step_size import GradientUpdate


@dataclass(frozen=True)
class Lms(GradientUpdate):
    """h += mu rho e u, divided by epsilon + u'u if there is an `epsilon`."""

    epsilon: float | None = None

    kernel = "lms"

    def stepper(self, context: Context) -> "LmsStepper":
        return LmsStepper(context, self)


class LmsStepper:
    def __init__(self, context: Context, update: Lms) -> None:
        self.h, self.weight, self.dot = context.arrays["h"], context.weight, context.operations.dot
        self.mu, self.by_term = update.factors(context.terms, self.h)
        self.epsilon = update.epsilon

    def step(self, taps: Array, u: Array, d: PerRun) -> Outputs:
        y = self.dot(u, self.h)
        e = d - y
        rho = self.weight.of_newest(e)
        gain = rho * e * self.mu
        if self.epsilon is not None:
            gain /= self.epsilon + self.dot(u, u)
        self.h += gain * (u if self.by_term is None else self.by_term * u)
        return y, rho

    def scalars(self) -> Arrays:
        return {}
