"""The tests that each declared distribution gets, in its array form and in its compiled form."""

import functools
import inspect
import re
from typing import NamedTuple

import numpy as np
import pytest
import scipy.stats

import mcpoisson as mc
from mcpoisson.cli.validation import law_checks
from mcpoisson.sampling.distributions import AllDraws
from mcpoisson.sampling.distributions.base import DISTRIBUTIONS
from mcpoisson.sampling.scalar.draws import Scalars
from tests.statistical import ALPHA

WITH_SIZE = [name for name, declared in DISTRIBUTIONS.items() if declared.sample is None]
MOST_ARGUMENTS = max(len(case) for _, case in law_checks.CASES)


class Drawn(NamedTuple):
    real: float
    count: int


def numpy_draw(name):
    declared = DISTRIBUTIONS[name]
    return getattr(np.random.default_rng(1), name)(*declared.cases[0], **declared.keywords)


def call_of(name):
    """The source of a call whose arguments are in the arrays `reals` and `counts`."""
    declared = DISTRIBUTIONS[name]
    arguments = [
        f"counts[{i}]" if isinstance(argument, int) else f"reals[{i}]"
        for i, argument in enumerate(declared.cases[0])
    ]
    arguments += [f"{key}={value!r}" for key, value in declared.keywords.items()]
    return f"rng.{name}({', '.join(arguments)})"


@functools.cache
def compiled_model(names):
    """One model for several distributions, since compiling each alone would take long."""
    lines = ["def model(rng, which, reals, counts):"]
    for which, name in enumerate(names):
        call, example = call_of(name), numpy_draw(name)
        if not np.ndim(example):
            call = f"Drawn({call}, 0)" if isinstance(example, float) else f"Drawn(0.0, {call})"
        lines.append(f"    if which == {which}: return {call}")
    lines.append("    raise ValueError")
    scope = {"Drawn": Drawn, "__name__": __name__}
    exec("\n".join(lines), scope)
    return mc.compiled(scope["model"])


def compiled_sampler(name):
    example = numpy_draw(name)
    names = tuple(x for x in DISTRIBUTIONS if np.ndim(numpy_draw(x)) == np.ndim(example))
    output = {float: "real", np.ndarray: "value"}.get(type(example), "count")

    def sampler(rng, case, size, _):
        reals = np.array([*case, 0.0], float)
        counts = np.array([*(x if isinstance(x, int) else 0 for x in case), 0])
        model = compiled_model(names)
        return model(rng, size, which=names.index(name), reals=reals, counts=counts)[output]

    return sampler


def test_every_method_is_declared():
    methods = {name for name in dir(AllDraws) if not name.startswith("_")}
    assert methods == set(DISTRIBUTIONS)


def test_the_help_gives_the_same_distribution_in_scipy():
    checked = 0
    for name, declared in DISTRIBUTIONS.items():
        method = getattr(mc.Stream, name)
        stated = re.search(r"It is\s+`(scipy\.stats\..*?)`", inspect.getdoc(method))
        if stated:
            arguments = inspect.signature(method).bind(None, *declared.cases[0])
            arguments.apply_defaults()
            law = eval(stated[1], {"scipy": scipy, "exp": np.exp, **arguments.arguments})
            exact = declared.exact(scipy.stats, *declared.cases[0])
            points = exact.ppf([0.6, 0.9, 0.99])
            assert law.cdf(points) == pytest.approx(exact.cdf(points)), name
            checked += 1
    assert checked >= 13


@pytest.mark.parametrize(("name", "case"), law_checks.CASES, ids=str)
@pytest.mark.parametrize("n", [300_000, pytest.param(10**8, marks=pytest.mark.soak)])
def test_the_array_form_fits(name, case, n):
    assert min(law_checks.p_values(name, case, n, 1, "cpu").values()) > ALPHA


@pytest.mark.parametrize(("name", "case"), law_checks.CASES, ids=str)
@pytest.mark.parametrize("n", [200_000, pytest.param(10**7, marks=pytest.mark.soak)])
def test_the_compiled_form_fits(name, case, n):
    p_values = law_checks.p_values(name, case, n, 1, "cpu", compiled_sampler(name))
    assert min(p_values.values()) > ALPHA


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_the_draws_are_pinned(name):
    declared = DISTRIBUTIONS[name]
    digests = law_checks.digest(name, "cpu"), law_checks.digest(name, "cpu", compiled_sampler(name))
    assert digests == (declared.array_digest, declared.scalar_digest)


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_arguments_have_numpy_s_names_and_places(name):
    call = inspect.getdoc(getattr(np.random.Generator, name)).partition(")\n")[0].partition("(")[2]
    theirs = [argument.partition("=")[0].strip() for argument in call.split(",")]
    for owner in (mc.Stream, Scalars):
        _, *parameters = inspect.signature(getattr(owner, name)).parameters.values()
        ours = [p.name for p in parameters if p.kind is p.POSITIONAL_OR_KEYWORD]
        assert ours == theirs[: len(ours)]


@pytest.mark.parametrize("name", WITH_SIZE)
def test_shapes_and_types_are_numpy_s(name):
    declared = DISTRIBUTIONS[name]
    for size in (None, (), 0, 5, (3, 2)):
        ours, theirs = (
            np.asarray(getattr(rng, name)(*declared.cases[0], size=size, **declared.keywords))
            for rng in (mc.Stream(1), np.random.default_rng(1))
        )
        assert (ours.shape, ours.dtype) == (theirs.shape, theirs.dtype)


@pytest.mark.parametrize("name", WITH_SIZE)
@pytest.mark.parametrize("as_array", [False, True])
def test_a_shorter_draw_is_a_prefix_and_moves_no_later_one(name, as_array):
    declared = DISTRIBUTIONS[name]
    for case in declared.cases:
        first, second = mc.Stream(1), mc.Stream(1)
        short = declared.draws(first, case, 101, as_array)
        assert np.array_equal(short, declared.draws(second, case, 9000, as_array)[:101])
        assert first.random() == second.random()


@pytest.mark.parametrize("name", [name for name in DISTRIBUTIONS if DISTRIBUTIONS[name].cases[0]])
def test_an_argument_that_is_not_a_number_is_refused(name):
    declared = DISTRIBUTIONS[name]
    case = declared.cases[0]
    for i, argument in enumerate(case):
        spoilt = (*case[:i], np.nan, *case[i + 1 :])
        with pytest.raises(ValueError, match="nan"):
            getattr(mc.Stream(1), name)(*spoilt, **declared.keywords)
        if isinstance(argument, float):
            with pytest.raises(ValueError, match=f"rng.{name}: .* got .*nan"):
                compiled_sampler(name)(mc.Stream(1), spoilt, 1, False)


@pytest.mark.parametrize("name", WITH_SIZE)
def test_the_compiled_form_refuses_a_size_in_numpy_s_place_for_it(name):
    parameters = list(inspect.signature(getattr(mc.Stream, name)).parameters)
    arguments = [1, 2, 3, 4][: parameters.index("size")]
    model = mc.compiled(lambda rng: getattr(rng, name)(*arguments)).uncompiled
    with pytest.raises(TypeError, match=f"rng.{name} takes .* no size"):
        model(mc.Stream(1), 1)
