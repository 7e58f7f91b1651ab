"""Programs, commands and specs written for an earlier release keep working."""

import inspect
import json
import shutil
import tomllib

import pytest

import mcpoisson as mc
from tests.conftest import FIXTURES
from tests.released import interface
from tests.released.test_files import assert_contains

RELEASES = sorted(FIXTURES.glob("interface-*.json"))
NEVER_OPTIONAL = [
    ("models.Queue", "service"),
    ("models.ServiceCentre", "service"),
    ("models.ServiceCentre", "servers"),
    ("mc.nhpp", "n"),
]
"""Release 0.2.0 shows None as the default of these, and refuses that value."""
SPECS = sorted((FIXTURES / "specs").glob("*.toml"))


@pytest.fixture(scope="module")
def today():
    return interface.described()


def accepts_all_calls(old, new):
    """Whether each old parameter keeps its place, and any new one can be left out."""
    if old is None or new is None:
        return old is None
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if name not in now or default not in (None, now[name][2]):
            return False
        if kind != "KEYWORD_ONLY" and now[name][:2] != (place, kind):
            return False
    added = [p for p in new if p[0] not in {name for name, *_ in old}]
    return all(default is not None or kind.startswith("VAR") for _, kind, default in added)


@pytest.mark.parametrize(
    ("new", "accepted"),
    [
        (lambda a, b=1, c=2, *, k=0, more=0: 0, True),
        (lambda a=5, b=1, *, k=0: 0, True),
        (lambda a, c=2, b=1, *, k=0: 0, False),
        (lambda a, b=2, *, k=0: 0, False),
        (lambda a, *, b=1, k=0: 0, False),
        (lambda a, b=1, *, key=0: 0, False),
        (lambda a, b=1, *, k=0, needed: 0, False),
    ],
)
def test_the_comparison_knows_a_break(new, accepted):
    old = interface.signature(lambda a, b=1, *, k=0: 0)
    assert accepts_all_calls(old, interface.signature(new)) == accepted


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_released_names_signatures_options_and_keys_stay(release, today):
    old = json.loads(release.read_text())
    for owner, name in NEVER_OPTIONAL:
        for parameter in old["python"].get(owner, []):
            if parameter[0] == name:
                parameter[2] = None
    assert not old["python"].keys() - today["python"].keys()
    assert not [k for k, x in old["python"].items() if not accepts_all_calls(x, today["python"][k])]
    assert_contains(today["commands"], old["commands"])
    assert set(old["spec"]) <= set(today["spec"])


@pytest.mark.parametrize(
    ("model", "name"),
    [("Queue", "service"), ("ServiceCentre", "service"), ("ServiceCentre", "servers")],
)
def test_a_required_argument_says_so(model, name):
    maker = getattr(mc.models, model)
    others = {"service": 1.0, "servers": 2}
    del others[name]
    assert repr(inspect.signature(maker).parameters[name].default) == "<required>"
    with pytest.raises(TypeError, match=f"{name} is missing"):
        maker(1.0, 10.0, **others)


@pytest.mark.parametrize("spec", SPECS, ids=lambda path: path.stem)
def test_released_specs_give_their_results(spec, cli, tmp_path):
    """Between them these specs use every top-level key, and most keys of the tables."""
    shutil.copytree(spec.parent, tmp_path, dirs_exist_ok=True)
    expected = json.loads((spec.parent / "expected.json").read_text())[spec.stem]
    assert_contains(json.loads(cli("run", spec.name, "--json").stdout), expected)


def test_the_released_specs_use_every_top_level_key():
    used = {key for spec in SPECS for key in tomllib.loads(spec.read_text())}
    assert used == set(json.loads(RELEASES[-1].read_text())["spec"])
