import operator

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mcpoisson.common import formulas
from mcpoisson.common.formulas import Call, Name, Number, Part, Pick

BINARY = {"+": operator.add, "-": operator.sub, "*": operator.mul, "pow": operator.pow}


def value_of(text):
    stack = []
    for step in formulas.parse(text):
        if isinstance(step, Number):
            stack.append(step.value)
        elif step.count == 1:
            stack.append(-stack.pop() if step.name == "-" else stack.pop())
        else:
            right = stack.pop()
            stack.append(BINARY[step.name](stack.pop(), right))
    (value,) = stack
    return value


def longer(inner):
    return st.one_of(
        st.builds("({})".format, inner),
        st.builds("{}{}".format, st.sampled_from("-+"), inner),
        st.builds("{} {} {}".format, inner, st.sampled_from("+-*"), inner),
        st.builds("({}) ** {}".format, inner, st.integers(0, 2)),
    )


@given(st.recursive(st.integers(0, 9).map(str), longer, max_leaves=12))
def test_arithmetic_groups_as_python_s_does(text):
    assert value_of(text) == eval(text)


@given(st.text("ab1.e+-*^()[],'\"` <=not", max_size=12))
def test_any_text_is_one_value_or_a_value_error(text):
    try:
        steps = formulas.parse(text)
    except ValueError:
        return
    pushed = sum(isinstance(step, Number | Name) for step in steps)
    assert pushed - sum(step.count - 1 for step in steps if isinstance(step, Call)) == 1


def test_powers_group_from_the_right_and_bind_tighter_than_signs():
    assert value_of("-2^2") == -4
    assert value_of("2^-3^2") == 2**-9


def test_columns_parts_and_quoted_names():
    assert formulas.parse("max(`net loss`['a, b', -1].numerator, 2.0)") == [
        Name("net loss"),
        Pick(("a, b", -1)),
        Part("numerator"),
        Number(2.0),
        Call("max", 2),
    ]


def test_a_long_sum_needs_no_depth():
    assert value_of(" + ".join(["1"] * 5000)) == 5000


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "nothing where a number or a name"),
        ("2 x", "a product needs its"),
        ("(a", "nothing where it should have"),
        ("a = 1", "write =="),
        ("a & b", "write and"),
        ("1 < a < 2", "join two comparisons"),
        ("a[1.5]", "its label in quotes"),
        ("min(total, 1,000)", "1,000, but a comma separates arguments; write 1000"),
        ("max(gross - 2,500,000, 0)", "write 2500000"),
        ("a.", "follow the dot"),
        ("(" * 300 + "1" + ")" * 300, "nested more than 200"),
    ],
)
def test_mistakes_are_named(text, message):
    with pytest.raises(ValueError, match=message):
        formulas.parse(text)


@pytest.mark.parametrize(
    ("text", "last"),
    [
        ("where(a>5,100,0)", formulas.Call("where", 3)),
        ("max(1,0.005)", formulas.Call("max", 2)),
        ('ceded["2,000 xs 500"]', formulas.Pick(("2,000 xs 500",))),
    ],
)
def test_other_commas_are_not_taken_for_separators_of_thousands(text, last):
    assert formulas.parse(text)[-1] == last
