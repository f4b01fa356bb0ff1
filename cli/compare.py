"""The command that sets scenarios or placement methods side by side."""

from typing import Annotated

import typer

from pgwind.cli.common import AllowMissing, AsJson, Jobs, Scheduler, database, print_json, print_table

commands = typer.Typer()


@commands.command()
def compare(
    scenarios: Annotated[list[str], typer.Argument(metavar="SCENARIO...", help="Stored scenarios.")],
    methods: Annotated[
        list[str] | None,
        typer.Option(metavar="A,B", help="Try these placement methods on each scenario. Nothing is stored."),
    ] = None,
    allow_missing: AllowMissing = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Compare the latest runs of several scenarios, or placement methods on the same land."""
    from pgwind.analysis.compare import compare as side_by_side

    names = [name.strip() for given in methods or () for name in given.split(",") if name.strip()]
    rows = side_by_side(
        database(), scenarios, names, allow_missing=allow_missing, jobs=jobs, scheduler=scheduler
    )
    if as_json:
        print_json(rows)
        return
    print_table(
        ("Scenario", "Method", "Area ha", "Turbines", "MW", "Net MWh", "Full-load h", "Placement s"),
        (
            (
                r.scenario,
                r.method,
                r.area_ha,
                r.turbines,
                r.capacity_mw,
                r.net_yield_mwh,
                r.full_load_hours,
                r.placement_s,
            )
            for r in rows
        ),
    )
    for note in dict.fromkeys(f"Warning ({r.scenario}): {text}" for r in rows for text in r.warnings):
        print(note)
