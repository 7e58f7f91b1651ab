"""Laws that a spec reads from a file."""

from typing import Any

from mcpoisson.readers import amounts, event_losses
from mcpoisson.specs.spec import Spec, Table, require_known

KEYS = ("column", "columns", "decimal")


def empirical(arguments: Table, spec: Spec) -> Any:
    require_known(arguments, ["values", "time_unit", *KEYS])
    columns = arguments.get("columns", {})
    if "column" in arguments and isinstance(columns, dict):
        columns = {"amount": arguments["column"], **columns}
    options = columns, arguments.get("decimal"), arguments.get("time_unit")
    return spec.read_once(amounts.described, arguments["values"], *options)


def with_events(arguments: Table, spec: Spec) -> Table:
    """A model's arguments, with an event loss table as the severity and by default the rate."""
    table = arguments.get("severity")
    if (
        not isinstance(table, dict)
        or str(table.get("type")).lower().replace("-", "_") != "event_losses"
    ):
        return arguments
    require_known(table, ["type", "values", "columns", "decimal"])
    if not isinstance(name := table.get("values"), str):
        raise ValueError('severity: event_losses needs values = "FILE.csv"')
    found = spec.read_once(event_losses.described, name, table.get("columns"), table.get("decimal"))
    return {"lam": found.rate, **arguments, "severity": found.severity}
