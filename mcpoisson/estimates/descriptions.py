"""Reading and comparing the stored descriptions of models and reducers."""

from typing import Any

from mcpoisson import checks

CODE = "$code"
"""The key of a function's or class's fingerprints: {"python", "bytecode", "source"}."""


def difference(path: str, stored: Any, given: Any) -> str | None:
    """The first way in which `given` differs from `stored`, in words."""
    if not (isinstance(stored, dict) and isinstance(given, dict)):
        same = stored == given
        return (
            None if same else f"{path} was {checks.brief(stored)} and is now {checks.brief(given)}"
        )
    for key in {**stored, **given}:
        where = f"{path}.{key}"
        if key not in stored:
            return f"{where} was not given and is now {checks.brief(given[key])}"
        if key not in given:
            return f"{where} was {checks.brief(stored[key])} and is now not given"
        if key == CODE:
            # Bytecode is the better witness, but it changes from one Python to the next.
            a, b = stored[key], given[key]
            witness = "bytecode" if a["python"] == b["python"] else "source"
            if a[witness] is None or a[witness] != b[witness]:
                return f"the code of {path} has changed"
        elif found := difference(where, stored[key], given[key]):
            return found
    return None


def text(description: Any) -> str:
    """Such as `HPP(rate=3.0, horizon=10.0)`. Code is left out."""
    if isinstance(description, list):
        return f"[{', '.join(map(text, description))}]"
    if not isinstance(description, dict):
        return repr(description)
    arguments = ", ".join(
        f"{key}={text(value)}"
        for key, value in description.items()
        if key not in ("type", "class", CODE)
    )
    name = description.get("type", "")
    return f"{name}({arguments})" if arguments or not name else str(name)


def is_approximate(description: Any) -> bool:
    """Whether a ready-made model was asked for an approximate method."""
    if not isinstance(description, dict) or CODE in description:
        return False
    return description.get("method") in ("normal", "bernoulli") or bool(
        description.get("tolerance")
    )
