"""Describing a model as JSON data, so that a checkpoint can tell when it is given another.

A description covers arguments, the user's own code, and the global and enclosed values that the
code reads. Of installed packages it holds only names. It cannot see files that a model opens.
"""

import ast
import contextlib
import dataclasses
import dis
import functools
import hashlib
import inspect
import json
import math
import os
import sys
import textwrap
import types
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from mcpoisson.engine.job import Job
from mcpoisson.engine.origin import is_users
from mcpoisson.results.descriptions import CODE

_LISTED = 64  # longer collections are described by a digest
_DEEPEST = 16
_MUTATORS = {"append", "extend", "add", "update", "setdefault", "pop", "clear", "insert"}


Description = tuple[dict[str, Any], dict[str, Any]]


def describe_job(job: Job) -> Description:
    """The model, and each reducer by name."""
    return _identified(job.model), {name: _identified(r) for name, r in job.reducers.items()}


def _identified(model: Any) -> dict[str, Any]:
    """`model.identity`, if it has one, stands for all that could be found out about it."""
    if isinstance(identity := getattr(model, "identity", None), str):
        return {"type": identity}
    return _named(describe(model))


def describe(value: Any, trail: tuple[int, ...] = (), private: bool = False) -> Any:
    """With `private`, text is hashed: a global that a model reads may be a password."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, os.PathLike | bytes):
        value = os.fspath(value) if isinstance(value, os.PathLike) else value.hex()
    if isinstance(value, str):
        return digest(value) if private or len(value) > 1000 else str(value)
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if value is None or isinstance(value, int):
        return value
    if id(value) in trail or len(trail) > _DEEPEST:
        return "..."
    inner = functools.partial(describe, trail=(*trail, id(value)), private=private)
    if isinstance(value, np.ndarray | list | tuple | range):
        return _sequence(value, inner)
    if isinstance(value, set | frozenset):
        return _sequence(sorted(map(inner, value), key=repr), inner)
    if isinstance(value, Mapping):
        items = {str(key): inner(item) for key, item in value.items()}
        return items if len(items) <= _LISTED else f"{len(items)} items, {digest(items)}"
    return _object(value, inner)


def digest(data: Any) -> str:
    raw = data if isinstance(data, bytes) else json.dumps(data, sort_keys=True).encode()
    return "sha256:" + hashlib.sha256(raw).hexdigest()[:16]


def _sequence(items: Any, inner: Any) -> Any:
    if isinstance(items, np.ndarray):
        if items.size > _LISTED and items.dtype.kind in "biuf":
            return f"{items.shape} values, {digest(items.tobytes())}"
        return inner(items.tolist())
    if isinstance(items, range):
        return repr(items)
    described = [inner(item) for item in items]
    return described if len(items) <= _LISTED else f"{len(items)} items, {digest(described)}"


def _object(value: Any, inner: Any) -> Any:
    if isinstance(value, types.ModuleType):
        return value.__name__
    if isinstance(value, functools.partial):
        return {**_named(inner(value.func)), **_arguments(value.args, value.keywords, inner)}
    if isinstance(value, types.MethodType):
        return {"type": value.__name__, "self": inner(value.__self__)}
    if isinstance(value, types.FunctionType):
        return _function(value, inner)
    if isinstance(value, type):
        return _class(value, inner)
    if wrapped := getattr(value, "py_func", None) or getattr(value, "__wrapped__", None):
        return inner(wrapped)
    if hasattr(value, "dist") and hasattr(value, "kwds"):  # a frozen SciPy distribution
        return {"type": str(value.dist.name), **_arguments(value.args, value.kwds, inner)}
    if hasattr(value, "to_numpy"):
        return inner(np.asarray(value.to_numpy()))
    if isinstance(value, np.ufunc | types.BuiltinFunctionType):
        return value.__name__
    found = _class(type(value), inner)
    return {**found, **{k if k not in found else f"{k}_": inner(v) for k, v in _attributes(value)}}


def _attributes(value: Any) -> Iterator[tuple[str, Any]]:
    if dataclasses.is_dataclass(value):
        yield from ((f.name, getattr(value, f.name)) for f in dataclasses.fields(value) if f.init)
        return
    users = is_users(type(value).__module__)
    slots = [name for cls in type(value).__mro__ for name in vars(cls).get("__slots__", ())]
    for name in [*getattr(value, "__dict__", {}), *slots]:
        if name.startswith("__") or isinstance(
            getattr(type(value), name, None), functools.cached_property
        ):
            continue
        item = getattr(value, name, None)
        # Of a package's object only the data count: the rest is its own business, and may change.
        is_data = isinstance(item, np.ndarray) or (
            isinstance(item, int | float) and not name.startswith("_")
        )
        if users or is_data or isinstance(value, types.SimpleNamespace):
            yield name, item


def _named(description: Any) -> dict[str, Any]:
    return description if isinstance(description, dict) else {"type": description}


def _arguments(args: tuple[Any, ...], keywords: dict[str, Any], inner: Any) -> dict[str, Any]:
    return ({"args": inner(args)} if args else {}) | {k: inner(v) for k, v in keywords.items()}


def _class(cls: type, inner: Any) -> dict[str, Any]:
    members = {
        name: getattr(member, "__func__", getattr(member, "fget", member))
        for base in reversed(cls.__mro__)
        if is_users(base.__module__)
        for name, member in vars(base).items()
        if name == "__call__" or not name.startswith(("__", "_abc_"))
    }
    described = {name: inner(member) for name, member in members.items()}
    return {"type": cls.__name__} | ({"class": described} if described else {})


def _function(function: types.FunctionType, inner: Any) -> dict[str, Any]:
    found: dict[str, Any] = {"type": function.__name__}
    if not is_users(function.__globals__.get("__name__")):
        return _named(inner(function.__wrapped__)) if hasattr(function, "__wrapped__") else found
    code = function.__code__
    found[CODE] = {
        "python": "{}.{}".format(*sys.version_info),
        "bytecode": digest(_bytecode(code)),
        "source": _source_digest(function),
    }
    named = zip(
        code.co_varnames[: code.co_argcount][::-1],
        (function.__defaults__ or ())[::-1],
        strict=False,
    )
    variables = {**dict(named), **(function.__kwdefaults__ or {})}
    read, written = _names(code)
    variables |= {name: function.__globals__[name] for name in read & function.__globals__.keys()}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # not yet assigned
            variables[name] = cell.cell_contents
    for name, value in sorted(variables.items()):
        if name in written and not isinstance(value, types.ModuleType):
            continue
        if isinstance(value, types.ModuleType):
            if not is_users(value.__name__):
                continue
            value = {key: vars(value)[key] for key in sorted(vars(value).keys() & code.co_names)}
        found[name if name not in found else f"{name}_"] = inner(value, private=True)
    return found


def _bytecode(code: types.CodeType) -> list[Any]:
    def argument(op: dis.Instruction) -> Any:
        if isinstance(op.argval, types.CodeType):
            return _bytecode(op.argval)
        return sorted(map(repr, op.argval)) if isinstance(op.argval, frozenset) else repr(op.argval)

    return [[op.opname, argument(op)] for op in dis.get_instructions(code)]


def _source_digest(function: types.FunctionType) -> str | None:
    try:
        source = textwrap.dedent(inspect.getsource(function.__code__))
    except (OSError, TypeError):
        return None
    try:
        return digest(ast.unparse(ast.parse(source)))
    except SyntaxError:  # a lambda within a longer statement
        return digest(source)


def _names(code: types.CodeType) -> tuple[set[str], set[str]]:
    """The globals that code reads, and the names that it visibly changes, such as a call log."""
    read, written = set(), set()
    ops = list(dis.get_instructions(code))
    for i, op in enumerate(ops):
        if op.opname in ("STORE_GLOBAL", "STORE_DEREF") and op.argval not in code.co_cellvars:
            written.add(op.argval)
        if op.opname == "LOAD_GLOBAL":
            read.add(op.argval)
        if op.opname in ("LOAD_GLOBAL", "LOAD_DEREF"):
            after, then = ops[i + 1], [later.opname for later in ops[i + 2 : i + 4]]
            method = after.opname in ("LOAD_ATTR", "LOAD_METHOD") and after.argval in _MUTATORS
            item = then[:1] == ["STORE_SUBSCR"] or then == ["COPY", "COPY"]  # x[k] = and x[k] +=
            if method or (item and after.opname.startswith("LOAD")):
                written.add(op.argval)
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            more = _names(constant)
            read, written = read | more[0], written | more[1]
    return read, written
