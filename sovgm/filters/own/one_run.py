"""A class that is written for one run: vectors, numbers and plain `if`s."""

import contextlib
import functools
import math
import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from sovgm.base.errors import InputError, RunError
from sovgm.filters.arrays import Array
from sovgm.filters.channels import PLAIN
from sovgm.filters.own import run_loop, weighted
from sovgm.filters.own.classes import ClassSpec, snapshot
from sovgm.filters.own.function import found
from sovgm.filters.own.mixed_runs import same_random_numbers
from sovgm.filters.volterra import diagonals
from sovgm.filters.volterra.diagonals import RegressorLine
from sovgm.filters.weights.running import Weighting, unweighted
from sovgm.plugins import neighbours
from sovgm.plugins.code import UserCode, trial

FIRST_ARGUMENTS = ("terms", "taps")
FURTHER_ARGUMENTS = ("path", "inputs", "outputs", "dtype", "random", "lines")
_TRIAL_SAMPLES = 8
_TRIAL_LEVEL = 0.1  # of its white input, at which a usual step size is stable


class Trial(NamedTuple):
    """What a few samples of white noise have shown."""

    h_shape: tuple[int, ...] | None  # None if it has no h over its terms
    conjugates_h: bool  # its output is conj(h) u
    seconds: float  # of an update in Python
    state_size: int  # about how many numbers it keeps


@contextlib.contextmanager
def _keeping_imaginary_parts() -> Iterator[None]:
    """NumPy only warns where it drops one."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", np.exceptions.ComplexWarning)
        yield


@dataclass(frozen=True)
class OneRun(ClassSpec):
    """With a `weighting`, its `update` gets rho e in place of e."""

    weighting: Weighting = field(default_factory=lambda: Weighting(unweighted))
    is_built_in: bool = False
    may_compile: bool = field(default=True, repr=False)

    @property
    def users_code(self) -> UserCode | None:
        return self.weighting.code if self.is_built_in else self.code

    @property
    def holds_all_runs(self) -> bool:
        return False

    @property
    def takes_terms(self) -> bool:
        """Whether its methods get the regressor, and not the delay line."""
        return self.asks[0] == "terms"

    @property
    def has_coefficients(self) -> bool:
        return self.trial.h_shape is not None

    @property
    def state_size(self) -> int:
        return max(super().state_size, self.trial.state_size)

    @property
    def identity(self) -> tuple[object, ...]:
        """Of the code that Numba would compile."""
        return self.code.identity, self.weighting.identity

    def check(self) -> None:
        # Several inputs make one regressor, so a class that takes terms does not see them.
        seen = self.channels._replace(inputs=()) if self.takes_terms else self.channels
        if self.is_built_in and seen != PLAIN:
            raise InputError(
                f"the task has {self.channels}, which the built-in {self.code.name} does not take. "
                "Copy its class, and give it `dtype`, `inputs` or `outputs`"
            )
        if self.takes_terms and self.channels.inputs and self.channels.outputs:
            raise InputError(
                f"the task has {self.channels}, which needs a class whose first argument is `taps`"
            )
        super().check()

    @property
    def _argument_shape(self) -> tuple[int, ...]:
        if self.takes_terms:
            return (self.terms.size,)
        return self.terms.spans[0], *self.channels.inputs

    def line(self) -> RegressorLine:
        """What makes the argument of its methods."""
        if self.takes_terms:
            return RegressorLine(self.terms)
        return RegressorLine.of_taps(self._argument_shape)

    def start(self, random: np.random.Generator, path: tuple[float, ...] = (1.0,)) -> Any:
        """The object of one run."""
        lines = diagonals.of(self.terms)
        own = self.instance(
            terms=self.terms.size,
            taps=self.terms.spans[0],
            path=np.array(path),
            inputs=math.prod(self.channels.inputs),
            outputs=math.prod(self.channels.outputs),
            dtype=self.channels.dtype,
            random=random,
            lines=(lines.signal.copy(), lines.delay.copy()),
        )
        return weighted.around(own, self.weighting, self.channels.is_complex)

    @contextlib.contextmanager
    def calling(self) -> Iterator[None]:
        """Around calls of its methods."""
        code = self.users_code or self.code
        neighbours.enter(code.folder)
        try:
            with (
                _keeping_imaginary_parts() if self.channels.is_complex else contextlib.nullcontext()
            ):
                yield
        except run_loop.WrongOutput as wrong:
            kind = "complex" if self.channels.is_complex else "real"
            expected = f"one {kind} number"
            if self.channels.outputs:
                expected = f"a {kind} number for each output: the shape {self.channels.outputs}"
            message = f"returns {found(wrong.args[0])}, expected {expected}"
            raise RunError(self.code.says(message, method="output")) from None
        except (MemoryError, InputError, RunError):
            raise
        except (Exception, SystemExit) as error:
            hint = f"its methods get an array of shape {self._argument_shape}"
            if self.channels.is_complex:
                hint += ", and the signals are complex: make its arrays with the argument `dtype`"
            is_of_shape = isinstance(error, ValueError | TypeError | IndexError | RuntimeWarning)
            raise code.failure(error, hint=hint if is_of_shape else "") from None

    def watched_output(self, own: Any, u: Array, like: Any) -> Any:
        """Its output, checked to leave its state as it was."""
        before = snapshot(own)
        y = run_loop.answer(own, u.copy(), like)
        self.require_unchanged(before, own)
        return y

    def _white(self, random: np.random.Generator, shape: tuple[int, ...]) -> Any:
        values = random.standard_normal(shape)
        if self.channels.is_complex:
            values = values + 1j * random.standard_normal(shape)
        return _TRIAL_LEVEL * values

    def tried(self) -> tuple[Any, float]:
        """An object that has learnt from a few samples, and the seconds that an update took."""
        random, seconds = np.random.default_rng(0), []
        inputs = self._white(random, (_TRIAL_SAMPLES, *self._argument_shape))
        targets = self._white(random, (_TRIAL_SAMPLES, *self.channels.outputs))
        with trial(), same_random_numbers(), self.calling():
            own = self.start(random)
            with contextlib.suppress(OverflowError):  # its runs will count as diverged
                for u, d in zip(inputs, targets, strict=True):
                    y = self.watched_output(own, u, d)
                    if not run_loop.is_bounded(y):
                        break
                    began = time.perf_counter()
                    own.update(u, d - y)
                    seconds.append(time.perf_counter() - began)
        return own, float(np.median(seconds or 0.0))

    @functools.cached_property
    def trial(self) -> Trial:
        own, seconds = self.tried()
        shapes = [(self.terms.size, *self.channels.outputs)]
        if self.terms.order == 1 and not self.channels.outputs:
            shapes.append(self._argument_shape)  # (taps, inputs)
        with trial(), self.calling():
            h: Any = getattr(own, "h", None)
            h_shape = h.shape if isinstance(h, np.ndarray) and h.shape in shapes else None
            conjugates_h = bool(h_shape) and np.iscomplexobj(h) and self._conjugates(own)
        attributes = getattr(own, "__dict__", {}).values()
        arrays = [each for each in attributes if type(each) is np.ndarray]
        return Trial(h_shape, conjugates_h, seconds, state_size=sum(each.size for each in arrays))

    def _conjugates(self, own: Any) -> bool:
        """Whether turning h by j turns the output by -j."""
        random, h = np.random.default_rng(1), own.h.copy()
        u, step = self._white(random, self._argument_shape), 1e-4 * self._white(random, h.shape)

        def output(change: Array | float) -> Any:
            own.h[...] = h + change
            return np.array(own.output(u.copy()))

        usual = output(0.0)
        moved, turned = output(step) - usual, output(1j * step) - usual
        if np.any(moved):
            return bool(np.linalg.norm(turned + 1j * moved) < np.linalg.norm(turned - 1j * moved))
        # Its h is worked out anew each time, and so cannot be changed.
        return h.shape == u.shape and h.any() and bool(np.allclose(usual, np.vdot(h, u)))

    def as_h(self, coefficients: Array) -> Array:
        """Coefficients (samples, L) as its attribute h would hold them."""
        shape = self.trial.h_shape
        assert shape
        if self.channels.outputs:
            coefficients = np.broadcast_to(coefficients[..., None], (len(coefficients), *shape))
        elif len(shape) == 2:
            coefficients = coefficients.reshape(-1, *shape[::-1]).swapaxes(1, 2)
        values = coefficients.conj() if self.trial.conjugates_h else coefficients
        return np.array(values, dtype=self.channels.dtype, order="C")

    def from_h(self, history: Array) -> Array:
        """Its attribute h at some samples, as (samples, L) or (samples, L, outputs)."""
        if not self.channels.outputs and history.ndim == 3:
            history = history.swapaxes(1, 2).reshape(len(history), self.terms.size)
        return history.conj() if self.trial.conjugates_h else history
