"""A shorter way through Numba's compiler, for kernels and their helpers.

Numba optimises every helper three times and makes machine code of it, only to do all that again in
each caller. Here a helper stays as it was lowered, and a kernel is optimised once, with its helpers
inside. The passes for what kernels never use, such as closures and array expressions, are left out.
"""

import functools
from collections.abc import Callable
from typing import Any, ClassVar

import llvmlite.binding as llvm
from numba.core import codegen, compiler
from numba.core import typed_passes as typed
from numba.core import untyped_passes as untyped
from numba.core.compiler_machinery import PassManager, register_pass
from numba.core.cpu import CPUTargetOptions
from numba.core.registry import cpu_target

from mcpoisson.kernels.numba_internals import convention
from mcpoisson.kernels.numba_internals.lowering import HelperLower, KernelLower


@register_pass(mutates_CFG=True, analysis_only=False)
class _KernelLowering(typed.NativeLowering):
    _name = "mcpoisson_kernel_lowering"
    lowering_class = KernelLower


@register_pass(mutates_CFG=True, analysis_only=False)
class _HelperLowering(typed.NativeLowering):
    _name = "mcpoisson_helper_lowering"
    lowering_class = HelperLower


_BEFORE_LOWERING = (
    untyped.TranslateByteCode,
    untyped.FixupArgs,
    untyped.ReconstructSSA,
    typed.NopythonTypeInference,
    typed.PreLowerStripPhis,
    typed.AnnotateTypes,
)


class _Library(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout


class _HelperLibrary(_Library):
    """It holds one helper alone. A kernel links all that it reaches, and each of them once."""

    can_fail = True

    def finalize(self) -> None:
        self._finalized = True

    def with_callees(self) -> list[Any]:
        """Each comes after one that calls it, since the linker drops what nothing calls yet."""
        return list(dict.fromkeys([self, *self._linking_libraries]))


class _KernelLibrary(_Library):
    def _optimize_final_module(self) -> None:
        # LLVM then knows every call of a helper, and drops the arguments that it does not use.
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = "private"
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
    _lowering: ClassVar[Any]

    def define_pipelines(self) -> list[Any]:
        manager = PassManager("mcpoisson")
        for step in (*_BEFORE_LOWERING, self._lowering, typed.NoPythonBackend):
            manager.add_pass(step, step.name())
        manager.finalize()
        return [manager]

    def _begin(self, library: Any) -> None:
        self.state.flags = self.state.flags.copy()
        self.state.typingctx = _Typing(self.state.typingctx)
        self.state.library = library(self.state.targetctx.codegen(), "mcpoisson")


class KernelPipeline(_Pipeline):
    _lowering = _KernelLowering

    def compile_extra(self, function: Any) -> Any:
        self._begin(_KernelLibrary)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class _HelperPipeline(_Pipeline):
    _lowering = _HelperLowering

    def compile_extra(self, function: Any) -> Any:
        self._begin(_HelperLibrary)
        self.state.flags.no_compile = True
        return super().compile_extra(function)


@functools.cache
def helper_flags(**options: Any) -> Any:
    """Call it outside any compilation: Numba takes what is not stated from the one in progress."""
    options = {**options, "nopython": True, "no_cpython_wrapper": True}
    return CPUTargetOptions.parse_as_flags(compiler.Flags(), options)


class CompiledHelper:
    """A helper that has been lowered for some argument types, to be linked into its callers."""

    def __init__(self, function: Callable[..., Any], takes: tuple[Any, ...], flags: Any) -> None:
        self._compiled = compiler.compile_extra(
            cpu_target.typing_context,
            cpu_target.target_context,
            function,
            args=takes,
            return_type=None,
            flags=flags,
            locals={},
            pipeline_class=_HelperPipeline,
        )
        self.signature = self._compiled.signature

    def emit_call(self, context: Any, builder: Any, args: Any) -> Any:
        library = self._compiled.library
        context.add_linking_libs(library.with_callees())
        description = self._compiled.fndesc
        return convention.emit_call(context, builder, description, args, library.can_fail)
