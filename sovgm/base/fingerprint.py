"""Hashes of code, so that cached work is never reused after the code has changed."""

import contextlib
import functools
import hashlib
import pickle
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

_PACKAGE = Path(__file__).parent.parent


def digest(*parts: object) -> str:
    """A hash of values whose `repr` is complete."""
    return hashlib.sha256(repr(parts).encode(errors="backslashreplace")).hexdigest()[:32]


@functools.cache
def of_sources(*patterns: str) -> str:
    """A hash of the package's own files that match the glob patterns."""
    paths = [path for pattern in patterns for path in sorted(_PACKAGE.glob(pattern))]
    return digest(*(path.read_bytes() for path in paths))


def of_function(function: Any) -> str:
    """A hash of a function's code and file, and of the constants and helpers that it uses."""
    return digest(*_parts(function, set()))


def _source(path: str | None) -> bytes:
    with contextlib.suppress(OSError):
        return Path(path or "").read_bytes()
    return b""


def names_in(code: types.CodeType) -> Iterator[str]:
    """The global names and attributes that the code looks up."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from names_in(constant)


def _parts(value: object, seen: set[int]) -> Iterator[object]:
    if isinstance(value, types.FunctionType):
        if id(value) in seen:
            return
        seen.add(id(value))
        code, scope = value.__code__, value.__globals__
        used = [scope[name] for name in names_in(code) if name in scope]
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        yield _source(code.co_filename)
        yield from _parts((code, value.__defaults__, used, cells), seen)
    elif isinstance(value, types.CodeType):
        yield value.co_code, value.co_names
        yield from _parts(value.co_consts, seen)
    elif isinstance(value, types.ModuleType):
        yield value.__name__, _source(getattr(value, "__file__", None))
    elif isinstance(value, tuple | list):
        for item in value:
            yield from _parts(item, seen)
    else:
        try:
            yield pickle.dumps(value)
        except Exception:  # whatever a user's object raises: its repr is the next best
            yield repr(value)
