"""What a spec puts around its model: new outputs, uncertain inputs, and their sensitivity."""

import json
import re
from collections.abc import Collection
from typing import Any

from mcpoisson import models
from mcpoisson.common import checks
from mcpoisson.common.checks import within
from mcpoisson.models.protocols import Model, prepare
from mcpoisson.readers import joint_samples
from mcpoisson.readers.formats.opening import Options
from mcpoisson.specs import building, importing
from mcpoisson.specs.spec import Spec, Table, flattened, require_known

_KEYS = {"outputs", "keep", "uncertain", "vectorized", "sensitivity"}
_REFERENCE = re.compile(r"[^()\[\]`'\"]+:[\w.]+")
"""Such as "costs.py:daily". In a formula, a colon can stand only within quotes."""


def wrapped(spec: Spec, model: Model, varied: Collection[str] = ()) -> Model:
    """`Derived` goes innermost, so that the other two see the new outputs.

    `varied` names the arguments that a sweep or a search has set.
    """
    keys = spec.keys
    with within(str(spec.path)):
        if keys.outputs is not None or keys.keep is not True:
            outputs = {
                name: importing.load(text, spec) if _REFERENCE.fullmatch(text) else text
                for name, text in (keys.outputs or {}).items()
            }
            model = models.Derived(model, outputs, keep=keys.keep)
        if keys.uncertain is not None:
            with within("[uncertain]"):
                inputs = _inputs(keys.uncertain, spec)
                _refuse_overridden(inputs, spec, varied)
            model = uncertain = models.Uncertain(model, inputs, vectorized=keys.vectorized)
            if keys.sensitivity:
                named = None if keys.sensitivity is True else keys.sensitivity
                model = models.Sensitivity(uncertain, named)
        elif keys.sensitivity or keys.vectorized:
            raise ValueError("sensitivity and vectorized are about [uncertain], and there is none")
        prepare(model)
    return model


def _refuse_overridden(inputs: Table, spec: Spec, varied: Collection[str]) -> None:
    """A drawn value takes the place of whatever the [model] table has."""
    for name in inputs:
        if name in varied:
            raise ValueError(
                f"{name} is drawn in each replication, so sweeping it or solving for it would "
                "change nothing; take it out of one of the two tables"
            )
        if name in spec.set_in_model:
            raise ValueError(
                f"{name} is drawn in each replication, so --set model.{name} would change "
                f"nothing; change its law, with --set uncertain.{name}..."
            )


def identity(spec: Spec) -> str:
    """These keys as text, for a checkpoint. It is empty without them."""
    given = spec.keys.model_dump(include=_KEYS, exclude_defaults=True)
    return json.dumps(given, default=str) if given else ""


def _inputs(given: Table | str, spec: Spec) -> dict[str, Any]:
    if isinstance(given, str):
        return spec.read_once(joint_samples.described, given, Options())
    sources = flattened(given, whole_tables=True)
    inputs = {}
    for name, source in sources.items():
        if isinstance(source, dict) and "type" not in source:
            inputs[name] = _column_of_file(name, sources, spec)
            continue
        if isinstance(source, str) and ":" not in source:
            raise ValueError(
                f'{name} must be a law such as {{ type = "gamma", shape = 2 }}, got '
                f"{checks.brief(source)}"
            )
        inputs[name] = building.law(name, source, spec)
    return inputs


def _column_of_file(name: str, sources: Table, spec: Spec) -> Any:
    """The columns that come from one file are read together, so that their rows stay together."""
    own = sources[name]
    with within(name):
        require_known(own, ["values", "column", "sheet", "decimal"])
        headings = {
            other: str(source.get("column", other))
            for other, source in sources.items()
            if isinstance(source, dict)
            and "type" not in source
            and source.get("values") == own["values"]
        }
        options = Options.among(own)._replace(columns=headings)
        return spec.read_once(joint_samples.described, own["values"], options)[name]
