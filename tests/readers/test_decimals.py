from hypothesis import example, given
from hypothesis import strategies as st

from mcpoisson.readers import cells
from mcpoisson.readers.decimals import short_decimals

PIECES = st.sampled_from(["0", "7", "123", "99999", ",123", ",", ".", "-", "+", "e", " ", "é"])


@given(st.lists(st.lists(PIECES, max_size=5).map("".join), min_size=1, max_size=3))
@example(["0,123"])
@example(["-0", "1,234.5", ".5", "7.", "999999999999.999"])
def test_what_is_read_is_a_well_formed_number_with_pythons_bits(texts):
    found = short_decimals("\0".join(texts), ".", cells._FORMS["."])
    sound = all(cells._FORMS["."].fullmatch(text) for text in texts)
    if found is None:
        assert not sound or any("e" in x or sum(map(str.isdigit, x)) > 15 for x in texts)
    else:
        assert sound
        assert [x.hex() for x in found] == [float(x.replace(",", "")).hex() for x in texts]


@given(st.integers(0, 10**15 - 1), st.integers(1, 14))
def test_a_decimal_comma_is_rounded_correctly(whole, places):
    digits = f"{whole:015}"
    front, back = digits[:-places], digits[-places:]
    assert short_decimals(f"{front},{back}", ",", cells._FORMS[","]) == float(f"{front}.{back}")
