import csv

from hypothesis import example, given
from hypothesis import strategies as st

from mcpoisson.readers.blocks import CELL, columns_of


@given(st.lists(st.sampled_from(["1", "é", ",", ",", '"', '""', '"a,b"', "\n", " "])))
@example(['"a,""b""",1\n', ',""'])
def test_columns_are_those_of_the_csv_module_or_none(pieces):
    lines = "".join(pieces).removesuffix("\n").split("\n")
    if columns := columns_of("".join(pieces), ",", 2):
        found = zip(columns(0).split(CELL), columns(1).split(CELL), strict=True)
        assert list(map(list, found)) == list(csv.reader(lines))
    else:
        assert '"' in "".join(pieces) or {line.count(",") for line in lines} != {1}
