"""Spec files: their keys, and reading them."""

import functools
import re
import tomllib
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

import pydantic

from mcpoisson.common import checks
from mcpoisson.common.checks import within
from mcpoisson.common.text import read_text
from mcpoisson.gpu import devices
from mcpoisson.results.records import selection
from mcpoisson.specs import values

MAX_MIB = 16
Table = dict[str, Any]


def _read_by(convert: Callable[[str, Any], Any]) -> Any:
    return pydantic.BeforeValidator(lambda value, info: convert(info.field_name, value))


def _some_outputs(name: str, value: Any) -> Any:
    if isinstance(value, str):
        return [value]
    is_list = isinstance(value, list) and all(isinstance(item, str) for item in value)
    if not is_list and not isinstance(value, bool):
        raise ValueError(
            f"{name} must be true, false or a list of outputs, got {checks.brief(value)}"
        )
    return value


def _tables(name: str, value: Any) -> Any:
    tables = value if isinstance(value, list) else [value]
    if not all(isinstance(table, dict) for table in tables):
        raise ValueError(
            f"{name} should be a table, or a list of tables, got {checks.brief(value)}"
        )
    return value


def _key(default: Any, meaning: str) -> Any:
    return pydantic.Field(default, description=meaning)


Count = Annotated[int | None, _read_by(values.count)]
Device = Annotated[str, _read_by(functools.partial(checks.choice, options=devices.NAMES))]
Numbers = Annotated[list[float] | None, _read_by(values.numbers)]
SomeOutputs = Annotated[bool | list[str], _read_by(_some_outputs)]


class Keys(pydantic.BaseModel):
    """The top-level keys. The tables are checked by what they build."""

    model_config = pydantic.ConfigDict(extra="forbid", strict=True)

    model: Table = _key(
        ...,
        'The table `[model]`: a `type`, which is a ready-made model or `"file.py:function"`, and '
        "that model's arguments. Required.",
    )
    replications: Count = _key(
        None,
        'How many to simulate: `1e9`, `1_000_000` or `"1,000,000"`. Required, here or on the '
        "command line.",
    )
    seed: Annotated[int | None, _read_by(values.seed)] = _key(
        None, "A whole number; write a long one in full. By default one is drawn and recorded."
    )
    chunk_size: Count = _key(
        None,
        "The replications in each chunk. Like the seed, it is part of the answer. By default it "
        "follows from the model and `replications`.",
    )
    workers: Count = _key(None, "The number of threads. By default, one for each processor.")
    device: Device = _key(
        "cpu", '`"gpu"` asks for the GPU back end, which has not been run on a GPU.'
    )
    checkpoint: str | None = _key(
        None,
        "A file in which the run saves every few seconds, and from which it resumes. For a sweep "
        "or a search it is a folder.",
    )
    rtol: Any = _key(
        None,
        "Stop once the 95% confidence interval of every mean has at most this relative half-width. "
        "`{ total = 1e-3 }` applies it to one output.",
    )
    atol: Any = _key(None, "The same as `rtol`, in the output's own unit. The two add up.")
    time_limit: Annotated[float | None, _read_by(values.seconds)] = _key(
        None, 'Stop after this long: seconds, or `"30m"`, `"2h"`, `"01:30:00"`.'
    )
    progress: bool = _key(True, "Whether to show progress on standard error.")
    reducers: dict[str, Table] = _key(
        {}, "A table `[reducers.NAME]` for each histogram or covariance to add to the result."
    )
    title: str | None = _key(None, "A heading for tables and reports.")
    out: str | None = _key(None, "The file in which to store the result.")
    outputs: dict[str, str] | None = _key(
        None,
        'The table `[outputs]` defines new outputs, each by a formula or `"file.py:function"`. '
        "A list, `outputs = [...]`, is the same as `show`.",
    )
    keep: SomeOutputs = _key(
        True, "Which of the model's own outputs to keep beside `[outputs]`: all, none, or a list."
    )
    uncertain: Table | str | None = _key(
        None,
        "The table `[uncertain]` gives each uncertain argument a law, or a column of a file as "
        '`{ values = "posterior.csv", column = "rate" }`. The name of a file alone takes all its '
        "columns as one joint sample.",
    )
    vectorized: bool = _key(
        False, "Whether your own function takes an array of `n` values for each uncertain input."
    )
    sensitivity: SomeOutputs = _key(
        False, "Estimate the Sobol indices of the uncertain inputs: for all outputs, or a list."
    )
    solve: Table | None = _key(
        None, "The table `[solve]` searches for the value of an argument that meets a target."
    )
    sweep: Annotated[Table | list[Table] | None, _read_by(_tables)] = _key(
        None,
        "The table `[sweep]` has a list of values for each key of the model to vary, and runs all "
        "their combinations. Or write a `[[sweep]]` table for each point.",
    )
    common: bool = _key(True, "Whether the points of a sweep use common random numbers.")
    baseline: int | None = _key(
        None, "The index, from 0, of the point of a sweep with which the others are compared."
    )
    cluster: Table | None = _key(
        None, "The table `[cluster]` runs the chunks on Dask workers. By default they use threads."
    )
    headline: str | list[str] | None = _key(
        None, "The output, or list of outputs, with which tables and reports begin."
    )
    show: list[str] | None = _key(
        None,
        "Show only these outputs, in this order. Unlike `outputs = [...]`, it can stand beside an "
        "`[outputs]` table.",
    )
    labels: dict[str, str] | None = _key(
        None, 'The words to show for each output, as in `{ net = "Retained loss" }`.'
    )
    scenarios: list[str] | None = _key(None, "A name for each point of a sweep.")
    quantiles: Numbers = _key(None, "The quantiles to show, as in `[0.05, 0.995]`.")
    tail_means: Numbers = _key(
        None, "Show the mean beyond each of these quantiles: the expected shortfall."
    )
    return_periods: Numbers = _key(
        None, "Show the value at risk and the expected shortfall at 1 in each of these."
    )
    exceedances: Numbers = _key(None, "Show the chance of more than each of these values.")

    @property
    def shown(self) -> Table:
        names = {"headline", "quantiles", "tail_means", "return_periods", "exceedances"}
        chosen = self.model_dump(include=names | {"labels", "scenarios"})
        return selection.checked(chosen | {"outputs": self.show})


@dataclass(frozen=True)
class Spec:
    path: Path
    text: str
    settings: list[str]
    keys: Keys
    files: dict[str, tuple[Any, str]] = field(default_factory=dict)
    """What has been read for it, each with a line that says so."""

    def read_once(self, reader: Callable[..., tuple[Any, str]], name: str, *options: Any) -> Any:
        """The points of a sweep share what `reader` makes of a file."""
        key = repr((reader.__module__, name, options))
        if key not in self.files:
            content, note = reader(self.beside(name), *options)
            self.files[key] = content, f"{name}: {note}"
        return self.files[key][0]

    @property
    def set_in_model(self) -> set[str]:
        """The dotted names of the model's arguments that `--set` has changed."""
        paths = (values.path_of(setting.partition("=")[0]) for setting in self.settings)
        return {".".join(rest) for table, *rest in paths if table == "model"}

    def beside(self, name: str) -> Path:
        """A path written in the spec, which is relative to the spec."""
        typed_on_windows = self.path.parent / name.replace("\\", "/")
        if "\\" in name and typed_on_windows.exists():
            return typed_on_windows
        return self.path.parent / Path(name).expanduser()

    def origin(self) -> Table:
        """What a result records of its spec."""
        return {
            "name": self.path.name,
            "text": self.text,
            "settings": self.settings,
            "title": self.keys.title,
            "shown": self.keys.shown,
        }


def read_spec(path: Path, settings: list[str], options: Table) -> Spec:
    """The spec, after `--set` settings and then the options that were given."""
    text = read_text(path, MAX_MIB)
    with within(str(path)):
        table = _parsed(text)
        for setting in settings:
            key = values.path_of(setting.partition("=")[0])[0]
            model = table.get("model")
            if key not in Keys.model_fields and isinstance(model, dict) and key in model:
                raise ValueError(f"{key} is a key of the model; use --set model.{setting}")
            values.apply_setting(table, setting)
        if isinstance(table.get("outputs"), list):
            if "show" in table:
                raise ValueError("a list of outputs is the same as show; give one of the two")
            table["show"] = table.pop("outputs")
        table |= {key: value for key, value in options.items() if value is not None}
        try:
            return Spec(path, text, settings, Keys.model_validate(table))
        except pydantic.ValidationError as error:
            problems = sorted(
                error.errors(), key=lambda problem: problem["type"] != "extra_forbidden"
            )
            raise ValueError(_explained(problems[0])) from None


def _parsed(text: str) -> Table:
    values.require_shallow(text)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise ValueError("its arrays or tables are nested too deeply") from None
    except tomllib.TOMLDecodeError as error:
        line_number = re.search(r"line (\d+)", str(error))
        lines = text.split("\n")
        line = (lines[int(line_number[1]) - 1] if line_number else lines[-1]).strip()
        hints = (
            (r"[“”‘’]", "use straight quotes"),
            (r"\u00a0", "replace its non-breaking space"),
            (r"= *\d{1,3}([, ]\d{3})+ *([#,}]|$)", "write a large number as 1000000 or 1_000_000"),
            (r"= *\d+,\d", "use a decimal point"),
            (r"= *-?\.\d", "write a 0 before the decimal point"),
            (r'"[^"]*\\', "write a path with / or in single quotes"),
            (r"= *(True|False|TRUE|FALSE)", "write true or false in lower case"),
            (r"= *[A-Za-z]", "put text in quotes"),
        )
        hint = next((f"; {fix}" for pattern, fix in hints if re.search(pattern, line)), "")
        raise ValueError(f"not valid TOML: {error}: {checks.brief(line)}{hint}") from None


def _explained(problem: Any) -> str:
    key = ".".join(map(str, problem["loc"]))
    if problem["type"] == "extra_forbidden":
        return _unknown_key(key, list(Keys.model_fields))
    if problem["type"] == "missing":
        return f"there is no [{key}] table; `mcpoisson init MODEL` writes a spec to start from"
    if problem["type"] == "value_error":
        return str(problem["ctx"]["error"])
    if key.startswith("outputs."):
        return _not_a_formula(key.removeprefix("outputs."), problem["input"])
    wanted = problem["msg"].removeprefix("Input ").replace("valid dictionary", "table")
    return f"{key} {wanted}, got {checks.brief(problem['input'])}"


def _not_a_formula(name: str, value: Any) -> str:
    if name in Keys.model_fields:
        return f"{name} is a top-level key; move it above the first [table]"
    return f"outputs.{name} must be a formula in quotes, got {checks.brief(value)}"


def _unknown_key(key: str, known: list[str]) -> str:
    hint = checks.suggestion(key, known) or f"; the keys are {', '.join(known) or 'none'}"
    return f"unknown key {key!r}{hint}"


def require_known(table: Table, known: list[str]) -> None:
    unknown = table.keys() - known
    if not unknown:
        return
    key = min(unknown)
    if key in Keys.model_fields:
        raise ValueError(f"{key} is a top-level key; move it above the first [table]")
    raise ValueError(_unknown_key(key, known))


def _is_one_value(table: Table) -> bool:
    return "type" in table or "edges" in table or isinstance(table.get("values"), str)


def flattened(
    table: dict[str, Any], prefix: str = "", whole_tables: bool = False
) -> dict[str, Any]:
    """TOML reads `severity.sigma = [...]` as a table within a table.

    With `whole_tables`, one that describes a law, a file or a table of rates stays one value.
    """
    flat: dict[str, Any] = {}
    for key, value in table.items():
        if isinstance(value, dict) and not (whole_tables and _is_one_value(value)):
            flat |= flattened(value, f"{prefix}{key}.", whole_tables)
        else:
            flat[prefix + key] = value
    return flat
