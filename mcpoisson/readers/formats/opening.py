"""Opening a table by what it holds, and finding the sheet of a workbook that a reader can use."""

import re
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeAlias, TypeVar

from mcpoisson.common import checks, text
from mcpoisson.readers.formats.table_source import MAX_MIB, NoHeaderError, Source
from mcpoisson.results.files import PathLike, as_path

if TYPE_CHECKING:
    from mcpoisson.readers.formats.workbooks import Workbook

_PARQUET_SIGNATURE = b"PAR1"
_SIGNATURE_BYTES = 4096
_MARKUP = re.compile(rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype html|html|table|meta|style)[\s>]")
"""Many reporting tools export a web page or XML under the name of an .xls file."""

Layout = TypeVar("Layout")


class _PandasTable(Protocol):
    def to_csv(self, *args: Any, **options: Any) -> Any: ...


class _ArrowTable(Protocol):
    def __arrow_c_stream__(self, *args: Any, **options: Any) -> Any: ...


Table: TypeAlias = PathLike | _PandasTable | _ArrowTable


class Options(NamedTuple):
    """The arguments that the readers share, as the user gave them."""

    columns: Any = None
    decimal: Any = None
    sheet: Any = None
    date_order: Any = None
    time_unit: Any = None

    @classmethod
    def among(cls, keys: Mapping[str, Any]) -> "Options":
        """Those in a spec's table, which has them under the same names."""
        return cls(**{name: keys.get(name) for name in cls.__annotations__})


def opened(
    table: Any, options: Options, find_layout: Callable[[Source], Layout]
) -> tuple[Source, Layout]:
    """The table, and what `find_layout` makes of it.

    That function raises `NoHeaderError` for a table that its reader has no use for.
    """
    decimal = checks.choice("decimal", options.decimal, ".,") if options.decimal else None
    source = _by_format(table)
    if isinstance(source, Source):
        if options.sheet is not None:
            raise ValueError(f"sheet={options.sheet!r} is for a workbook; {source.name} is not one")
        source.decimal = decimal
        return source, find_layout(source)

    def laid_out(name: str) -> tuple[Source, Layout]:
        sheet = source.sheet(name)
        sheet.decimal = decimal
        return sheet, find_layout(sheet)

    if options.sheet is not None:
        return laid_out(source.name_of(options.sheet))
    return _the_sheet_that_fits(source, laid_out)


def _by_format(table: Any) -> "Source | Workbook":
    """Each format is imported only when a table has it."""
    if hasattr(table, "to_csv") and hasattr(table, "index"):
        from mcpoisson.readers.formats.data_frames import DataFrame

        return DataFrame(table)
    if hasattr(table, "__arrow_c_stream__"):
        from mcpoisson.readers.formats.arrow_tables import from_memory

        return from_memory(table)
    path = as_path("source", table)
    content = text.read_content(path, MAX_MIB)
    beginning = content[:_SIGNATURE_BYTES]
    if beginning.startswith(_PARQUET_SIGNATURE) and b"\0" in beginning:  # not a heading "PAR1"
        from mcpoisson.readers.formats.arrow_tables import from_parquet

        return from_parquet(path, content)
    if beginning.startswith((text.ZIP_SIGNATURE, text.OLE_SIGNATURE)):
        from mcpoisson.readers.formats.workbooks import Workbook

        return Workbook(path, content[:])
    if _MARKUP.match(beginning):
        raise ValueError(
            f"{path} holds HTML or XML, and is no workbook or CSV file; open it in a spreadsheet, "
            "and save it as .xlsx or CSV"
        )
    from mcpoisson.readers.formats.delimited import DelimitedText

    return DelimitedText(path, content)


def _the_sheet_that_fits(
    workbook: "Workbook", laid_out: Callable[[str], tuple[Source, Layout]]
) -> tuple[Source, Layout]:
    """Hidden sheets are passed over. One that raises any other question counts as fitting."""
    fitting: dict[str, tuple[Source, Layout] | ValueError] = {}
    refusals = []
    for name in workbook.visible:
        try:
            fitting[name] = laid_out(name)
        except NoHeaderError as refusal:
            refusals.append(str(refusal))
        except ValueError as question:
            fitting[name] = question
    if len(fitting) > 1:
        raise ValueError(
            f"{workbook.path}: the sheets {', '.join(map(repr, fitting))} could each be the "
            'table; say which with sheet = "..."'
        )
    if not fitting:
        if workbook.hidden:
            hidden = ", ".join(map(repr, workbook.hidden))
            refusals.append(f'A hidden sheet is read only if sheet = "..." names it: {hidden}')
        if len(refusals) != 1:
            refusals.insert(0, f"{workbook.path} has no sheet that fits.")
        raise ValueError("\n".join(refusals))
    (outcome,) = fitting.values()
    if isinstance(outcome, ValueError):
        raise outcome
    return outcome
