"""Choosing a back end for a filter, and starting it."""

import contextlib
import importlib.util
from collections.abc import Iterator, Sequence
from typing import Any

from sovgm.base.errors import InputError, log, reason
from sovgm.base.names import choose
from sovgm.compiled import on_disk
from sovgm.filters.loop import Loop
from sovgm.filters.own.one_run import OneRun
from sovgm.filters.own.python_run import Run
from sovgm.filters.recursion import Engine, FilterSpec, Recursion, State, StreamEngine
from sovgm.filters.updates import rls_block
from sovgm.filters.volterra import feedback
from sovgm.signals.streams import GROUP

NAMES = ("auto", "numpy", "numba")
COMPILE_SECONDS = 5.0  # about what Numba's first use of the kernels costs
CLASS_SECONDS = 3.0  # and of one class
LOAD_SECONDS = 0.5  # and each later process

# From about so many coefficients on, RLS in NumPy's blocks beats the compiled kernel. The
# crossing moves with the processor's caches, from 230 to 450 on those that we measured.
_BLOCKS_WIN = 280
# Up to so many runs are quicker one by one than in a group's lanes. A long gradient filter fills
# the vector unit by itself.
_FEW_RUNS, _FEW_LONG_RUNS, _LONG = 3, 12, 128


def numba_installed() -> bool:
    """Whether Numba is there, without the half second that importing it takes."""
    return importlib.util.find_spec("numba") is not None


def preferred(backend: str, spec: FilterSpec, samples: int) -> str:
    """The back end for so many samples at a time. Nothing is loaded, so "auto" may remain."""
    backend = choose("back end", backend, NAMES)
    kernel = spec.kernel if isinstance(spec, Recursion) else None
    if not (kernel or isinstance(spec, OneRun)):
        return "numpy"
    in_blocks = kernel == "rls" and spec.terms.size >= _BLOCKS_WIN and samples >= 32
    return "numpy" if backend == "auto" and (in_blocks or not numba_installed()) else backend


def width(spec: FilterSpec, runs: int, has_path: bool) -> int:
    """That of the compiled kernel for so many runs of one group: `GROUP`, or `on_disk.ONE_RUN`."""
    if has_path or not isinstance(spec, Recursion):
        return on_disk.ONE_RUN
    is_long = spec.kernel != "rls" and spec.terms.size >= _LONG
    return on_disk.ONE_RUN if runs <= (_FEW_LONG_RUNS if is_long else _FEW_RUNS) else GROUP


@contextlib.contextmanager
def using_numba() -> Iterator[None]:
    """We use private parts of Numba, and its library may fail to load. Either is an InputError."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"the numba back end cannot be loaded ({reason(error)}): install the extra "
            "sovgm[fast], or use the numpy back end"
        ) from None


def load(backend: str, recursion: Recursion, width: int) -> str:
    """A `preferred` back end, with its code ready. "auto" is Numba wherever that works."""
    if backend == "numpy":
        return backend
    try:
        with using_numba():
            importlib.import_module("sovgm.compiled.engine").prepare(recursion, width)
    except InputError as error:
        if backend == "numba":
            raise
        log.warning("Falling back on NumPy: %s", error)
        return "numpy"
    return "numba"


def product_loop(backend: str) -> feedback.ProductLoop:
    """The loop of a model with products of its own outputs: compiled, wherever that works."""
    if backend != "numpy":
        with contextlib.suppress(InputError), using_numba():
            return importlib.import_module("sovgm.compiled.compiler").product_loop()
    return feedback.with_products


def _in_numpy(recursion: Recursion, state: State) -> Loop:
    in_blocks = rls_block.is_faster(recursion, state.arrays["h"].shape[-1])
    return (rls_block.BlockLoop if in_blocks else Loop)(recursion, state)


def stream_engine(backend: str, recursion: Recursion, state: State) -> StreamEngine:
    """A stream at work on "numpy" or "numba". It takes the state over."""
    if backend == "numpy":
        return _in_numpy(recursion, state)
    from sovgm.compiled.engine import CompiledEngine

    return CompiledEngine(recursion, state)


def engine(backend: str, recursion: Recursion, state: State, has_path: bool) -> Engine:
    """The same for the runs of an experiment."""
    if backend == "numpy":
        return _in_numpy(recursion, state)
    from sovgm.compiled.engine import CompiledEngine
    from sovgm.compiled.run_by_run import RunByRun

    in_lanes = state.arrays["h"].shape[-1] == GROUP and not has_path
    return (CompiledEngine if in_lanes else RunByRun)(recursion, state)


def runs(backend: str, spec: OneRun, objects: Sequence[Any], record: tuple[str, ...]) -> list[Run]:
    """The same for the objects of a one-run class."""
    if backend == "numpy" or not spec.may_compile:
        return [Run(spec, own, record) for own in objects]
    from sovgm.compiled.own import program

    return program.runs(spec, objects, record)
