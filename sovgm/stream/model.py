"""One filter's design and state, and the way of a stream through it, gaps included."""

from itertools import pairwise

import numpy as np

from sovgm import backends
from sovgm.base.errors import InputError
from sovgm.filters import kernels
from sovgm.filters.arrays import Array
from sovgm.filters.recursion import Engine, State
from sovgm.stream.design import LARGEST_TARGET, Design
from sovgm.stream.tap_line import TapLine

_BLOCK = 8192


class Model:
    """The state stays with the back end that last worked on it."""

    def __init__(
        self, design: Design, state: State, line: TapLine, largest_target: float = 0.0
    ) -> None:
        self.design, self.line = design, line
        self.largest_target = largest_target  # of all |d| so far
        self._idle, self._backend = state, ""
        self._engine: Engine | None = None
        self._loaded: dict[str, str] = {}

    @classmethod
    def start(cls, design: Design) -> "Model":
        return cls(design, design.recursion.start(1), TapLine(design))

    def __reduce__(self) -> tuple[object, ...]:
        return Model, (self.design, self.state, self.line, self.largest_target)

    @property
    def state(self) -> State:
        return self._engine.state() if self._engine else self._idle

    @property
    def updates(self) -> int:
        return (self._engine or self._idle).updates

    def peek(self, name: str) -> Array:
        """One of the state's vectors or numbers."""
        return (self._engine.peek(name) if self._engine else self._idle.arrays[name])[..., 0]

    def engine(self, backend: str, samples: int) -> Engine:
        """The engine for chunks of this length."""
        recursion = self.design.recursion
        wanted = backends.preferred(backend, recursion, samples)
        if wanted not in self._loaded:
            self._loaded[wanted] = backends.load(wanted, recursion, 1)
        if self._engine is None or self._backend != self._loaded[wanted]:
            state = self.state
            if len(state.arrays["recent"]) != len(recursion.weighting.start(1)["recent"]):
                raise InputError(
                    f"the model's state does not belong to the rule {self.design.algorithm}"
                )
            self._engine = backends.engine(self._loaded[wanted], recursion, state)
            self._backend, self._idle = self._loaded[wanted], State({})
        return self._engine

    def adapt(self, x: Array, d: Array, backend: str) -> tuple[Array, Array]:
        """The a priori output and the weight of each sample."""
        design, engine = self.design, self.engine(backend, len(d))
        output, weight = np.empty(len(d)), np.zeros(len(d))
        for first in range(0, len(d), _BLOCK):
            taps, whole = self.line.push(design.standardised(x[first : first + _BLOCK]))
            targets = d[first : first + _BLOCK]
            good = whole & (np.abs(targets) <= LARGEST_TARGET)
            self.largest_target = float(np.abs(targets[good]).max(initial=self.largest_target))
            edges = [] if good.all() else (np.flatnonzero(np.diff(good)) + 1).tolist()
            for start, stop in pairwise([0, *edges, len(good)]):
                part, into = slice(start, stop), slice(first + start, first + stop)
                if good[start]:
                    trace = engine.advance(
                        taps[:, part, None], targets[part, None], distances=False
                    )
                    output[into], weight[into] = trace.output[:, 0], trace.weight[:, 0]
                else:
                    output[into] = self._respond(taps[:, part])
        return output, weight

    def _respond(self, taps: Array) -> Array:
        with np.errstate(all="ignore"):  # the filter may have blown up, which is reported apart
            return kernels.respond(self.design.terms, self.peek("h"), taps)

    def predict(self, x: Array) -> Array:
        """The output for `x`, with the input at its centre before it and after it."""
        if lead := self.design.origin.lead:
            x = np.concatenate([x, np.full(lead, self.design.centre)])
        line, output = TapLine(self.design), np.empty(len(x))
        step = max(8 * _BLOCK, self.design.terms.delay)
        for first in range(0, len(x), step):
            taps, _ = line.push(self.design.standardised(x[first : first + step]))
            output[first : first + step] = self._respond(taps)
        return output[lead:]

    def kernels(self) -> tuple[Array, float]:
        """The coefficients in regressor order and the offset, in the units of x and d."""
        return self.design.in_units(self.peek("h"))
