"""Options of the commands that read tables."""

from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from pgwind.etl.table.reader import TableOptions

Columns = Annotated[
    list[str] | None,
    typer.Option("--column", metavar="NAME=HEADER", help="The file's header for a column. Repeatable."),
]
Decimal = Annotated[
    str | None, typer.Option("--decimal", metavar="point|comma", help="The decimal mark, if it is unclear.")
]
DateOrder = Annotated[
    str | None,
    typer.Option("--date-order", metavar="day-first|month-first", help="How to read 01/02/2024."),
]
Sheet = Annotated[str | None, typer.Option("--sheet", help="The sheet of a workbook, or the file in a zip.")]
TimeZone = Annotated[
    str | None,
    typer.Option("--time-zone", help="Zone of the times that state none: Europe/Berlin.  [default: UTC]"),
]


def table_options(
    columns: list[str] | None, decimal: str | None, sheet: str | None, date_order: str | None = None
) -> "TableOptions":
    from pgwind.etl.table.reader import TableOptions

    pairs = [column.partition("=") for column in columns or ()]
    if not all(header.strip() for _, _, header in pairs):
        raise typer.BadParameter("write it like hub_height_m=NH", param_hint="--column")
    return TableOptions({name.strip(): header for name, _, header in pairs}, decimal, date_order, sheet)
