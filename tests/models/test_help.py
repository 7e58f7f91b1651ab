"""The docstrings that list a grammar or a set of methods list all of it."""

import re

import pytest

import mcpoisson as mc
from mcpoisson.models.compiled import rate_tables  # noqa: F401 (it adds next_arrival)
from mcpoisson.models.derived import operations
from mcpoisson.processes.reactions import formulas
from mcpoisson.sampling.scalar.draws import Scalars

LISTED = {
    "compiled": (mc.compiled, [name for name in dir(Scalars) if not name.startswith("_")]),
    "Derived": (mc.models.Derived, [*operations.FUNCTIONS, "sum", "given", "ratio"]),
    "Reactions": (mc.models.Reactions, [*formulas.FUNCTIONS, "peak", "integral", "first"]),
}


@pytest.mark.parametrize(("documented", "names"), LISTED.values(), ids=LISTED)
def test_the_notes_name_every_function(documented, names):
    notes = documented.__doc__.partition("Notes\n")[2]
    assert len(names) > 10
    assert not [name for name in names if not re.search(rf"`{name}[`(]", notes)]
