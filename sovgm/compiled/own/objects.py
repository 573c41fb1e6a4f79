"""A Python object as a structure for Numba. The types are read off an object that has run."""

import inspect
import types as python_types
from collections.abc import Callable, Iterator
from typing import Any

import numba
import numpy as np
from numba.experimental import structref
from numba.extending import overload_attribute, overload_method
from numba.np.numpy_support import as_dtype

from sovgm.base import fingerprint
from sovgm.compiled.own import pipeline
from sovgm.compiled.own.source import defined
from sovgm.compiled.own.twins import common

Type = Any  # one of Numba's
Wider = dict[tuple[str, str], Type]  # by a class's name and an attribute's: what it must also hold

_DEEPEST = 8  # objects within objects
_PLAIN = (bool, int, float, complex, str, np.generic, np.ndarray, np.random.Generator, type(None))


class Misfit(Exception):
    """An object's attribute is absent, or is not of the type that was compiled for."""


def _is_object(value: object) -> bool:
    return pipeline.is_ours_to_compile(type(value)) and not isinstance(value, tuple | type)


def _attributes(own: object) -> Iterator[tuple[str, object]]:
    """Its data, with the constants of its class."""
    for name in sorted(dir(own)):
        static = inspect.getattr_static(own, name)
        is_data = isinstance(static, python_types.MemberDescriptorType) or not hasattr(
            static, "__get__"
        )
        if is_data and not name.startswith(("__", "_abc_")) and hasattr(own, name):
            yield name, getattr(own, name)


def _type_of(value: object) -> Type | None:
    """None for what no structure can hold, such as a list. It does no harm until it is used."""
    if isinstance(value, tuple):
        is_plain = all(_type_of(item) is not None for item in value)
    else:
        is_plain = isinstance(value, _PLAIN) and not (type(value) is int and abs(value) >= 2**63)
    try:
        return numba.typeof(value) if is_plain else None
    except (ValueError, numba.NumbaError):  # an array of objects, say
        return None


def _structure(kind: type, code: str) -> type:
    """The type of a class's objects, with its methods. Numba's cache finds it by its name."""
    name = f"{kind.__name__}_{code}"
    if name in globals():
        return globals()[name]
    structure = type(name, (numba.types.StructRef,), {"__module__": __name__, "kind": kind})
    structref.define_boxing(structref.register(structure), structref.StructRefProxy)
    for member in {member for member, _ in fingerprint.members(kind)}:
        owner = next(parent for parent in kind.__mro__ if member in vars(parent))
        value, declare = vars(owner)[member], overload_method
        if isinstance(value, property):
            value, declare = value.fget, overload_attribute
        elif isinstance(value, staticmethod):
            value = _without_self(value.__func__)
        if inspect.isfunction(value):
            method = pipeline.prepared(value, code, kind.__mro__[kind.__mro__.index(owner) + 1 :])
            declare(structure, member, jit_options=pipeline.OPTIONS, strict=False)(_giving(method))
    globals()[name] = structure
    return structure


def _without_self(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda self, *arguments: function(*arguments)


def _giving(method: Callable[..., Any]) -> Callable[..., Any]:
    def choose(*types: Type, **named_types: Type) -> Callable[..., Any]:
        return method

    # Numba binds a call's arguments by the signature.
    vars(choose)["__signature__"] = inspect.signature(method)
    return choose


class Layout:
    """The attributes of an object, with their types.

    `moment` tells code apart that no hash can, as it reaches more than code and constants.
    """

    type: Type
    is_complete: bool  # its hash covers all that it runs, so what is compiled can be kept

    def __init__(
        self, own: object, wider: Wider, moment: object, seen: tuple[int, ...] = ()
    ) -> None:
        kind, self.fields, self.inner = type(own), dict[str, Type](), dict[str, Layout]()
        self._fitting: set[object] = set()  # what has been found to fit, as Numba's test is slow
        for name, value in _attributes(own):
            if _is_object(value) and id(value) not in seen and len(seen) < _DEEPEST:
                self.inner[name] = Layout(value, wider, moment, (*seen, id(own)))
                self.fields[name] = self.inner[name].type
            elif (found := _type_of(value)) is not None:
                self.fields[name] = common(found, wider.get((kind.__name__, name), found)) or found
        code = fingerprint.of_code(kind)
        self.is_complete = code.is_complete and all(e.is_complete for e in self.inner.values())
        name = code.digest if code.is_complete else fingerprint.digest(code.digest, moment)
        self.type = _structure(kind, name)(list(self.fields.items()))

    def constructor(self) -> Callable[..., Any]:
        """A function for Numba that makes the structure from its fields' values."""
        arguments = [f"value{number}" for number in range(len(self.fields))]
        lines = [f"def construct({', '.join(arguments)}):", "made = new(TYPE)"]
        lines += [
            f"made.{name} = {each}" for name, each in zip(self.fields, arguments, strict=True)
        ]
        scope = {"new": structref.new, "TYPE": self.type}
        return defined("\n    ".join([*lines, "return made"]), scope)

    def packed(self, own: object, construct: Callable[..., Any], seen: dict[int, Any]) -> Any:
        """The object as a structure, which shares its arrays. `seen` has those made so far."""
        if id(own) not in seen:
            values = [self._value(own, name, construct, seen) for name in self.fields]
            seen[id(own)] = construct(self, *values)
        return seen[id(own)]

    def _value(self, own: object, name: str, construct: Any, seen: dict[int, Any]) -> object:
        value, wanted = getattr(own, name, ...), self.fields[name]
        if name in self.inner:
            if type(value).__name__ != self.inner[name].type.kind.__name__:
                raise Misfit(name)
            return self.inner[name].packed(value, construct, seen)
        look: tuple[object, ...] = name, type(value)
        if isinstance(value, np.ndarray):
            look += value.dtype, value.ndim, value.flags.num
        if look not in self._fitting or isinstance(value, tuple):
            found = _type_of(value)
            if found is None or common(wanted, found) != wanted:
                raise Misfit(name)
            self._fitting.add(look)
        if isinstance(value, np.ndarray):
            array = wanted.type if isinstance(wanted, numba.types.Optional) else wanted
            return value.astype(as_dtype(array.dtype), copy=False)
        return value
