"""The grammar of formulas, such as "beta * S * I / 1000" or "size > 100". None is run as code.

A formula is parsed by precedence climbing into steps in postfix order, which a reader works through
with a stack. What names and functions mean is the reader's to say.
"""

import re
from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

from mcpoisson.common import checks

NAME = r"[^\W\d]\w*"
KEYWORDS = ("and", "or", "not")
MAX_DEPTH = 200

_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_QUOTED = r"""`[^`]*`|"[^"]*"|'[^']*'"""
_TOKEN = re.compile(rf"{_NUMBER}|{NAME}|{_QUOTED}|\*\*|[<>=!]=|\S")
_END = ""
_THOUSANDS = re.compile(r"(?<![\w.])[0-9]{1,3}(?:,[0-9]{3})*,0[0-9]{2}(?:,[0-9]{3})*(?![0-9])")
"""Such as 2,500,000. Without a group that begins with 0, it may be arguments: `max(5,100)`."""

# How tightly each operator binds.
_OR, _AND, _NOT, _COMPARISON, _SUM, _PRODUCT, _SIGN, _POWER = range(1, 9)
_INFIXES = {
    "or": _OR,
    "and": _AND,
    **dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), _COMPARISON),
    **dict.fromkeys(("+", "-"), _SUM),
    **dict.fromkeys(("*", "/"), _PRODUCT),
    **dict.fromkeys(("**", "^"), _POWER),
}
_PREFIXES = {"not": _NOT, "-": _SIGN, "+": _SIGN}
_MEANT = {"=": "==", "&": "and", "|": "or", "~": "not", "!": "not", "×": "*"}
"""What people write in place of an operator."""


class Number(NamedTuple):
    """Pushes its value, which is an int if it was written with digits alone."""

    value: int | float


class Name(NamedTuple):
    """Pushes what the name stands for. Backticks allow any name: `net loss`."""

    name: str


class Call(NamedTuple):
    """Replaces the last `count` values by a function of them, or an operator under its sign."""

    name: str
    count: int  # type: ignore[assignment]


class Pick(NamedTuple):
    """Replaces the last value by some of its columns: `x[0]`, or `x["motor", -1]`."""

    places: tuple[int | str, ...]


class Part(NamedTuple):
    """Replaces the last value by a part of it: `x.numerator`."""

    name: str


Step: TypeAlias = Number | Name | Call | Pick | Part


def parse(text: str, subject: str = "it") -> list[Step]:
    """The steps of a formula. Errors begin with `subject`, such as "its propensity"."""
    grouped = _THOUSANDS.search(re.sub(_QUOTED, " ", text))
    if grouped:
        raise ValueError(
            f"{subject} has the number {grouped[0]}, but a comma separates arguments; write "
            f"{grouped[0].replace(',', '')}"
        )
    return _Parser(text.replace("−", "-"), subject).whole()


def hint(name: str, known: Iterable[str]) -> str:
    """A remark that names the nearest known name, which may differ only in its capitals."""
    known = list(known)
    for other in known:
        if other.lower() == name.lower():
            return f" (did you mean {other!r}?)"
    return checks.suggestion(name, known)


class _Parser:
    def __init__(self, text: str, subject: str) -> None:
        self._subject = subject
        self._tokens = [_END, *reversed(_TOKEN.findall(text))]
        self._steps: list[Step] = []

    def whole(self) -> list[Step]:
        self._formula(0, 0)
        self._expect(_END)
        return self._steps

    @property
    def _next(self) -> str:
        return self._tokens[-1]

    def _formula(self, least_binding: int, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise ValueError(f"{self._subject} is nested more than {MAX_DEPTH} deep")
        self._operand(depth + 1)
        previous = None
        while _INFIXES.get(self._next, -1) >= least_binding:
            sign = self._tokens.pop()
            binding = _INFIXES[sign]
            if binding == previous == _COMPARISON:
                raise ValueError("join two comparisons with and, as in 1 < t and t < 2")
            if binding == _POWER:  # which groups from the right, and may have a sign: 2^-3^2
                self._formula(_SIGN, depth + 1)
                self._steps.append(Call("pow", 2))
            else:
                self._formula(binding + 1, depth + 1)
                self._steps.append(Call(sign, 2))
            previous = binding

    def _operand(self, depth: int) -> None:
        token = self._tokens.pop()
        if token in _PREFIXES:
            self._formula(_PREFIXES[token], depth)
            self._steps.append(Call(token, 1))
            return
        if re.fullmatch(_NUMBER, token):
            is_whole = token.isdigit() and len(token) < len(str(2**63))
            self._steps.append(Number(int(token) if is_whole else float(token)))
            return
        if token == "(":
            self._formula(0, depth)
            self._expect(")")
        elif re.fullmatch(r"`.+`", token, re.DOTALL):
            self._steps.append(Name(token[1:-1]))
        elif not re.fullmatch(NAME, token):
            raise self._misplaced(token, "a number or a name should be")
        elif self._next == "(":
            self._call(token, depth)
        else:
            self._steps.append(Name(token))
        self._suffixes()

    def _call(self, name: str, depth: int) -> None:
        count = 0
        while self._next == ("," if count else "("):
            self._tokens.pop()
            self._formula(0, depth)
            count += 1
        self._expect(")")
        self._steps.append(Call(name, count))

    def _suffixes(self) -> None:
        while self._next in ("[", "."):
            if self._tokens.pop() == ".":
                name = self._tokens.pop()
                if not re.fullmatch(NAME, name):
                    raise self._misplaced(name, "a name should follow the dot")
                self._steps.append(Part(name))
                continue
            places = [self._place()]
            while self._next == ",":
                self._tokens.pop()
                places.append(self._place())
            self._expect("]")
            self._steps.append(Pick(tuple(places)))

    def _place(self) -> int | str:
        token = self._tokens.pop()
        if token == "-" and self._next != _END:
            token += self._tokens.pop()
        if re.fullmatch(r"-?[0-9]{1,18}", token):
            return int(token)
        if len(token) > 1 and token[0] in "\"'":
            return token[1:-1]
        raise self._misplaced(token, "a column's place, or its label in quotes, should be")

    def _expect(self, wanted: str) -> None:
        token = self._tokens.pop()
        if token == wanted:
            return
        expectation = "it should end" if wanted == _END else f"it should have {wanted}"
        if re.match(r"[\w(]", token):
            expectation += "; a product needs its *"
        raise self._misplaced(token, expectation)

    def _misplaced(self, token: str, expectation: str) -> ValueError:
        seen = "nothing" if token == _END else repr(token)
        advice = f"; write {_MEANT[token]}" if token in _MEANT else ""
        return ValueError(f"{self._subject} has {seen} where {expectation}{advice}")
