"""One filter's design and state, and the way of a stream through it, gaps included."""

import functools
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sovgm.base.errors import InputError
from sovgm.base.quantities import Range
from sovgm.filters import backends, volterra
from sovgm.filters.rules import find_rule
from sovgm.filters.state import Recursion, State
from sovgm.filters.volterra import Array

DELAY = Range(0, 10_000_000, whole=True)
DECIMATION = Range(1, 1e9, whole=True)

# Larger values count as missing, as the recursion squares d and takes x to the fourth power.
LARGEST_INPUT = 1e40
_LARGEST_TARGET = 1e100
_BLOCK = 4096


@dataclass(frozen=True)
class Design:
    """What stays fixed. The recursion sees the input as (x - centre) / spread."""

    algorithm: str
    settings: dict[str, Any]
    memory: int
    forgetting: float
    zeta: float
    constant: bool = False
    delay: int = 0
    centre: float = 0.0
    spread: float = 1.0
    decimation: int = 1  # these two tell `sovgm predict` how a fit read its recording
    input_name: str = ""

    @functools.cached_property
    def recursion(self) -> Recursion:
        """Looked up on first use, so that a model can predict without its plug-in."""
        rule = find_rule(self.algorithm)
        weighting = rule.bind(**rule.settle(self.settings))
        return Recursion(weighting, self.memory, self.forgetting, self.zeta, self.constant)

    @property
    def reach(self) -> int:
        """How many samples back the regressor looks."""
        return self.memory - 1 + self.delay

    def standardised(self, x: Array) -> Array:
        """The input as the recursion sees it, with NaN for a missing sample."""
        return (np.where(np.abs(x) <= LARGEST_INPUT, x, np.nan) - self.centre) / self.spread

    def split(self, h: Array) -> tuple[Array, Array, float]:
        """The linear kernel, the quadratic kernel and the constant term in `h`."""
        size = volterra.length(self.memory)
        return h[: self.memory], h[self.memory : size], float(h[size:].sum())

    def respond(self, h: Array, z: Array) -> Array:
        """The output for a standardised input that begins with M - 1 past samples."""
        linear, quadratic, constant = self.split(h)
        return volterra.respond(z, linear, quadratic) + constant


def usable(z: Array, d: Array) -> NDArray[np.bool_]:
    """The samples that have a target and a whole regressor. `z` begins with M - 1 past samples."""
    found = np.abs(d) <= _LARGEST_TARGET
    if (missing := np.isnan(z)).any():
        before = np.concatenate([[0], np.cumsum(missing)])
        found &= before[len(before) - len(d) :] == before[: len(d)]
    return found


@dataclass
class Model:
    """`past` holds the last `design.reach` standardised inputs, oldest first."""

    design: Design
    state: State
    past: Array

    @classmethod
    def start(cls, design: Design) -> "Model":
        return cls(design, State.start(design.recursion, 1), np.zeros(design.reach))

    def adapt(self, x: Array, d: Array, backend: str) -> tuple[Array, Array]:
        """The a priori output and the weight of each sample."""
        design, advance = self.design, backends.advance_function(backend)
        recursion, extra = design.recursion, design.memory - 1
        if len(self.state.recent) != recursion.window:
            raise InputError(f"the model's state does not belong to the rule {design.algorithm}")
        output, weight = np.empty(len(d)), np.zeros(len(d))
        for first in range(0, len(d), _BLOCK):
            block = slice(first, first + _BLOCK)
            inputs, targets = np.concatenate([self.past, design.standardised(x[block])]), d[block]
            good = usable(inputs[: len(targets) + extra], targets)
            edges = [] if good.all() else (np.flatnonzero(np.diff(good)) + 1).tolist()
            for start, stop in pairwise([0, *edges, len(good)]):
                z, into = inputs[start : stop + extra], slice(first + start, first + stop)
                if good[start]:
                    target = targets[start:stop, None]
                    trace = advance(recursion, self.state, z[:, None], target, norms=False)
                    output[into], weight[into] = trace.output[:, 0], trace.weight[:, 0]
                else:
                    output[into] = design.respond(self.state.h[:, 0], z)
            self.past = inputs[len(targets) :]
        return output, weight

    def predict(self, x: Array) -> Array:
        """The output for `x`, with the input at its centre before it."""
        design = self.design
        z = np.concatenate([np.zeros(design.reach), design.standardised(x)])
        return design.respond(self.state.h[:, 0], z[: len(z) - design.delay])

    def kernels(self) -> tuple[Array, Array, float]:
        """The linear kernel, the quadratic kernel and the offset, in the units of x and d."""
        centre, spread = self.design.centre, self.design.spread
        linear, quadratic, offset = self.design.split(self.state.h[:, 0])
        linear, quadratic = linear / spread, quadratic / spread**2
        row_sums = volterra.quadratic_matrix(quadratic, self.design.memory).sum(axis=1)
        offset += float(centre * (centre * row_sums.sum() - linear.sum()))
        return linear - 2 * centre * row_sums, quadratic, offset
