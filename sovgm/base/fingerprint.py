"""Hashes of code, so that nothing kept from earlier code is taken for that of the present."""

import functools
import hashlib
import inspect
import sys
import types
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

_PACKAGE = Path(__file__).parent.parent
_FIXED_LIBRARIES = ("numpy", "math", "cmath", "builtins", "operator", "_operator")


def digest(*parts: object) -> str:
    """A hash of values whose `repr` is complete."""
    return hashlib.sha256(repr(parts).encode(errors="backslashreplace")).hexdigest()[:32]


@functools.cache
def of_package(folder: str = "") -> str:
    """A hash of our own source: all of it, or that of one layer."""
    return digest(*(path.read_bytes() for path in sorted((_PACKAGE / folder).rglob("*.py"))))


class Fingerprint(NamedTuple):
    """It is complete if the code reaches only what Numba would freeze: code and constants."""

    digest: str
    is_complete: bool


def of_code(*declared: object) -> Fingerprint:
    """A hash of functions or classes, with the helpers and the constants that they name."""
    walk = _Walk()
    return Fingerprint(digest(*walk.parts(declared, names=())), walk.is_complete)


def names_in(code: types.CodeType) -> Iterator[str]:
    """The global names and attributes that the code looks up."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from names_in(constant)


def members(kind: type) -> Iterator[tuple[str, object]]:
    """What a class and its parents define, apart from Python's own entries and `__init__`."""
    for parent in kind.__mro__[:-1]:
        for name, value in sorted(vars(parent).items()):  # pickling may change their order
            if not name.startswith(("__", "_abc_")):
                yield name, value


class _Walk:
    def __init__(self) -> None:
        self.is_complete = True
        self._seen: dict[tuple[int, tuple[str, ...]], object] = {}

    def parts(self, value: object, names: tuple[str, ...]) -> Iterator[object]:
        """`names` are those that the code at hand looks up, perhaps in a module."""
        import numpy as np

        library = str(getattr(value, "__module__", "")).partition(".")[0]
        if value is None or type(value) in (bool, int, float, complex, str):
            yield value
        elif isinstance(value, np.ndarray | np.generic):
            yield str(value.dtype), value.shape, value.tobytes()
        elif type(value) is tuple:
            yield [list(self.parts(item, names)) for item in value]
        elif isinstance(value, types.CodeType):
            yield value.co_code, value.co_names, value.co_argcount
            yield from self.parts(value.co_consts, names)
        elif isinstance(value, property | staticmethod):
            yield from self.parts(getattr(value, "fget", None) or value.__func__, names)  # type: ignore[union-attr]
        elif isinstance(value, np.ufunc) or (library in _FIXED_LIBRARIES and callable(value)):
            yield library, getattr(value, "__name__", None), np.__version__
            self.is_complete &= hasattr(value, "__name__") and not isinstance(value, np.vectorize)
        elif library == "scipy" or library in sys.stdlib_module_names:
            yield library, getattr(value, "__name__", None)
            self.is_complete = False
        else:
            yield from self._once(value, names)

    def _once(self, value: object, names: tuple[str, ...]) -> Iterator[object]:
        key = id(value), names if isinstance(value, types.ModuleType) else ()
        if key in self._seen:
            yield "again", list(self._seen).index(key)
            return
        self._seen[key] = value
        if isinstance(value, types.ModuleType):
            yield from self._named(vars(value), names)
        elif isinstance(value, types.FunctionType):
            names = tuple(names_in(value.__code__))
            cells = tuple(cell.cell_contents for cell in value.__closure__ or ())
            yield from self.parts((value.__code__, value.__defaults__, cells), names)
            yield from self._named(value.__globals__, names)
        elif inspect.isclass(value):
            yield from self.parts(tuple(members(value)), names)
        else:
            yield type(value).__name__
            self.is_complete = False

    def _named(self, scope: dict[str, object], names: tuple[str, ...]) -> Iterator[object]:
        for name in names:
            if name in scope:
                yield name, list(self.parts(scope[name], names))
