"""All that Numba freezes into a compiled weight, which is what its copy on disk is kept under.

No hash of Python code is complete, but Numba reads little: code, and the constants that it reaches
by name. A function that reaches anything else has no identity, and is compiled anew.
"""

import types
from collections.abc import Iterator

import numpy as np

from sovgm.base import fingerprint

_LIBRARIES = ("numpy", "math", "builtins", "operator", "_operator")


class _Unknown(Exception):
    """A value whose compiled meaning we cannot tell."""


def identity(function: object) -> str | None:
    """A hash that changes whenever the compiled function would, or None."""
    try:
        return fingerprint.digest(np.__version__, *_parts(function, names=(), path=()))
    except _Unknown:
        return None


def _parts(value: object, names: tuple[str, ...], path: tuple[int, ...]) -> Iterator[object]:
    """`names` are those that the code looks up, and `path` holds what led to `value`."""
    if id(value) in path:
        yield "cycle", path.index(id(value))
        return
    path = (*path, id(value))
    library = str(getattr(value, "__module__", "")).partition(".")[0] in _LIBRARIES
    if value is None or type(value) in (bool, int, float, complex, str):
        yield value
    elif isinstance(value, np.ndarray | np.generic):
        yield str(value.dtype), value.shape, value.tobytes()
    elif type(value) is tuple:
        yield [list(_parts(item, names, path)) for item in value]
    elif isinstance(value, np.ufunc) or (library and hasattr(value, "__name__")):
        yield getattr(value, "__module__", None), getattr(value, "__name__", None)
    elif isinstance(value, types.ModuleType):
        yield from _named(vars(value), names, path)
    elif isinstance(value, types.CodeType):
        yield value.co_code, value.co_names, value.co_argcount
        yield from _parts(value.co_consts, names, path)
    elif isinstance(value, types.FunctionType):
        names = tuple(fingerprint.names_in(value.__code__))
        cells = tuple(cell.cell_contents for cell in value.__closure__ or ())
        yield from _parts((value.__code__, value.__defaults__, cells), names, path)
        yield from _named(value.__globals__, names, path)
    else:
        raise _Unknown


def _named(
    scope: dict[str, object], names: tuple[str, ...], path: tuple[int, ...]
) -> Iterator[object]:
    for name in names:
        if name in scope:
            yield name, list(_parts(scope[name], names, path))
