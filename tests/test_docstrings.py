"""`help()` is enough to use each public name, and the examples in it give what they show."""

import doctest
import importlib
import inspect
import math
import re

import numpy as np
import pytest
from numpydoc.docscrape import NumpyDocString

import mcpoisson as mc
from mcpoisson.common.checks import REQUIRED
from scripts.manual import returned
from tests import public
from tests.conftest import ROOT

WITH_EXAMPLES = sorted(
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in (ROOT / "mcpoisson").rglob("*.py")
    if re.search(r"^ *>>> ", path.read_text("utf-8"), re.M)
)
MODELS = [getattr(mc.models, name) for name in mc.models.__all__]
LONGEST_ANNOTATION = 80


class Docstring(NumpyDocString):
    """NumPy's sections, and for a model its outputs."""

    sections = NumpyDocString.sections | {"Outputs": []}


def parameters_of(value):
    is_exception = isinstance(value, type) and issubclass(value, BaseException)
    if is_exception or value in returned.NOT_BUILT_BY_USERS:
        return []
    parameters = inspect.signature(value).parameters.values()
    return [parameter for parameter in parameters if parameter.name not in ("self", "cls")]


def faults_of_default(parameter, type_line):
    """A type ends with `default VALUE`, or with `optional` where the default is None."""
    stated = re.search(r", (optional|default (.+))$", type_line)
    if parameter.default is parameter.empty or parameter.default is REQUIRED:
        return [f"{parameter.name} is required"] if stated else []
    if parameter.default is None:
        is_right = stated and stated[1] == "optional"
        return [] if is_right else [f"the type of {parameter.name} must end with ', optional'"]
    value = eval(stated[2], {"np": np, "inf": math.inf}) if stated and stated[2] else None
    is_right = value == parameter.default or repr(value) == repr(parameter.default)  # as for NaN
    wanted = f"', default {parameter.default!r}'"
    return [] if is_right else [f"the type of {parameter.name} must end with {wanted}"]


def faults_of_parameters(value, docstring):
    described = {
        name.strip(" *\\"): entry
        for entry in docstring["Parameters"]
        for name in entry.name.split(",")
    }
    parameters = parameters_of(value)
    names = [parameter.name for parameter in parameters]
    if sorted(described) != sorted(names):
        return [f"Parameters has {list(described)}, and the signature {names}"]
    faults = []
    for parameter in parameters:
        entry = described[parameter.name]
        if not entry.type or not entry.desc:
            faults.append(f"{parameter.name} needs a type and a description")
        faults += faults_of_default(parameter, entry.type)
    return faults


def faults_of(value):
    docstring = Docstring(inspect.cleandoc(value.__doc__ or ""))
    faults = faults_of_parameters(value, docstring)
    if len(docstring["Summary"]) != 1 or not docstring["Summary"][0].endswith("."):
        faults.append("the summary must be one line, and a sentence")
    returns = inspect.isfunction(value) and value.__annotations__["return"] not in (None, "None")
    if returns and not (docstring["Returns"] or docstring["Yields"]):
        faults.append("no Returns")
    if value in MODELS and not docstring["Outputs"]:
        faults.append("no Outputs")
    if not any(line.startswith(">>> ") for line in docstring["Examples"]):
        faults.append("no Examples")
    return faults


@pytest.mark.parametrize("name", public.CALLABLES)
def test_a_docstring_has_each_parameter_what_comes_back_and_an_example(name):
    assert not faults_of(public.CALLABLES[name])


def test_a_docstring_that_is_out_of_date_is_found():
    def wait(rate, servers=2, patience=None) -> float:
        """The mean wait.

        Parameters
        ----------
        rate : float, optional
            Calls a minute.
        servers : int, default 1
            Staff.
        patience : float
            Minutes.
        """

    assert faults_of(wait) == [
        "rate is required",
        "the type of servers must end with ', default 2'",
        "the type of patience must end with ', optional'",
        "no Returns",
        "no Examples",
    ]


def test_every_property_says_what_it_holds():
    assert not [name for name, member in public.PROPERTIES.items() if not member.__doc__]


def test_signatures_print_with_the_names_of_aliases():
    for name, value in public.CALLABLES.items():
        for parameter in parameters_of(value):
            assert isinstance(parameter.annotation, str), (name, parameter)
            assert len(parameter.annotation) <= LONGEST_ANNOTATION, (name, parameter)


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_a_module_s_examples_run(name, tmp_path, monkeypatch):
    """Each example starts with no names, so it can be pasted as it is."""
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testmod(
        importlib.import_module(name),
        globs={"__name__": "__main__"},
        optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE,
    )
    assert outcome.attempted
    assert not outcome.failed
