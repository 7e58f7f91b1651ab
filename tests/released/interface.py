"""The public interface as data: names, signatures, options and spec keys.

`python -m tests.released.interface` prints it. A release stores that as
tests/fixtures/interface-VERSION.json, which is never written again.
"""

import inspect
import json

import typer

import mcpoisson as mc
from mcpoisson.cli.app import app
from mcpoisson.common.checks import REQUIRED
from mcpoisson.specs.spec import Keys

MODULES = {"mc": mc, "laws": mc.laws, "models": mc.models, "poisson": mc.poisson}
PROTOCOLS = ["__call__", "__getitem__", "__iter__", "__len__", "__eq__", "_repr_html_"]


def returned():
    """An instance of each class that users get, whether or not it is exported."""
    rng, reports = mc.Stream(1), []
    reducers = {"bins": mc.Histogram("count", [0, 1]), "covariance": mc.Covariance()}
    result = mc.run(mc.models.Poisson(1), 9, reducers=reducers, progress=reports.append)
    return {
        "Stream": rng,
        "Paths": mc.hpp(rng, 1, 1, 1),
        "ChainPaths": mc.ctmc(rng, [[0]], 1, 1),
        "Points": mc.spatial(rng, 1, mc.Disc(1), 1),
        "Result": result,
        "Summary": result["count"],
        "Sweep": mc.sweep(mc.models.Poisson, {"lam": [1]}, 9),
        "Bins": result["bins"],
        "CovarianceMatrix": result["covariance"],
        "Progress": reports[0],
    }


def signature(function):
    """[name, kind, default] for each parameter. The default is None if there is none."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [[p.name, p.kind.name, default_of(p)] for p in parameters]


def default_of(parameter):
    is_required = parameter.default is parameter.empty or parameter.default is REQUIRED
    return None if is_required else repr(parameter.default)


def members(value):
    cls = value if isinstance(value, type) else type(value)
    names = {*dir(value), *getattr(cls, "__dataclass_fields__", ())}
    found = {}
    for name in sorted(name for name in names if name[0] != "_" or name in PROTOCOLS):
        member = inspect.getattr_static(cls, name, None)
        if not (name in PROTOCOLS and member is getattr(object, name, None)):
            found[name] = signature(member) if inspect.isfunction(member) else None
    return found


def python_names():
    """A signature, or None, for every dotted name."""
    found = {}
    for prefix, module in MODULES.items():
        for name in module.__all__:
            value = getattr(module, name)
            built_by_users = name not in ("Result", "Summary", "Sweep", "Reducer")
            found[f"{prefix}.{name}"] = signature(value) if built_by_users else None
            if isinstance(value, type) and not issubclass(value, BaseException):
                found |= {f"{prefix}.{name}.{k}": x for k, x in members(value).items()}
    for name, value in returned().items():
        found |= {f"a {name}.{k}": x for k, x in members(value).items()}
    return found


def commands():
    """For each command, each spelling of each option with its default, and its arguments."""
    top = typer.main.get_command(app)
    found = {}
    for name, command in {"": top, **top.commands}.items():
        options = [p for p in command.params if p.param_type_name == "option"]
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        found[name] = {
            "arguments": sum(p.required for p in arguments),
            "optional arguments": [p.name for p in arguments if not p.required],
            "options": {flag: repr(p.default) for p in options for flag in p.opts},
        }
    return found


def described():
    return {"python": python_names(), "commands": commands(), "spec": list(Keys.model_fields)}


if __name__ == "__main__":
    found = described()
    lines = ",\n".join(f"{json.dumps(k)}: {json.dumps(x)}" for k, x in found.pop("python").items())
    print(f'{{"python": {{\n{lines}\n}},{json.dumps(found, indent=1)[1:]}')
