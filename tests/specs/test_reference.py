"""The lists of keys that the commands print, and that the site is made from."""

import inspect
import re

import pytest

from mcpoisson.specs import building, clusters, docstrings, intensities, reference, runs
from mcpoisson.specs.spec import Keys


def names_in(entries):
    return {name for entry in entries for name in entry.name.split(", ")}


def test_a_section_is_read_entry_by_entry():
    def documented():
        """A wait.

        Parameters
        ----------
        rate, horizon : float
            Of the
            arrivals.

            - One : two.
        servers : int, default 1
            The staff.

        Returns
        -------
        float
            Minutes.
        """

    assert docstrings.summary_of(documented) == "A wait."
    assert docstrings.entries_of(documented, "Parameters") == [
        ("rate, horizon", "float", "Of the arrivals. - One : two."),
        ("servers", "int, default 1", "The staff."),
    ]
    assert docstrings.entries_of(documented, "Outputs") == []


def test_every_key_has_a_meaning(cli):
    sections = reference.general() + reference.of_laws()
    entries = [entry for section in sections for entry in section.keys]
    assert not [section.title for section in sections if not section.keys]
    assert not [entry.name for entry in entries if not entry.meaning]
    known = {*Keys.model_fields, *intensities.KEYS, *runs.SOLVE_KEYS, *clusters.MEANINGS}
    assert known <= names_in(entries)
    printed = set(re.findall(r"\w+", cli("keys").stdout))
    assert known <= printed


@pytest.mark.parametrize("name", building.MODELS)
def test_a_model_s_keys_and_outputs_are_explained(name, cli):
    section = reference.of_model(name)
    assert set(inspect.signature(building.MODELS[name]).parameters) <= names_in(section.keys)
    assert section.outputs
    printed = cli("models", name).stdout
    assert all(f"\n  {entry.name}" in printed for entry in [*section.keys, *section.outputs])
    assert "-----" not in printed


def test_the_list_of_models_says_what_is_required(cli):
    assert "service_centre: intensity [horizon] service servers [patience]" in cli("models").stdout
    assert "service_centre" in cli("models", "service_center", status=2).stderr
