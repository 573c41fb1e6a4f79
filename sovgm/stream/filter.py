"""The streaming filter that users hold."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sovgm import backends
from sovgm.base import writing
from sovgm.base.errors import InputError
from sovgm.base.names import choose
from sovgm.filters import algorithms
from sovgm.filters.arrays import Array
from sovgm.filters.recursion import StreamEngine
from sovgm.filters.volterra import bank
from sovgm.filters.volterra.terms import DELAY, FEEDBACK, INPUTS, Terms, by_name, read_memories
from sovgm.stream import coverage, storage
from sovgm.stream.arguments import as_inputs, as_signal
from sovgm.stream.design import LARGEST_TARGET, Design, InputColumn, Origin, Scale
from sovgm.stream.diagnostics import BLOW_UP, RECENT, Diagnostics
from sovgm.stream.model import Model

_NUMBERS = frozenset({float, int, np.float64, np.float32, np.int16, np.int32, np.int64})
_FIRST_CHECK, _BETWEEN_CHECKS = 100, 500  # single samples before a look at the state


class Step(NamedTuple):
    """What `VolterraFilter.adapt` returns: floats for one sample, arrays for a chunk."""

    output: Any  # y(n) = u(n)'h(n-1)
    error: Any  # d(n) - y(n), the a priori error
    weight: Any  # rho(e(n)); 0 where the update was skipped


class VolterraFilter:
    """A robust adaptive Volterra filter, for a stream of any length.

    With the regressor u(n) and the algorithm's weight rho, each sample of the ``"rls"`` update
    does::

        e = d - u'h;   g = P u;   c = rho(e) / (lambda + rho(e) u'g)
        h = h + c e g;   P = (P - c g g') / lambda

    For ``"gm"``, rho(e) = sigma^2 / (sigma^2 + e^2)^2: the recursive Geman-McClure filter of
    Lu, Wang, Yang, Wu and Zhu (arXiv:1808.00613).

    Parameters
    ----------
    memory : int or dict
        M, for a second-order filter of L = M (M + 3) / 2 coefficients; or a memory per order,
        as in ``{"linear": 32, "quadratic": 6, "cubic": 3}``. The coefficients start at zero.
    algorithm : str
        ``"gm"``, another name from ``sovgm list``, or one of your own.
    forgetting : float
        lambda, in (0, 1], for the ``"rls"`` update. By default 0.99.
    zeta : float or "auto"
        P(0) = I / zeta, by default 0.01. "auto" takes it from the first sample, free of units.
    constant : bool
        Also learn a constant term, `offset`.
    delay : int
        The regressor begins at x(n - delay).
    poles : numbers, optional
        An orthonormal filter bank of these poles takes the place of the delay line. A complex
        pole stands for its pair.
    inputs : int
        With more than one, x has a column for each. Each has that memory, and products mix them.
    feedback : dict, optional
        The memory per order of the filter's own past outputs, as in ``{"linear": 2}``.
    backend : {"auto", "numpy", "numba"}
        "auto" is Numba where it is installed and faster. Its first use compiles for a few seconds.
    **settings
        The algorithm's own, such as ``sigma=0.3``. That is in the units of d, while
        ``sigma="auto"`` follows the error and needs no tuning; with ``burst=300`` it rides out
        300 bad samples in a row. ``update="nlms"`` gives the weight another update.

    Notes
    -----
    Unlike most RLS libraries, this takes the input signal, not a matrix of regressors, and
    stays finite when the input does not excite every coefficient. It then warns, once.

    Examples
    --------
    >>> import numpy as np, sovgm
    >>> x = np.random.default_rng(0).standard_normal(500)
    >>> d = 2 * x + 0.5 * x**2
    >>> d[100] = 1e6
    >>> f = sovgm.VolterraFilter(memory=1, sigma="auto")
    >>> step = f.adapt(x, d)
    >>> f.coefficients.round(3)
    array([2. , 0.5])
    """

    def __init__(
        self,
        memory: int | Mapping[str, int],
        algorithm: str = "gm",
        *,
        forgetting: float | None = None,
        zeta: float | str | None = None,
        constant: bool = False,
        delay: int = 0,
        poles: Sequence[complex] | complex | None = None,
        inputs: int | None = None,
        feedback: int | Mapping[str, int] | Sequence[int] | None = None,
        backend: str = "auto",
        **settings: float | str | Mapping[str, float],
    ) -> None:
        named: dict[str, object] = {"forgetting": forgetting, "zeta": zeta}
        shape = {"poles": poles, "inputs": inputs, "feedback": feedback}
        for name in algorithms.ALGORITHMS.find(algorithm).weight.settings:
            if name in shape:  # a user's setting keeps its name
                named[name] = shape.pop(name)
        given = {name: value for name, value in named.items() if value is not None} | settings
        algorithm_type, values = algorithms.configured(algorithm, given)
        if algorithm_type.is_class:
            raise InputError(
                f"{algorithm_type.label} is a class, which has an output of its own: it is for "
                "experiments (sovgm.run). A VolterraFilter takes a weight or a recursion of h"
            )
        count = 1 if shape.get("inputs") is None else INPUTS.read(inputs, "inputs")
        fed_back = read_memories(shape.get("feedback") or 0, FEEDBACK, "feedback")
        terms = Terms.read(memory, "memory")
        terms = terms.with_signals([*terms.inputs * count, fed_back]).checked("memory")
        design = Design(
            algorithm=algorithm_type.name,
            update=algorithm_type.update.name,
            settings=values,
            terms=replace(terms, constant=bool(constant), delay=DELAY.read(delay, "delay")),
            plugin=algorithm_type.is_users,
            poles=bank.read_poles(shape.get("poles")),
            inputs=(Scale(),) * count,
            origin=Origin(inputs=(InputColumn(),) * count),
        )
        self._hold(Model.start(design), backend)

    def _hold(self, model: Model, backend: str) -> None:
        self._model, self._diagnostics = model, Diagnostics()
        self._backend = choose("back end", backend, backends.NAMES)
        self._for_samples: StreamEngine | None = None
        self._until_check = _FIRST_CHECK
        is_plain = len(model.design.inputs) == 1 and not model.design.terms.fed_back
        self._line = model.lines.each[0] if is_plain else None

    @classmethod
    def _of(cls, model: Model, backend: str) -> "VolterraFilter":
        made = cls.__new__(cls)
        made._hold(model, backend)
        return made

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_for_samples": None}

    def adapt(self, x: ArrayLike, d: ArrayLike) -> Step:
        """Learn from one sample or a chunk. Any split into chunks gives the same result.

        Parameters
        ----------
        x : float or 1-D array
            The input; of several, a row or an array (samples, inputs). One that is not finite is
            a gap: the outputs that depend on it are NaN, and their updates are skipped.
        d : float or 1-D array
            The measured output. One that is not finite skips its update.

        Returns
        -------
        Step
            ``output``, the a priori ``error``, and the ``weight`` that each sample was given.
        """
        if type(x) not in _NUMBERS or type(d) not in _NUMBERS or self._line is None:
            return self._adapt_chunk(x, d)
        # One sample a call is how a control loop feeds a filter, so this way is kept short.
        model, design = self._model, self._model.design
        try:
            sample, target = float(x), float(d)  # type: ignore[arg-type]
        except OverflowError:
            return self._adapt_chunk(x, d)
        if (engine := self._for_samples) is None:
            engine = self._for_samples = model.engine(self._backend, 1)
        if not (abs(sample) <= design.largest_input and (size := abs(target)) <= LARGEST_TARGET):
            return self._adapt_chunk(x, d)
        scale = design.inputs[0]
        if (taps := self._line.push_one((sample - scale.centre) / scale.spread)) is None:
            return self._adapt_chunk(x, d)
        output, weight = engine.sample(taps, target)
        if size > model.largest_target:
            model.largest_target = size
        if not abs(output) <= BLOW_UP * model.largest_target:
            self._diagnostics.of_output(model, abs(output))
        self._until_check -= 1
        if self._until_check < RECENT:
            self._diagnostics.recent.append(sample)
            if not self._until_check:
                self._until_check = _BETWEEN_CHECKS
                self._diagnostics.of_state(model)
        return tuple.__new__(Step, (output, target - output, weight))

    def _adapt_chunk(self, x: ArrayLike, d: ArrayLike) -> Step:
        inputs, is_chunk = as_inputs(x, self._model.design.origin.inputs)
        targets = as_signal("d", d)
        if len(inputs) != targets.size:
            raise InputError(
                f"x has {len(inputs)} samples and d has {targets.size}, expected equal lengths "
                "(x is the input signal, not a regressor)"
            )
        model, self._for_samples = self._model, None  # a chunk may take another back end
        output, weight = model.adapt(inputs, targets.reshape(-1), self._backend)
        self._diagnostics.of_output(
            model, float(np.fmax.reduce(np.abs(output[weight != 0]), initial=0))
        )
        self._diagnostics.recent.extend(inputs[-RECENT:].copy())
        self._diagnostics.of_state(model)
        step = Step(output, targets - output, weight)
        return step if is_chunk or targets.ndim else Step(*(float(part[0]) for part in step))

    def predict(self, x: ArrayLike) -> Any:
        """The output of the present kernels for a new signal `x`, starting from rest.

        A fitted model with feedback starts as its training did. The filter does not change.
        """
        inputs, is_chunk = as_inputs(x, self._model.design.origin.inputs)
        coverage.check(self._model.design, inputs)
        output = self._model.predict(inputs, self._backend)
        return output if is_chunk else float(output[0])

    @property
    def memory(self) -> int | dict[str, int]:
        """M for a second-order filter of one memory; otherwise the memory of each order."""
        memory = self._model.design.terms.memory
        return memory if isinstance(memory, int) else dict(memory)

    @property
    def feedback(self) -> dict[str, int]:
        """The memory of each order that taps the filter's own past outputs."""
        return dict(by_name(self._model.design.terms.feedback))

    @property
    def poles(self) -> list[complex]:
        """The poles of the filter bank; none for the delay line."""
        return [pole if pole.imag else pole.real for pole in self._model.design.poles]

    @property
    def coefficients(self) -> Array:
        """A copy of h in regressor order: the linear terms, the quadratic, then the cubic."""
        return self._model.kernels()[0]

    @property
    def linear(self) -> Array:
        """The coefficients of x(n) ... x(n-M+1), or of the bank's taps, for each input in turn."""
        return self._model.design.terms.split(self.coefficients)["linear"]

    @property
    def quadratic(self) -> Array:
        """The M (M + 1) / 2 coefficients of x(n-i) x(n-j) for i <= j, row by row."""
        return self._model.design.terms.split(self.coefficients)["quadratic"]

    @property
    def cubic(self) -> Array:
        """The coefficients of x(n-i) x(n-j) x(n-k) for i <= j <= k, in dictionary order."""
        return self._model.design.terms.split(self.coefficients)["cubic"]

    @property
    def offset(self) -> float:
        """The constant term, or 0 if there is none."""
        return self._model.kernels()[1]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole state to exactly this path, atomically, as a versioned .npz file."""
        writing.publish({Path(path): storage.encode(self._model)})

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, backend: str = "auto") -> "VolterraFilter":
        """A filter that goes on where `save` or ``sovgm fit`` stopped. No code is run."""
        return cls._of(storage.load(Path(path)), backend)

    def __repr__(self) -> str:
        design = self._model.design
        values = {"memory": self.memory, "algorithm": design.algorithm, **design.settings}
        values |= {"update": design.update} if design.update in algorithms.UPDATES else {}
        values |= {"constant": design.terms.constant, "delay": design.terms.delay}
        values |= {"poles": self.poles} if design.poles else {}
        values |= {"inputs": len(design.inputs)} if len(design.inputs) > 1 else {}
        values |= {"feedback": self.feedback} if self.feedback else {}
        return f"VolterraFilter({', '.join(f'{k}={v!r}' for k, v in values.items())})"
