"""Whether the installed Numba still has the private parts that this folder relies on."""

import contextlib
import functools
import importlib
import operator
import warnings
from collections.abc import Iterator

import numba

OLDEST = (0, 62)
NEWEST = (0, 68)
"""The minor versions that have been tested. pyproject.toml asks for the same."""

PRIVATE_NAMES = {
    "numba.core.caching": (
        "CompileResultCacheImpl.check_cachable",
        "CompileResultCacheImpl.rebuild",
        "CompileResultCacheImpl.reduce",
        "IndexDataCacheFile.load",
        "IndexDataCacheFile.save",
        "NullCache.load_overload",
        "NullCache.save_overload",
    ),
    "numba.core.callconv": (
        "CPUCallConv.call_function",
        "CPUCallConv.decode_arguments",
        "CPUCallConv.get_function_type",
        "CPUCallConv.return_status_propagate",
        "CPUCallConv.return_user_exc",
        "RETCODE_NONE",
        "RETCODE_OK",
    ),
    "numba.core.callwrapper": ("PyCallWrapper.build",),
    "numba.core.codegen": (
        "JITCPUCodegen.magic_tuple",
        "JITCodeLibrary._optimize_final_module",
        "JITCodeLibrary._optimize_functions",
        "JITCodeLibrary.finalize",
        "JITCodeLibrary.get_pointer_to_function",
    ),
    "numba.core.compiler": (
        "Compiler",
        "CompilerBase.compile_extra",
        "CompilerBase.define_pipelines",
        "DefaultPassBuilder.define_nopython_pipeline",
        "Flags",
        "compile_extra",
    ),
    "numba.core.compiler_lock": ("global_compiler_lock",),
    "numba.core.compiler_machinery": (
        "FunctionPass",
        "PassManager.add_pass_after",
        "register_pass",
    ),
    "numba.core.cpu": ("CPUTargetOptions.parse_as_flags",),
    "numba.core.dispatcher": ("_FunctionCompiler.compile",),
    "numba.core.imputils": ("fix_returning_optional", "lower_constant"),
    "numba.core.interpreter": ("Interpreter._remove_unused_temporaries",),
    "numba.core.ir": (
        "Assign",
        "Block.find_insts",
        "Const",
        "Expr.build_tuple",
        "Expr.call",
        "Expr.cast",
        "FreeVar",
        "Global",
        "Inst.list_vars",
        "Jump",
        "Loc",
        "Return",
        "Scope.get_or_define",
        "Scope.redefine",
        "SetItem",
        "StaticSetItem",
        "Var.is_temp",
    ),
    "numba.core.ir_utils": ("build_definitions",),
    "numba.core.lowering": (
        "Lower.create_cpython_wrapper",
        "Lower.extract_function_arguments",
        "Lower.fold_call_args",
        "Lower.getvar",
        "Lower.init",
        "Lower.loadvar",
        "Lower.lower_binop",
        "Lower.lower_call",
        "Lower.lower_expr",
        "Lower.lower_getitem",
        "Lower.lower_inst",
        "Lower.lower_setitem",
        "Lower.post_lower",
        "Lower.pre_block",
        "Lower.setup_function",
        "Lower.storevar",
    ),
    "numba.core.registry": ("cpu_target",),
    "numba.core.typed_passes": (
        "AnnotateTypes",
        "NativeLowering.lowering_class",
        "NoPythonBackend",
        "NopythonTypeInference",
        "PreLowerStripPhis",
    ),
    "numba.core.untyped_passes": (
        "FixupArgs",
        "InlineInlinables",
        "ReconstructSSA",
        "TranslateByteCode",
    ),
}
"""What is imported or overridden. An override of a method that has gone would never be called."""


class UnsupportedNumba(ImportError):
    """Numba has changed something that the kernels rely on. The argument says what."""

    def __str__(self) -> str:
        return f"mcpoisson cannot use Numba {numba.__version__}: {self.args[0]}. {_way_out()}"


def _way_out() -> str:
    oldest = "{}.{}".format(*OLDEST)
    newest = "{}.{}".format(*NEWEST)
    beyond = f"{NEWEST[0]}.{NEWEST[1] + 1}"
    return f"Numba {oldest} to {newest} work: pip install 'numba>={oldest},<{beyond}'"


def require_private_names() -> None:
    for module_name, names in PRIVATE_NAMES.items():
        try:
            module = importlib.import_module(module_name)
        except ImportError as error:
            raise UnsupportedNumba(f"it has no {module_name}") from error
        for name in names:
            try:
                operator.attrgetter(name)(module)
            except AttributeError:
                raise UnsupportedNumba(f"it has no {module_name}.{name}") from None


@functools.cache
def warn_if_untested() -> None:
    """A version can keep every name, and still change what one of them does."""
    if not OLDEST <= tuple(numba.version_info.short) <= NEWEST:
        warnings.warn(
            f"mcpoisson has not been tested with Numba {numba.__version__}, and relies on its "
            f"private parts. {_way_out()}",
            RuntimeWarning,
            stacklevel=1,
        )


@contextlib.contextmanager
def missing_parts_explained() -> Iterator[None]:
    """For the attributes of instances, which cannot be looked for until Numba has made one."""
    try:
        yield
    except AttributeError as error:
        if not _is_part_of_numba(error.obj):
            raise
        raise UnsupportedNumba(f"its {type(error.obj).__name__} has no {error.name}") from error


def _is_part_of_numba(value: object) -> bool:
    if isinstance(value, numba.types.Type):  # the mistake is then in the code being compiled
        return False
    return any(base.__module__.startswith(("numba.", "llvmlite.")) for base in type(value).__mro__)
