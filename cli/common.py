"""What the commands share: the database, common options and plain output."""

import dataclasses
import json
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from pgwind.db.connection import Database
    from pgwind.etl.dataset import LoadResult

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
AllowMissing = Annotated[
    bool, typer.Option("--allow-missing", help="Skip the rules that no loaded data serves, and say so.")
]
Jobs = Annotated[int | None, typer.Option(min=1, help="Number of workers.  [default: all cores]")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run the work on this Dask scheduler's workers.")
]
ScenarioName = Annotated[str, typer.Argument(metavar="SCENARIO", help="Name of a stored scenario.")]
DatasetName = Annotated[
    str | None,
    typer.Option(help="Name of the dataset; an existing one is replaced.  [default: from the file]"),
]
Crs = Annotated[
    str | None, typer.Option(help="CRS of the file if it states none or a wrong one: EPSG:25832.")
]


@dataclasses.dataclass
class GlobalOptions:
    db: str | None = None


options = GlobalOptions()


def database() -> "Database":
    """The database named on the command line, ready for use."""
    from pgwind.install import open_database

    return open_database(options.db)


def _jsonable(item: Any) -> Any:
    if dataclasses.is_dataclass(item) and not isinstance(item, type):
        return dataclasses.asdict(item)
    return item.isoformat() if hasattr(item, "isoformat") else str(item)


def print_json(item: Any) -> None:
    print(json.dumps(item, indent=2, default=_jsonable, allow_nan=False))


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print aligned columns. Numbers go to the right; a missing value is a dash."""
    rows = list(rows)
    cells = [list(header), *([_cell(item) for item in row] for row in rows)]
    widths = [max(len(line[i]) for line in cells) for i in range(len(header))]
    numeric = [any(isinstance(row[i], int | float) for row in rows) for i in range(len(header))]
    for line in cells:
        columns = zip(line, widths, numeric, strict=True)
        print("  ".join(text.rjust(n) if right else text.ljust(n) for text, n, right in columns).rstrip())


def _cell(item: Any) -> str:
    if item is None:
        return "-"
    if isinstance(item, bool):
        return "yes" if item else "no"
    if isinstance(item, int | float):
        return f"{item:,}" if isinstance(item, int) else f"{item:,.1f}"
    return str(item)


def print_load(result: "LoadResult", as_json: bool) -> None:
    if as_json:
        print_json(dataclasses.asdict(result) | {"rows_read": result.rows_read})
        return
    print(
        f"Loaded '{result.name}' ({result.kind}): {result.rows_read:,} read, {result.rows_loaded:,} loaded "
        f"({result.rows_repaired:,} repaired), {result.rows_rejected:,} rejected, "
        f"{result.rows_skipped:,} skipped."
    )
    if result.rows_rejected:
        print("The view pgwind.rejected_row lists the rejected rows.")
    for note in result.notes:
        print(f"Note: {note}")
