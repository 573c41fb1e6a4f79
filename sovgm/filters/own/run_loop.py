"""The loop that takes a one-run class through its samples.

Python runs it as it stands. Numba compiles the same loop, with twins of the functions above it.
"""

import numbers
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from sovgm.filters.arrays import Array
from sovgm.filters.control import Control
from sovgm.filters.volterra.diagonals import Regressors

LARGEST_OUTPUT = 1e150  # a run has diverged once the square of its output is about to overflow


class Results(NamedTuple):
    """What each sample gives. An array that is not wanted has no rows."""

    heard: Array  # the output; in noise control, after the secondary path
    after: Array  # the output once it has learnt from the sample
    history: Array  # h
    distance2: Array  # |h - reference|^2
    recorded: Array  # (samples, names)


class WrongOutput(Exception):
    """Its argument is what `output` gave."""


def regressor(regressors: Regressors, n: int) -> Array:
    """A copy, which the class may keep or change."""
    return regressors.at(n).copy()


def answer(own: Any, u: Array, like: Any) -> Any:
    """Its output, which must have the shape and the type of `like`."""
    y = own.output(u)
    if type(y) is type(like) and not like.shape:
        return y
    is_numeric = isinstance(y, numbers.Number | np.ndarray | np.bool_)
    if not (
        is_numeric and np.shape(y) == like.shape and np.can_cast(np.asarray(y).dtype, like.dtype)
    ):
        raise WrongOutput(y)
    return y


def is_bounded(y: Any) -> bool:
    size = abs(y)
    return (size.max() if type(size) is np.ndarray else size) < LARGEST_OUTPUT


def distance2(h: Array, reference: Array) -> float:
    gap = (h - reference).ravel()
    return gap.dot(gap.conj()).real


def dot(response: Array, outputs: Array, first: int) -> float:
    return float(response.dot(outputs[first : first + len(response)]))


def run(
    own: Any,
    plain: Regressors,
    d: Array,
    control: Control | None,
    reference: Array,
    results: Results,
    first: int,
    stop: int,
    note: Callable[..., None],
) -> bool:
    """Answer and learn from samples `first` to `stop`. False says that the run has diverged.

    `note(own, reference, results, n)` keeps what is wanted of the object's attributes.
    """
    heard, after = results.heard, results.after
    for n in range(first, stop):
        target = d[n]
        y = answer(own, regressor(plain, n), target)
        if not is_bounded(y):
            return False
        if control is None:
            heard[n] = y
            own.update(regressor(plain, n), target - y)
        else:
            newest = len(d) - 1 - n
            control.outputs[newest] = y
            heard[n] = dot(control.response, control.outputs, newest)
            e = target - heard[n]
            if len(control.estimate):  # modified filtered-x: the error from the rebuilt disturbance
                e += dot(control.estimate, control.outputs, newest)
                e -= answer(own, regressor(control.filtered, n), target)
            own.update(regressor(control.filtered, n), e)
        if len(after):
            after[n] = answer(own, regressor(plain, n), target)
        note(own, reference, results, n)
    return True


def note_coefficients(own: Any, reference: Array, results: Results, n: int) -> None:
    """`reference` has one row for all samples, or one for each."""
    if len(results.history):
        results.history[n] = own.h
    if len(reference):
        results.distance2[n] = distance2(own.h, reference[n if len(reference) > 1 else 0])


def answer_all(own: Any, plain: Regressors, outputs: Array) -> None:
    """Fill in the output at each sample, with nothing learnt."""
    for n in range(len(outputs)):
        outputs[n] = answer(own, regressor(plain, n), outputs[n])
