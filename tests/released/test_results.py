"""A published seed keeps its numbers."""

import json

import pytest

import mcpoisson as mc
from tests.conftest import FIXTURES
from tests.released.results import CASES, pinned

PINNED = json.loads((FIXTURES / "results-1.json").read_text())


@pytest.mark.filterwarnings("ignore:output 'gaps' had")
@pytest.mark.parametrize("name", CASES)
def test_a_released_result_keeps_its_numbers(name):
    assert pinned(name) == PINNED[name]


@pytest.mark.parametrize("name", mc.models.__all__)
def test_every_argument_of_every_model_is_pinned_with_and_without(name):
    built = [model for model in CASES.values() if type(model).__name__ == name]
    for key, field in getattr(mc.models, name).__dataclass_fields__.items():
        # A model that has been built always has these two, whatever was left out.
        if key not in ("horizon", "service", "servers", "start")[
            : 4 if name == "ServiceCentre" else 2
        ] and isinstance(field.default, str | int | float | None):
            given = {repr(getattr(model, key)) != repr(field.default) for model in built}
            assert given == {True, False}, key
