"""Users' functions that make one run from a random generator: tasks, signals and plants."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sovgm.base import fingerprint
from sovgm.base.errors import InputError, RunError, warn
from sovgm.plugins.code import UserCode

Values = NDArray[np.float64]
Shape = tuple[int | str, ...]  # a word stands for any length
_SEEDING = {"seed", "default_rng", "RandomState"}


def call(code: UserCode, *arguments: object) -> Any:
    """Its failure is one of the input, in whichever run it comes."""
    try:
        return code.call(code.declared, *arguments)
    except RunError as error:
        raise InputError(str(error)) from None


def _fits(found: tuple[int, ...], shape: Shape) -> bool:
    if len(found) != len(shape):
        return False
    return all(
        have > 0 if isinstance(want, str) else have == want
        for have, want in zip(found, shape, strict=True)
    )


def numbers(
    code: UserCode, given: object, what: str, run: int, shapes: Sequence[Shape], real: bool = False
) -> Values:
    """A copy of what it returned, as finite numbers in one of the `shapes`."""
    try:
        values = np.asarray(given)
    except ValueError:
        values = np.array(None)
    if values.dtype.kind not in ("biuf" if real else "biufc"):
        expected = "real numbers" if real else "numbers"
        raise InputError(code.says(f"returns {what} as {values.dtype}, expected {expected}"))
    if not any(_fits(values.shape, shape) for shape in shapes):
        expected = " or ".join(str(shape).replace("'", "") for shape in shapes)
        raise InputError(code.says(f"returns {what} of shape {values.shape}, expected {expected}"))
    if not np.isfinite(values).all():
        first = tuple(np.argwhere(~np.isfinite(values))[0])
        message = f"returns {values[first]} in {what}, at index {first[0]} of run {run}"
        raise InputError(code.says(message))
    return values.astype(complex if values.dtype.kind == "c" else float)


def _are_equal(first: dict[str, Values], second: dict[str, Values]) -> bool:
    return all(np.array_equal(first[key], second.get(key, [])) for key in first)


def require_repeatable(
    code: UserCode, one_run: Callable[[int], dict[str, Values]]
) -> dict[str, Values]:
    """Run 0, once it has come out the same twice. A seed of the function's own is named."""
    first = one_run(0)
    if not _are_equal(first, one_run(0)):
        raise InputError(
            code.says("gives other numbers each time: draw from its argument `random`")
        )
    names = set(fingerprint.names_in(inspect.unwrap(code.declared).__code__))
    if names & _SEEDING and _are_equal(first, one_run(1)):
        message = "gives every run the same numbers, as it ignores `random` for a seed of its own"
        warn(code.says(message))
    return first
