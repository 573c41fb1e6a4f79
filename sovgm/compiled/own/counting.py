"""Counting the references to arrays without atomic instructions.

Numba's counts are safe across threads, and cost a short filter half its time. Our compiled classes
hold Python's lock, and their arrays belong to one run.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering


def _define(function: Any, step: int) -> None:
    """Give a declared NRT_incref or NRT_decref a body. The count is the first word of a MemInfo."""
    function.linkage = "internal"
    function.attributes.add("alwaysinline")
    builder, (memory,) = ir.IRBuilder(function.append_basic_block()), function.args
    with builder.if_then(cgutils.is_not_null(builder, memory), likely=True):
        place = builder.bitcast(memory, cgutils.intp_t.as_pointer())
        count = builder.add(builder.load(place), cgutils.intp_t(step))
        builder.store(count, place)
        if step < 0:
            with builder.if_then(cgutils.is_null(builder, count), likely=False):
                name = "NRT_MemInfo_call_dtor"
                free = cgutils.get_or_insert_function(function.module, function.ftype, name)
                builder.call(free, [memory])
    builder.ret_void()


class _Lower(Lower):
    def post_lower(self) -> None:
        super().post_lower()
        for name, step in (("NRT_incref", 1), ("NRT_decref", -1)):
            if name in self.module.globals:
                _define(self.module.globals[name], step)


@register_pass(mutates_CFG=True, analysis_only=False)
class Lowering(NativeLowering):
    _name = "sovgm_lowering"

    @property
    def lowering_class(self) -> type:
        return _Lower


class Pipeline(CompilerBase):
    """Numba's own, with these counts."""

    def define_pipelines(self) -> list[Any]:
        manager = DefaultPassBuilder.define_nopython_pipeline(self.state)
        self.add_passes(manager)
        manager.passes = [
            (Lowering if each is NativeLowering else each, title) for each, title in manager.passes
        ]
        manager.finalize()
        return [manager]

    def add_passes(self, manager: Any) -> None:
        """For a subclass."""
