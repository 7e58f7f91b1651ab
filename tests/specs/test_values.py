import pytest
from hypothesis import given
from hypothesis import strategies as st

from mcpoisson.specs import values


@given(st.integers(1, 2**63 - 1), st.sampled_from(["", ",", "_", " ", "'", "\u00a0"]))
def test_any_count_may_be_grouped(n, separator):
    assert values.count("n", f"{n:,}".replace(",", separator)) == n


@pytest.mark.parametrize(
    "text", ["1,5", "1.000", "1.5", "12,34,567", "nan", "1e999999999", "", "ten"]
)
def test_an_unclear_count_is_refused(text):
    with pytest.raises(ValueError, match="n must be a whole number"):
        values.count("n", text)
