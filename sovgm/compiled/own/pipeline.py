"""Numba's compiler, with two passes of ours: one before it finds the types, and one after."""

import dis
import functools
import inspect
import operator
import sys
import types
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numba
import numpy as np
from numba.core import ir
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.errors import NumbaError
from numba.core.ir_utils import build_definitions
from numba.core.typed_passes import NopythonTypeInference
from numba.core.untyped_passes import InlineClosureLikes

from sovgm.compiled.compiler import copied
from sovgm.compiled.own import counting, fusion, twins

_LIBRARIES = {"numpy", "scipy", "numba", *sys.stdlib_module_names}
_SUPER = "super."  # begins the name of a global that stands for an inherited method


@dataclass
class Findings:
    """What a compilation has met. Numba wraps an error many times, so it is noted here."""

    places: list[tuple[str, int]] = field(default_factory=list)  # of failures, innermost first
    # An object's type, an attribute's name, and the type that the attribute needs.
    too_narrow: list[tuple[Any, str, Any]] = field(default_factory=list)

    def clear(self) -> None:
        self.places, self.too_narrow = [], []


findings = Findings()


def is_ours_to_compile(declared: object) -> bool:
    """Whether a function or a class is of no library, as Numba has its own forms of those."""
    return str(getattr(declared, "__module__", "")).partition(".")[0] not in _LIBRARIES


def _without_super_instruction(code: types.CodeType) -> types.CodeType:
    """From Python 3.12, super().name is an instruction that Numba lacks. It becomes a global."""
    instructions, content = list(dis.get_instructions(code)), bytearray(code.co_code)
    names = list(code.co_names)
    for at, instruction in enumerate(instructions):
        if instruction.opname == "LOAD_SUPER_ATTR" and instructions[at - 3].argval == "super":
            start, stop = instructions[at - 3 + 1].offset, instructions[at + 1].offset
            content[start:stop] = bytes([dis.opmap["NOP"], 0]) * ((stop - start) // 2)
            is_call = (instruction.arg or 0) & 1
            content[instructions[at - 3].offset + 1] = 2 * len(names) + is_call
            names.append(_SUPER + instruction.argval)
    return code.replace(co_code=bytes(content), co_names=tuple(names))


@dataclass(frozen=True)
class _Inherited:
    """super(), or with a `name`, its method."""

    name: str = ""


def prepared(function: Any, tag: str, parents: tuple[type, ...] = ()) -> Any:
    """A copy to compile. `tag` stands for all its code, and `parents` are what super() finds."""
    copy = copied(function, {}, f"_{tag}")
    copy.__code__ = _without_super_instruction(function.__code__)
    for name in copy.__code__.co_names:
        if name.startswith(_SUPER):
            copy.__globals__[name] = _Inherited(name.removeprefix(_SUPER))
    copy.tag, copy.parents = tag, parents
    return copy


@functools.cache
def _compiled(function: Any, tag: str, parents: tuple[type, ...] = ()) -> Any:
    return numba.njit(prepared(function, tag, parents), **OPTIONS)


def _assignments(function_ir: Any) -> Iterator[Any]:
    for _, block in sorted(function_ir.blocks.items()):
        yield from block.find_insts(ir.Assign)


class _Names:
    """Points each global name of one function to what Numba should call for it."""

    def __init__(self, function_ir: Any, function: Any) -> None:
        self._ir, self._known = function_ir, dict[str, object]()
        self._tag, self._parents = getattr(function, "tag", ""), getattr(function, "parents", ())

    def resolve(self) -> None:
        arguments = [each for each in _assignments(self._ir) if isinstance(each.value, ir.Arg)]
        for statement in _assignments(self._ir):
            value = statement.value
            self._forget_named_variables()
            if isinstance(value, ir.Global | ir.FreeVar):
                self._replace(statement, value.value)
            elif isinstance(value, ir.Const):
                self._known[statement.target.name] = value.value
            elif isinstance(value, ir.Expr) and value.op == "getattr":
                self._attribute(statement, self._known.get(value.value.name), value.attr)
            elif isinstance(value, ir.Expr) and value.op == "call":
                called = self._known.get(value.func.name)
                if called is super:
                    self._replace(statement, _Inherited())
                elif isinstance(called, _Inherited):
                    value.args = [arguments[0].target, *value.args]
                elif any(called is each for each in twins.JOINING) and value.args:
                    self._list_to_tuple(value.args[0])
                elif isinstance(called, np.ufunc) and len(value.args) > called.nin:
                    raise NumbaError("it would not check the shape of the result", value.loc)
            elif isinstance(value, ir.Expr) and value.op == "binop":
                self._operator(value)

    def _forget_named_variables(self) -> None:
        """Only a temporary is sure to be assigned once."""
        if self._known and not next(reversed(self._known)).startswith("$"):
            self._known.popitem()

    def _operator(self, expression: Any) -> None:
        exponent = self._known.get(expression.rhs.name)
        is_plain_power = isinstance(exponent, float) or (
            isinstance(exponent, int) and exponent >= 0
        )
        if expression.fn is operator.pow and not is_plain_power:
            expression.fn = twins.power
        elif expression.fn is operator.matmul:
            expression.fn = twins.matmul

    def _attribute(self, statement: Any, owner: object, name: str) -> None:
        if isinstance(owner, _Inherited):
            self._replace(statement, _Inherited(name))
        elif (inspect.ismodule(owner) or inspect.isclass(owner)) and hasattr(owner, name):
            self._replace(statement, getattr(owner, name), is_of_class=inspect.isclass(owner))

    def _list_to_tuple(self, variable: Any) -> None:
        for statement in _assignments(self._ir):
            if statement.target is variable and getattr(statement.value, "op", "") == "build_list":
                statement.value = ir.Expr.build_tuple(statement.value.items, statement.loc)

    def _replace(self, statement: Any, value: Any, is_of_class: bool = False) -> None:
        self._known[statement.target.name] = value
        is_super = value is super or (isinstance(value, _Inherited) and not value.name)
        is_own_class = inspect.isclass(value) and is_ours_to_compile(value)
        if is_super or is_own_class:
            statement.value = ir.Const(None, statement.loc)  # only its attributes are used
        elif (new := self._callable(value)) is not value or is_of_class:
            statement.value = ir.Global("resolved", new, statement.loc)

    def _callable(self, value: Any) -> Any:
        if isinstance(value, _Inherited):
            owner = next(each for each in self._parents if value.name in vars(each))
            later = self._parents[self._parents.index(owner) + 1 :]
            return _compiled(vars(owner)[value.name], self._tag, later)
        if callable(value) and (twin := twins.of(value)):
            return twin
        function = getattr(value, "py_func", value)  # one of the user's own compiled functions
        if inspect.isfunction(function) and is_ours_to_compile(function):
            return _compiled(function, self._tag)
        return value


@register_pass(mutates_CFG=False, analysis_only=False)
class AsInPython(FunctionPass):
    """Helpers become compiled functions, and operators and library functions get their twins."""

    _name = "sovgm_as_in_python"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        _Names(state.func_ir, state.func_id.func).resolve()
        state.func_ir._definitions = build_definitions(state.func_ir.blocks)
        return True


def _require_room(state: Any) -> None:
    """Numba would cut 0.3 to 0 in an attribute that has so far held whole numbers."""
    failure = None
    for block in state.func_ir.blocks.values():
        for statement in block.find_insts(ir.SetAttr):
            own, value = (state.typemap[v.name] for v in (statement.target, statement.value))
            held = getattr(own, "field_dict", {}).get(statement.attr)
            if held and (wanted := twins.common(held, value)) != held:
                findings.too_narrow += [(own, statement.attr, wanted)] if wanted else []
                failure = failure or NumbaError("the attribute changes its type", statement.loc)
    if failure:
        raise failure


@register_pass(mutates_CFG=False, analysis_only=False)
class WithTypes(FunctionPass):
    """Checks each assignment to an attribute, and makes loops of the expressions of vectors."""

    _name = "sovgm_with_types"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        _require_room(state)
        fusion.fuse(state)
        state.func_ir._definitions = build_definitions(state.func_ir.blocks)
        return True


class Pipeline(counting.Pipeline):
    def add_passes(self, manager: Any) -> None:
        manager.add_pass_after(AsInPython, InlineClosureLikes)
        manager.add_pass_after(WithTypes, NopythonTypeInference)

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        try:
            return super().compile_extra(function)
        except Exception as error:
            code = function.__code__
            line = getattr(getattr(error, "loc", None), "line", None) or code.co_firstlineno
            findings.places.append((code.co_filename, line))
            raise


OPTIONS = {**twins.OPTIONS, "pipeline_class": Pipeline, "boundscheck": True, "forceinline": True}
