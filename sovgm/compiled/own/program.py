"""The compiled functions for one class, and a run that uses them."""

import functools
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numba

from sovgm.base import writing
from sovgm.compiled import compiler, on_disk
from sovgm.compiled.own import objects, pipeline, twins
from sovgm.compiled.own.source import defined
from sovgm.compiled.pacing import Pace
from sovgm.filters.arrays import Array
from sovgm.filters.control import Control
from sovgm.filters.own import run_loop
from sovgm.filters.own.one_run import OneRun
from sovgm.filters.own.python_run import LeftToPython, Run
from sovgm.filters.own.run_loop import Results
from sovgm.filters.volterra.diagonals import Regressors

_ADVANCE = """def advance(own, plain, d, control, reference, results, first, stop):
    return run_loop.run(own, plain, d, control, reference, results, first, stop, note)"""
_ANSWER = "def answer(own, plain, outputs): run_loop.answer_all(own, plain, outputs)"
_CALLABLE = {**pipeline.OPTIONS, "no_cpython_wrapper": False, "forceinline": False}


class Program:
    """It serves the objects that are like `own`. Each function is compiled on its first use."""

    def __init__(self, spec: OneRun, own: object, record: tuple[str, ...]) -> None:
        self._spec, self._own, self._record = spec, own, record
        self._wider: objects.Wider = {}
        self._functions: dict[object, Any] = {}
        self.layout = objects.Layout(own, self._wider, spec.identity)

    def _note(self) -> Any:
        """The `note` of `run_loop.run`."""
        lines = ["def note(own, reference, results, n):", "pass"]
        if self._spec.has_coefficients:
            lines.append("run_loop.note_coefficients(own, reference, results, n)")
        for column, name in enumerate(self._record):
            if hasattr(self._own, name):
                lines.append(f"results.recorded[n, {column}] = own.{name}")
        return defined("\n    ".join(lines), {"run_loop": run_loop})

    def _widen(self) -> bool:
        """Let each attribute hold what the last compilation gave it. Says whether any did not."""
        before = dict(self._wider)
        for own, name, wanted in pipeline.findings.too_narrow:
            key = own.kind.__name__, name
            self._wider[key] = twins.common(wanted, self._wider.get(key, wanted))
        self.layout = objects.Layout(self._own, self._wider, self._spec.identity)
        return self._wider != before

    def _compiled(self, function: Any, signature: tuple[Any, ...]) -> Any:
        identity = function.__qualname__, self._record, list(map(str, signature))
        tag = on_disk.tag(self._spec.identity) + on_disk.tag(identity)
        named = compiler.copied(function, {}, tag)
        named.tag = tag
        decorator = functools.partial(numba.njit, [signature], **_CALLABLE)
        pipeline.findings.clear()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", numba.NumbaWarning)
            if not self.layout.is_complete:
                return decorator()(named)
            return compiler.kept(decorator, named, str(writing.cache_home() / writing.COMPILED))

    def _function(self, source: str, *arguments: object) -> Any:
        """That of the source, for an object and further arguments like these."""
        types = tuple(map(numba.typeof, arguments))
        with compiler.compiling:
            while (key := (source, self.layout.type, types)) not in self._functions:
                function = defined(source, {"run_loop": run_loop, "note": self._note()})
                try:
                    self._functions[key] = self._compiled(function, (self.layout.type, *types))
                except Exception:
                    if not self._widen():
                        raise
            return self._functions[key]

    def advance(self, plain: Regressors, d: Array, control: object, *others: object) -> Any:
        kind = plain.offsets.ndim, plain.values.dtype, d.ndim, d.dtype, control is None
        if kind not in self._functions:  # Numba's own look at the arguments is slow
            self._functions[kind] = self._function(_ADVANCE, plain, d, control, *others, 0, 0)
        return self._functions[kind]

    def answer(self, *arguments: object) -> Callable[..., None]:
        return self._function(_ANSWER, *arguments)

    def _construct(self, layout: objects.Layout, *values: object) -> Any:
        with compiler.compiling:
            if layout.type not in self._functions:
                signature = tuple(layout.fields.values())
                self._functions[layout.type] = self._compiled(layout.constructor(), signature)
        return self._functions[layout.type](*values)

    def packed(self, own: object) -> Any:
        """The object as the compiled functions take it, or None if its types are not theirs."""
        try:
            return self.layout.packed(own, self._construct, seen={})
        except objects.Misfit:
            return None


_programs: dict[object, Program] = {}


@functools.lru_cache(maxsize=64)
def _program_of(spec: OneRun, record: tuple[str, ...]) -> Program:
    """One for all settings of the same types."""
    own, _ = spec.tried()
    with compiler.compiling:
        made = Program(spec, own, record)
        return _programs.setdefault(
            (made.layout.type, spec.has_coefficients, spec.channels, record), made
        )


def runs(spec: OneRun, objects: Sequence[Any], record: tuple[str, ...]) -> list[Run]:
    program, pace = _program_of(spec, record), Pace()
    return [CompiledRun(spec, own, record, program, pace) for own in objects]


class CompiledRun(Run):
    """It runs in Python until the object has the attributes of a tried one: a sample, as a rule."""

    def __init__(
        self, spec: OneRun, own: Any, record: tuple[str, ...], program: Program, pace: Pace
    ) -> None:
        super().__init__(spec, own, record)
        self._program, self._pace = program, pace
        self._packed: Any = None  # once there is one, it stands for the object

    def advance(
        self,
        plain: Regressors,
        d: Array,
        control: Control | None,
        reference: Array,
        results: Results,
        samples: range | None = None,
    ) -> bool:
        arguments, first = (plain, d, control, reference, results), 0
        advance = self._program.advance(*arguments)
        while self._packed is None and first < len(d):
            self._packed = self._program.packed(self.own)
            if self._packed is None:
                stop = min(len(d), 2 * first + 1)
                if not super().advance(*arguments, range(first, stop)):
                    return False
                first = stop
        try:
            parts = self._pace.parts(range(first, len(d)))
            return all(advance(self._packed, *arguments, part.start, part.stop) for part in parts)
        except OverflowError:
            return False
        except Exception as error:
            # Only Python can tell the line, or whether it is an error at all.
            raise LeftToPython(self.spec) from error

    def answer(self, plain: Regressors, outputs: Array) -> None:
        if self._packed is None:
            return super().answer(plain, outputs)
        try:
            return self._program.answer(plain, outputs)(self._packed, plain, outputs)
        except Exception as error:
            raise LeftToPython(self.spec) from error
