"""Finding and loading a back end."""

import functools
import importlib
import importlib.util
from collections.abc import Callable, Iterable

from sovgm.base.errors import InputError, log, reason
from sovgm.base.names import choose
from sovgm.filters.state import Recursion, Trace

NAMES = ("auto", "numpy", "numba")
COMPILE_SECONDS = 5.0  # about what Numba's first use costs


def numba_installed() -> bool:
    """Whether Numba is there, without the half second that importing it takes."""
    return importlib.util.find_spec("numba") is not None


@functools.cache
def advance_function(backend: str) -> Callable[..., Trace]:
    """The `advance` of the numpy or the numba back end."""
    return importlib.import_module(f"sovgm.filters.{backend}_core").advance


def settle(backend: str, recursions: Iterable[Recursion], runs: int) -> str:
    """The back end to use, with its code ready. "auto" is Numba wherever that works."""
    backend = choose("back end", backend, NAMES)
    if backend == "numpy" or (backend == "auto" and not numba_installed()):
        return "numpy"
    try:
        try:
            from sovgm.filters import numba_core
        except ImportError as error:
            raise InputError(
                f"the numba back end cannot be loaded ({reason(error)}): install the extra "
                "sovgm[fast], or use the numpy back end"
            ) from None
        for recursion in recursions:
            numba_core.prepare(recursion, runs)
    except InputError as error:
        if backend == "numba":
            raise
        log.info("Falling back on NumPy: %s", error)
        return "numpy"
    return "numba"
