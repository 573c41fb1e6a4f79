"""A user's class, which has an output of its own. It stands where an update would."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sovgm.base.errors import InputError, RunError, reason, shown
from sovgm.base.portable import Portable
from sovgm.filters.arrays import Array
from sovgm.filters.recursion import Context, Stepper, Update
from sovgm.filters.updates.plugin import place
from sovgm.filters.volterra.terms import Terms


@dataclass(frozen=True)
class ClassPlugin(Update, Portable):
    """``kind(taps, runs, [path,] *settings)``. `code` is the fingerprint of its methods."""

    kind: Any = field(repr=False)
    settings: tuple[tuple[str, object], ...]
    code: str
    file: str = field(repr=False)
    takes_path: bool = False

    def changed(self, name: str, value: object) -> "ClassPlugin":
        return replace(self, settings=tuple((dict(self.settings) | {name: value}).items()))

    def stepper(self, context: Context) -> Stepper:
        raise AssertionError("a class is no update of h: an `Instance` runs it")

    def check(self, terms: Terms) -> None:
        self.has_coefficients(terms)

    @functools.cached_property
    def _tried(self) -> dict[Terms, bool]:
        return {}

    def has_coefficients(self, terms: Terms) -> bool:
        """Whether it has an attribute h of shape (L, runs). Its mistakes show in this trial."""
        if terms not in self._tried:
            runs = next(n for n in (3, 4, 5) if n not in (terms.span, terms.size))
            samples = np.random.default_rng(0).standard_normal((5, terms.span + 1, runs))
            try:
                with np.errstate(all="ignore"):
                    instance = Instance(self, terms, runs, watched=True)
                    for sample in samples:
                        instance.update(sample[1:], sample[0] - instance.output(sample[1:]))
            except RunError as error:
                raise InputError(str(error)) from None
            h = instance.inner("h")
            self._tried[terms] = isinstance(h, np.ndarray) and h.shape == (terms.size, runs)
        return self._tried[terms]


def _snapshot(value: object) -> bytes | None:
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(getattr(value, "__dict__", value)))
    except Exception:  # it holds something that cannot be pickled, so it cannot be judged
        return None


class Instance:
    """The user's object, with its answers checked. It gets copies, which it may keep or change.

    If it is `watched`, answers are checked now and then to leave its state as it was.
    """

    def __init__(
        self,
        plugin: ClassPlugin,
        terms: Terms,
        runs: int,
        path: tuple[float, ...] = (1.0,),
        watched: bool = False,
    ) -> None:
        self._plugin, self._shape, self._answers = plugin, (terms.span, runs), 0
        self._next_look = 0 if watched else -1
        given = [np.array(path)] if plugin.takes_path else []
        settings = [value for _, value in plugin.settings]
        self._own = self._call("__init__", plugin.kind, terms.span, runs, *given, *settings)

    def _place(self, method: str, error: BaseException | None = None) -> str:
        kind = self._plugin.kind
        return f"{place(getattr(kind, method), error, self._plugin.file)}: {kind.__name__}.{method}"

    def _call(self, method: str, function: Callable[..., object], *arguments: object) -> Any:
        try:
            return function(*arguments)
        except Exception as error:
            raise RunError(
                f"{self._place(method, error)} fails: {type(error).__name__}: {reason(error)} "
                f"(x has the shape {self._shape}, and e has {self._shape[1:]})"
            ) from None

    def output(self, taps: Array) -> Array:
        looks = self._answers == self._next_look
        before = _snapshot(self._own) if looks else None
        y = self._call("output", self._own.output, taps[: self._shape[0]].copy())
        self._answers += 1
        if looks:
            self._next_look += 1 + self._answers // 20
            if _snapshot(self._own) != before:
                raise InputError(
                    f"{self._place('output')} changes the filter's state. It is also called on "
                    "samples that are not learnt from, so keep every change in update"
                )
        if not isinstance(y, np.ndarray) or y.shape != self._shape[1:] or y.dtype.kind not in "iuf":
            found = f"{y.dtype} of shape {y.shape}" if isinstance(y, np.ndarray) else shown(y)
            raise RunError(
                f"{self._place('output')} returns {found}, expected a real number for each run: "
                f"the shape {self._shape[1:]}, as a sum over axis=0 gives"
            )
        return y

    def update(self, taps: Array, e: Array) -> None:
        self._call("update", self._own.update, taps[: self._shape[0]].copy(), e)

    def inner(self, name: str) -> object:
        """An attribute, or None."""
        return getattr(self._own, name, None)
