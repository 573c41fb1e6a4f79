"""Choosing a back end for a filter, and starting it."""

import contextlib
import importlib.util

from sovgm.base.errors import InputError, log, reason
from sovgm.base.names import choose
from sovgm.filters.loop import Loop
from sovgm.filters.recursion import Engine, Recursion, State
from sovgm.filters.updates import rls_block
from sovgm.filters.volterra import feedback

NAMES = ("auto", "numpy", "numba")
COMPILE_SECONDS = 5.0  # about what Numba's first use costs
LOAD_SECONDS = 0.5  # and each later process

# From about so many coefficients on, RLS in NumPy's blocks beats the compiled kernel. The
# crossing moves with the processor's caches, from 230 to 450 on those that we measured.
_BLOCKS_WIN = 280


def numba_installed() -> bool:
    """Whether Numba is there, without the half second that importing it takes."""
    return importlib.util.find_spec("numba") is not None


def preferred(backend: str, recursion: Recursion, samples: int) -> str:
    """The back end for so many samples at a time. Nothing is loaded, so "auto" may remain."""
    backend = choose("back end", backend, NAMES)
    if recursion.update.kernel is None:
        return "numpy"
    long = recursion.terms.size >= _BLOCKS_WIN
    in_blocks = recursion.update.kernel == "rls" and long and samples >= 32
    return "numpy" if backend == "auto" and (in_blocks or not numba_installed()) else backend


def load(backend: str, recursion: Recursion, runs: int) -> str:
    """A `preferred` back end, with its code ready. "auto" is Numba wherever that works."""
    if backend == "numpy":
        return backend
    try:
        try:
            compiled = importlib.import_module("sovgm.compiled.engine")
        except (ImportError, OSError) as error:  # llvmlite's library may fail to load
            raise InputError(
                f"the numba back end cannot be loaded ({reason(error)}): install the extra "
                "sovgm[fast], or use the numpy back end"
            ) from None
        compiled.prepare(recursion, runs)
    except InputError as error:
        if backend == "numba":
            raise
        log.info("Falling back on NumPy: %s", error)
        return "numpy"
    return "numba"


def product_loop(backend: str) -> feedback.ProductLoop:
    """The loop of a model with products of its own outputs: compiled, wherever that works."""
    if backend != "numpy":
        with contextlib.suppress(ImportError, OSError):
            return importlib.import_module("sovgm.compiled.compiler").product_loop()
    return feedback.with_products


def engine(backend: str, recursion: Recursion, state: State) -> Engine:
    """The filter at work on "numpy" or "numba". It takes the state over."""
    if backend == "numba":
        from sovgm.compiled.engine import CompiledEngine

        return CompiledEngine(recursion, state)
    in_blocks = rls_block.is_faster(recursion, state.arrays["h"].shape[-1])
    return (rls_block.BlockLoop if in_blocks else Loop)(recursion, state)
