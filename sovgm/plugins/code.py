"""A user's function or class: calling it, and naming the place of its mistakes."""

import contextlib
import inspect
import sys
import traceback
import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sovgm.base import fingerprint
from sovgm.base.errors import InputError, RunError, reason
from sovgm.plugins import neighbours, portable


def described(error: BaseException) -> str:
    """An error of the user's code, in one line."""
    if isinstance(error, SystemExit):
        return "SystemExit: it ends the program, which a plug-in must not"
    kind, cause = type(error).__name__, reason(error)
    return cause if isinstance(error, InputError) or cause == kind else f"{kind}: {cause}"


def _functions(declared: Any) -> list[Any]:
    """The function itself, or the methods of a class that stand in a file, its own first."""
    if not inspect.isclass(declared):
        return [declared]
    values = [value for parent in declared.__mro__ for value in vars(parent).values()]
    found = [value for value in values if inspect.isfunction(value)]
    generated = ("__repr__", "__eq__")  # by dataclasses, whose __init__ is from "<string>"
    found = [each for each in found if each.__name__ not in generated]
    return sorted(found, key=lambda each: each.__code__.co_filename == "<string>")


def place(declared: Any) -> str:
    """Its file and line."""
    code = _functions(declared)[0].__code__
    return f"{code.co_filename}, line {code.co_firstlineno}"


@dataclass(frozen=True)
class UserCode(portable.Portable):
    """What a part's code is at the moment at which a config or a filter takes it up."""

    declared: Any = field(repr=False, compare=False)
    title: str  # what messages call it, such as "task echo"
    fingerprint: fingerprint.Fingerprint
    # The file of each function, which pickling drops.
    paths: dict[str, str] = field(repr=False, compare=False)
    folder: str = field(repr=False)  # of a plug-in's file, whose neighbours it may import
    moment: str = field(repr=False)  # no hash can tell that code is as it was, so none is equal

    @classmethod
    def of(cls, declared: Any, title: str) -> "UserCode":
        codes = [each.__code__ for each in reversed(_functions(declared))]
        module = sys.modules.get(declared.__module__)
        is_loaded = module and module.__name__.startswith(portable.PLUGIN_PREFIX)
        return cls(
            declared,
            title,
            fingerprint.of_code(declared),
            paths={code.co_name: code.co_filename for code in codes},
            folder=str(Path(str(module.__file__)).parent) if module and is_loaded else "",
            moment=uuid.uuid4().hex,
        )

    @property
    def name(self) -> str:
        return str(self.declared.__name__)

    @property
    def identity(self) -> str:
        """A key under which what Numba makes of it can be kept."""
        return self.fingerprint.digest if self.fingerprint.is_complete else self.moment

    def place(self, error: BaseException | None = None, method: str = "") -> str:
        """The file and line of an error in it, or else of its start."""
        first = getattr(self.declared, method) if method else _functions(self.declared)[0]
        file = self.paths.get(first.__code__.co_name, first.__code__.co_filename)
        line = first.__code__.co_firstlineno
        for frame in traceback.extract_tb(error.__traceback__) if error else ():
            is_pickled = frame.filename.startswith("<dynamic")
            path = self.paths.get(frame.name) if is_pickled else frame.filename
            if path and path in self.paths.values():
                file, line = path, frame.lineno or line
        return f"{file}, line {line}"

    def says(self, message: str, method: str = "") -> str:
        """A message about it, such as "returns nothing", after its place and its name."""
        subject = f"{self.title}.{method}" if method else self.title
        return f"{self.place(method=method)}: {subject} {message}"

    def failure(self, error: BaseException, method: str = "", hint: str = "") -> RunError:
        subject = f"{self.title}.{method}" if method else self.title
        message = f"{self.place(error, method)}: {subject} fails: {described(error)}"
        return RunError(f"{message} ({hint})" if hint else message)

    def call(
        self, function: Callable[..., Any], *arguments: object, method: str = "", hint: str = ""
    ) -> Any:
        """Call it, or a method of it. The caller passes copies of what must not change."""
        neighbours.enter(self.folder)
        try:
            return function(*arguments)
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:
            raise self.failure(error, method, hint) from None


def within(value: object) -> Iterator[UserCode]:
    """All users' code in a tree of dataclasses and tuples."""
    if isinstance(value, UserCode):
        yield value
    elif is_dataclass(value):
        for each in fields(value):
            yield from within(getattr(value, each.name))
    elif isinstance(value, tuple) and value and not isinstance(value[0], float):
        for item in value:
            yield from within(item)


@contextlib.contextmanager
def trial() -> Iterator[None]:
    """Around a first try, before any work has started: a failure is then one of the input."""
    try:
        with np.errstate(all="ignore"):
            yield
    except RunError as error:
        raise InputError(str(error)) from None
