"""Turning a kernel's or a helper's typed statements into few LLVM instructions.

Numba's own lowering goes through the stack for nearly everything, and leaves LLVM to clear that up.
Writing, parsing and removing those instructions would be most of the time that compiling takes.
"""

import collections
from operator import add, iadd, imul, isub, mul, sub
from typing import Any

from numba.core import cgutils, lowering, types
from numba.core import ir as numba_ir

from mcpoisson.kernels.numba_internals import convention, shortcuts
from mcpoisson.kernels.numba_internals.builder import Builder
from mcpoisson.kernels.numba_internals.target import field, is_flat, processor_name

_WRAPPING = {add: "add", iadd: "add", sub: "sub", isub: "sub", mul: "mul", imul: "mul"}
"""Integers wrap, as on lanes. Numba would let LLVM assume that they never do."""

_BETWEEN_SCALARS = {"refill"}
"""Kernels that run in short bursts. On `_SLOWED` processors, full-width vectors would lower the
clock for the scalar code around them."""
_SLOWED = {"skylake-avx512", "cascadelake", "cooperlake"}


class _Lower(lowering.Lower):
    """For code without reference counts, `try` or `del`, whose only dispatchers are kernels."""

    builder: Builder

    def init(self) -> None:
        self._settled = _settled_variables(self.func_ir)
        self._values: dict[str, Any] = {}
        """Of the settled variables. The others have a slot on the stack."""

    def pre_block(self, block: Any) -> None:
        """Numba's own looks for `try` and `del`."""

    def setup_function(self, description: Any) -> None:
        self.function = convention.declare(self.context, self.module, description)
        self.entry_block = self.function.append_basic_block("entry")
        self.builder = Builder(self.entry_block)
        self.call_helper = self.call_conv.init_call_helper(self.builder)

    def extract_function_arguments(self) -> Any:
        takes, is_merged = self.fndesc.argtypes, self.flags.forceinline
        self.fnargs = convention.received(self.context, self.builder, takes, is_merged)
        return self.fnargs

    def loadvar(self, name: str) -> Any:
        if name in self._settled:
            return self._values[name]
        return self.builder.load(self.getvar(name))

    def storevar(self, value: Any, name: str, argidx: int | None = None) -> None:
        if name in self._settled:
            self._values[name] = value
        else:
            self.builder.store(value, self.getvar(name))

    def getvar(self, name: str) -> Any:
        if name not in self.varmap:
            kind = self.context.get_value_type(self.typeof(name))
            self.varmap[name] = cgutils.alloca_once(self.builder, kind)
        return self.varmap[name]

    def _value(self, variable: Any, kind: Any) -> Any:
        value = self.loadvar(variable.name)
        return self.context.cast(self.builder, value, self.typeof(variable.name), kind)

    def lower_binop(self, result: Any, expression: Any, operator: Any) -> Any:
        """Numba's own would resolve the operator's types all over again."""
        signature = self.fndesc.calltypes[expression]
        operands = expression.lhs, expression.rhs
        values = [self._value(x, kind) for x, kind in zip(operands, signature.args, strict=True)]
        if operator in _WRAPPING and signature.args == (types.int64, types.int64):
            value = getattr(self.builder, _WRAPPING[operator])(*values)
        else:
            value = self.context.get_function(operator, signature)(self.builder, values)
        return self.context.cast(self.builder, value, signature.return_type, result)

    def lower_expr(self, result: Any, expression: Any) -> Any:
        if expression.op not in ("getiter", "iternext"):
            return super().lower_expr(result, expression)
        kind = self.typeof(expression.value.name)
        given = self.context, self.builder, kind, self.loadvar(expression.value.name)
        if expression.op == "getiter" and kind == types.range_state64_type:
            return shortcuts.range_iterator(*given)
        if expression.op == "iternext" and kind == types.range_iter64_type:
            i, is_within = shortcuts.next_in_range(*given)
            return shortcuts.assembled(
                self.context, self.builder, result, first=i, second=is_within
            )
        return super().lower_expr(result, expression)

    def lower_call(self, result: Any, expression: Any) -> Any:
        callee = self.typeof(expression.func.name)
        if isinstance(callee, types.Dispatcher):
            return self._call_kernel(result, expression, callee)
        function = getattr(callee, "typing_key", None)
        args = expression.args
        if expression.vararg or expression.kws:
            return super().lower_call(result, expression)
        if function is len and is_flat(kind := self.typeof(args[0].name)):
            size = field(self.context, self.builder, kind, self.loadvar(args[0].name), "nitems")
            return self.context.cast(self.builder, size, types.int64, result)
        if function is range and result == types.range_state64_type:
            bounds = [self._value(x, types.int64) for x in args]
            return shortcuts.new_range(self.context, self.builder, result, bounds)
        if function is slice and result == types.slice2_type and len(args) == 2:
            start, stop = (
                default if self.typeof(x.name) == types.none else self._value(x, types.int64)
                for x, default in zip(args, shortcuts.SLICE_DEFAULTS, strict=True)
            )
            return shortcuts.new_slice(self.context, self.builder, result, start, stop)
        return super().lower_call(result, expression)

    def _call_kernel(self, result: Any, call: Any, callee: Any) -> Any:
        signature = self.fndesc.calltypes[call]
        args = self.fold_call_args(callee, signature, call.args, call.vararg, call.kws)
        compiled = callee.dispatcher.overloads[signature.args]
        self.context.add_linking_libs([compiled.library])
        value = convention.emit_call(
            self.context, self.builder, compiled.fndesc, args, may_fail=True
        )
        return self.context.cast(self.builder, value, signature.return_type, result)

    def lower_getitem(
        self, result: Any, expression: Any, array: Any, index: Any, signature: Any
    ) -> Any:
        kind, index_kind = self.typeof(array.name), self.typeof(index.name)
        if is_flat(kind) and index_kind == types.slice2_type:
            whole, part = self.loadvar(array.name), self.loadvar(index.name)
            value = shortcuts.sliced(self.context, self.builder, kind, whole, index_kind, part)
        elif self._is_item(array, index, types.Number):
            value = self.builder.load(self._address(array, index))
        elif self._is_item(array, index, types.Record):
            value = self._address(array, index)
        else:
            return super().lower_getitem(result, expression, array, index, signature)
        return self.context.cast(self.builder, value, signature.return_type, result)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        if not self._is_item(array, index, types.Number):
            return super().lower_setitem(array, index, value, signature)
        stored = self._value(value, self.typeof(array.name).dtype)
        return self.builder.store(stored, self._address(array, index))

    def _is_item(self, array: Any, index: Any, dtype_class: type) -> bool:
        """Whether this is one item of a flat array, whose items are of that class of types."""
        kind = self.typeof(array.name)
        is_integer = types.unliteral(self.typeof(index.name)) == types.int64
        return is_integer and is_flat(kind) and isinstance(kind.dtype, dtype_class)

    def _address(self, array: Any, index: Any) -> Any:
        whole, i = self.loadvar(array.name), self.loadvar(index.name)
        return shortcuts.item_address(self.context, self.builder, self.typeof(array.name), whole, i)


class KernelLower(_Lower):
    def setup_function(self, description: Any) -> None:
        super().setup_function(description)
        if description.qualname in _BETWEEN_SCALARS and processor_name(self.context) in _SLOWED:
            # llvmlite's own `add` refuses the attributes that it does not know.
            for attribute in ("prefer-vector-width", "min-legal-vector-width"):
                set.add(self.function.attributes, f'"{attribute}"="256"')

    def create_cpython_wrapper(self, release_gil: bool = True) -> None:
        module = convention.python_entry(self.context, self.fndesc, self.env, self.call_helper)
        self.library.add_ir_module(module)


class HelperLower(_Lower):
    def setup_function(self, description: Any) -> None:
        super().setup_function(description)
        self.function.attributes.add("alwaysinline" if self.flags.forceinline else "noinline")

    def post_lower(self) -> None:
        super().post_lower()
        self.library.can_fail = convention.can_fail(self.function)


def _settled_variables(function: Any) -> set[str]:
    """Those that are assigned in one place, which comes before each use on every path to it.

    Blocks are lowered in the order of their labels, so the place must come first in that order too.
    """
    homes = collections.defaultdict(list)
    for label, block in function.blocks.items():
        for assignment in block.find_insts(numba_ir.Assign):
            homes[assignment.target.name].append(label)
    settled = {name for name, labels in homes.items() if len(labels) == 1}
    lifetimes = function.variable_lifetime
    dominators = lifetimes.cfg.dominators()
    for label, from_elsewhere in lifetimes.usedefs.usemap.items():
        for name in from_elsewhere & settled:
            (home,) = homes[name]
            if home >= label or home not in dominators.get(label, ()):
                settled.remove(name)
    return settled
