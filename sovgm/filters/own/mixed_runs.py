"""Code that has runs on an axis can sum across them by mistake. These are the means to find it."""

import contextlib
import random
from collections.abc import Iterator

import numpy as np

from sovgm.base.errors import InputError
from sovgm.filters.arrays import Array
from sovgm.plugins.code import UserCode


class MixedRuns(InputError):
    """In a user's code, one run depends on the others."""

    @classmethod
    def of(cls, code: UserCode) -> "MixedRuns":
        return cls(
            f"{code.place()}: in {code.name}, one run depends on the others: each is a column, so "
            "sum, max and norm need axis=0, and a weight takes each error on its own"
        )


@contextlib.contextmanager
def same_random_numbers() -> Iterator[None]:
    """A user's code may draw from the global generators. They are put back afterwards."""
    numpys, pythons = np.random.get_state(), random.getstate()
    np.random.seed(0)
    random.seed(0)
    try:
        yield
    finally:
        np.random.set_state(numpys)
        random.setstate(pythons)


def alike(first: Array, second: Array) -> bool:
    """Whether two responses differ by round-off at most."""
    return bool(np.allclose(first, second, rtol=1e-6, atol=0, equal_nan=True))


def other_runs_changed(signal: Array) -> Array:
    """The same signal in the first run, and quite another in the rest."""
    return signal * np.where(np.arange(signal.shape[-1]) == 0, 1, -3.0)
