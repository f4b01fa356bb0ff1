"""The `pgwind` program: gathers the commands and turns refusals into exit code 1."""

import atexit
import gc
import io
import os
import sys
from typing import Annotated

import typer

import pgwind
from pgwind.basics.errors import PgwindError
from pgwind.cli import (
    common,
    compare,
    costs,
    database,
    datasets,
    demo,
    encirclement,
    evidence,
    expansion,
    exports,
    fetch,
    findings,
    hourly,
    load_features,
    load_rasters,
    load_tables,
    noise,
    plans,
    report,
    scenarios,
    select,
    sweep,
    targets,
    validate,
    why,
)
from pgwind.cli.help import KINDS_OF_DATA, TASKS, grouped

app = typer.Typer(
    cls=grouped(TASKS),
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
load = typer.Typer(
    cls=grouped(KINDS_OF_DATA),
    help="Load a file. A dataset of the same name is replaced.",
    no_args_is_help=True,
)
app.add_typer(load, name="load")

app.add_typer(demo.commands)
app.add_typer(fetch.commands)
app.add_typer(database.commands)
app.add_typer(datasets.commands)
app.add_typer(scenarios.commands)
app.add_typer(evidence.commands)
app.add_typer(findings.commands)
app.add_typer(report.commands)
app.add_typer(validate.commands)
app.add_typer(targets.commands)
app.add_typer(select.commands)
app.add_typer(sweep.commands)
app.add_typer(why.commands)
app.add_typer(plans.commands)
app.add_typer(noise.commands)
app.add_typer(encirclement.commands)
app.add_typer(compare.commands)
app.add_typer(expansion.commands)
app.add_typer(costs.commands)
app.add_typer(hourly.commands)
app.add_typer(exports.commands)
load.add_typer(load_features.commands)
load.add_typer(load_rasters.commands)
load.add_typer(load_tables.commands)
load.add_typer(noise.load_commands)
load.add_typer(plans.load_commands)


def _print_version(is_wanted: bool) -> None:
    if is_wanted:
        print(f"pgwind {pgwind.__version__}")
        raise typer.Exit


@app.callback()
def _global_options(
    db: Annotated[
        str | None,
        typer.Option(
            metavar="URL",
            help="The database; may also follow the command.  [default: PGWIND_DB, else the private cluster]",
        ),
    ] = None,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Onshore wind potential in PostGIS."""
    common.options.db = db


def _db_option_first(arguments: list[str]) -> list[str]:
    for i, argument in enumerate(arguments):
        if argument == "--":
            break
        if argument.startswith("--db=") or (argument == "--db" and i + 1 < len(arguments)):
            end = i + (2 if argument == "--db" else 1)
            return arguments[i:end] + arguments[:i] + arguments[end:]
    return arguments


def _refusal(error: Exception) -> str | None:
    """The message for an error that the user can mend; None for a bug."""
    if isinstance(error, PgwindError):
        return str(error)
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}. Check the path, your rights and the free space."
    from pgwind.db.errors import explain

    return explain(error)


def main(arguments: list[str] | None = None) -> None:
    # Loads make millions of short-lived objects, and few cycles.
    gc.set_threshold(100_000)
    # Or Python would search all of numba's objects for cycles before it ends.
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # On Windows a pipe has a code page that lacks many of the letters in names.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(_db_option_first(sys.argv[1:] if arguments is None else arguments), prog_name="pgwind")
    except Exception as error:
        message = _refusal(error)
        if message is None or os.environ.get("PGWIND_DEBUG"):
            raise
        print(f"pgwind: {message}", file=sys.stderr)
        sys.exit(1)
