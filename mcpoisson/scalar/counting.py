"""Plain reference counts for a chunk's loop, in place of Numba's atomic ones.

They are most of what a list or a heap costs. The loop's objects belong to one thread, and each call
wraps the arrays that it is given afresh.
"""

from typing import Any

import llvmlite.binding as llvm
from numba.core import codegen, compiler, types

_COUNTS = """
declare void @NRT_MemInfo_call_dtor(ptr)

define void @plain_NRT_incref(ptr %owner) alwaysinline {
  %absent = icmp eq ptr %owner, null
  br i1 %absent, label %done, label %counted
counted:
  %before = load i64, ptr %owner
  %after = add i64 %before, 1
  store i64 %after, ptr %owner
  br label %done
done:
  ret void
}

define void @plain_NRT_decref(ptr %owner) alwaysinline {
  %absent = icmp eq ptr %owner, null
  br i1 %absent, label %done, label %counted
counted:
  %before = load i64, ptr %owner
  %after = sub i64 %before, 1
  store i64 %after, ptr %owner
  %last = icmp eq i64 %after, 0
  br i1 %last, label %freed, label %done
freed:
  call void @NRT_MemInfo_call_dtor(ptr %owner) cold
  br label %done
done:
  ret void
}
"""


def is_private(kind: Any) -> bool:
    """Whether no other thread can count references to an argument of this type."""
    if isinstance(kind, types.BaseTuple):
        return all(map(is_private, kind.types))
    return isinstance(kind, types.Number | types.Boolean | types.Array | types.NoneType)


class _Library(codegen.JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        super()._optimize_final_module()
        module, counts = self._final_module, llvm.parse_assembly(_COUNTS)
        counts.triple, counts.data_layout = module.triple, module.data_layout
        for function in module.functions:
            if function.name in ("NRT_incref", "NRT_decref"):
                function.name = f"plain_{function.name}"
        module.link_in(counts)
        for function in module.functions:  # so that no other code can come to use these copies
            if function.linkage == llvm.Linkage.linkonce_odr or function.name.startswith(
                "plain_NRT"
            ):
                function.linkage = "internal"
        super()._optimize_final_module()


class Pipeline(compiler.Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Library(self.state.targetctx.codegen(), "mcpoisson")
        return super().compile_extra(function)
