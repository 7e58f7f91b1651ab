"""The public functions, classes, methods and properties, each once, by name."""

import functools
import inspect

import mcpoisson as mc
from scripts.manual import returned

MODULES = {"mc": mc, "laws": mc.laws, "models": mc.models, "poisson": mc.poisson}


def _top_level():
    named = {cls.__name__: cls for cls in returned.CLASSES}
    for prefix, module in MODULES.items():
        for name in module.__all__:
            if callable(getattr(module, name)):
                named[f"{prefix}.{name}"] = getattr(module, name)
    return named


def _members(top_level):
    """What the classes have from this package. A member that two inherit is listed once."""
    names = {}
    for prefix, cls in top_level.items():
        for base in getattr(cls, "__mro__", ()):
            if not base.__module__.startswith("mcpoisson"):
                continue
            for name, member in vars(base).items():
                is_overridden = inspect.getattr_static(cls, name) is not member
                if not name.startswith("_") and not is_overridden:
                    names.setdefault(id(member), (f"{prefix}.{name}", member))
    return dict(names.values())


TOP_LEVEL = _top_level()
_MEMBERS = _members(TOP_LEVEL)
METHODS = {
    name: getattr(member, "__func__", member)
    for name, member in _MEMBERS.items()
    if inspect.isfunction(member) or isinstance(member, classmethod | staticmethod)
}
PROPERTIES = {
    name: member
    for name, member in _MEMBERS.items()
    if isinstance(member, property | functools.cached_property)
}
CALLABLES = TOP_LEVEL | METHODS
