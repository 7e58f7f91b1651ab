"""An empirical law's amounts, from a spec's keys or from a file."""

from mcpoisson.readers.amounts import read
from mcpoisson.specs.spec import Spec, Table

KEYS = ("column", "decimal")


def resolved(arguments: Table, spec: Spec) -> Table:
    """The arguments of `Empirical`, with a file's name replaced by the numbers in it."""
    if not isinstance(name := arguments.get("values"), str):
        return arguments
    return {"values": read(spec.beside(name), arguments.get("column"), arguments.get("decimal"))}
