"""The commands that hand results to other programs."""

from pathlib import Path
from typing import Annotated

import typer

from pgwind.cli.common import AsJson, ScenarioName, database, print_json, print_table
from pgwind.progress import notice

commands = typer.Typer()


def _warn(skipped_rules: list[str], warnings: list[str]) -> None:
    if skipped_rules:
        notice(
            f"Warning: these rules were skipped, and their land counts as free: {', '.join(skipped_rules)}."
        )
    for warning in warnings:
        notice(f"Warning: {warning}")


@commands.command()
def export(
    scenario: ScenarioName,
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="Ends in .gpkg, .geojson, .shp, .csv or .xlsx.")
    ],
    layer: Annotated[
        list[str] | None,
        typer.Option(
            metavar="VIEW",
            help="Write this layer; may be repeated.  [default: all in .gpkg and .xlsx, else the turbines]",
        ),
    ] = None,
    without: Annotated[
        list[str] | None, typer.Option(metavar="VIEW", help="Leave this layer out; may be repeated.")
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, help="Connections that compute zones.  [default: all cores, up to 8]")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Write the latest run to a file, with its warnings and data credits."""
    from pgwind.output.export import write

    done = write.export(database(), scenario, file, layers=layer or (), without=without or (), jobs=jobs)
    if as_json:
        print_json(done)
        return
    print(f"Wrote {', '.join(map(str, done.files))}.")
    print_table(("layer", "rows"), done.layers.items())
    _warn(done.skipped_rules, done.warnings)


@commands.command()
def qgis(
    scenario: ScenarioName,
    file: Annotated[Path, typer.Argument(metavar="FILE.qgz", help="The project to write.")],
    as_json: AsJson = False,
) -> None:
    """Write a QGIS project that shows a scenario from the database. It holds no password."""
    from pgwind.output.qgis.project import write_project

    done = write_project(database(), scenario, file)
    if as_json:
        print_json(done)
        return
    print(f"Wrote {done.file} with {len(done.layers)} layers.")
    if done.live_scale:
        print(f"Zoom in to 1:{done.live_scale:,} to see the exclusion zones.")
    _warn(done.skipped_rules, done.warnings)
