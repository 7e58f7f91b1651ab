"""A shorter way through Numba's compiler, for kernels and their helpers.

Numba optimises every helper three times and makes machine code of it, only to do all that again in
each caller. Here a helper stays as it was lowered, and a kernel is optimised once, with its helpers
inside. The passes for what kernels never use, such as closures and array expressions, are left out.
"""

from typing import Any, ClassVar

import llvmlite.binding as llvm
from numba.core import codegen, compiler
from numba.core import typed_passes as typed
from numba.core import untyped_passes as untyped
from numba.core.compiler_machinery import PassManager

_PASSES = (
    untyped.TranslateByteCode,
    untyped.FixupArgs,
    untyped.IRProcessing,
    untyped.ReconstructSSA,
    typed.NopythonTypeInference,
    typed.PreLowerStripPhis,
    typed.IRLegalization,
    typed.AnnotateTypes,
    typed.NativeLowering,
    typed.NoPythonBackend,
)


class _HelperLibrary(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _KernelLibrary(codegen.JITCodeLibrary):
    _optimize_functions = _HelperLibrary._optimize_functions

    def _optimize_final_module(self) -> None:
        # Loops are vectorised by hand, where that pays.
        tuning = llvm.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_vectorization = tuning.slp_vectorization = False
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class _Typing:
    """Numba's typing context, with a memory: it would try every overload at each use of `+`."""

    _known: ClassVar[dict[Any, Any]] = {}

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, args: Any, keywords: Any) -> Any:
        key = function, tuple(args), tuple(dict(keywords).items())
        if key not in self._known:
            self._known[key] = self._context.resolve_function_type(function, args, keywords)
        return self._known[key]


class _Pipeline(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        manager = PassManager("mcpoisson")
        for step in _PASSES:
            manager.add_pass(step, step.name())
        manager.finalize()
        return [manager]

    def _begin(self, library: Any) -> None:
        self.state.flags = self.state.flags.copy()
        self.state.typingctx = _Typing(self.state.typingctx)
        self.state.library = library(self.state.targetctx.codegen(), "mcpoisson")


class KernelPipeline(_Pipeline):
    def compile_extra(self, function: Any) -> Any:
        self._begin(_KernelLibrary)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class HelperPipeline(_Pipeline):
    def compile_extra(self, function: Any) -> Any:
        self._begin(_HelperLibrary)
        self.state.flags.no_compile = True
        return super().compile_extra(function)
