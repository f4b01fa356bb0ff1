"""`pgwind report`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from pgwind.cli.common import AsJson, Jobs, ScenarioName, Scheduler, database, print_json

commands = typer.Typer()


@commands.command()
def report(
    scenario: ScenarioName,
    file: Annotated[Path, typer.Argument(metavar="FILE.html", help="An existing file is replaced.")],
    language: Annotated[Literal["de", "en"], typer.Option(help="German or English.")] = "en",
    impact: Annotated[
        bool, typer.Option(help="Measure the land that each rule removes, unless that is stored.")
    ] = True,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Write the latest run as one HTML file, to read offline or to print."""
    from pgwind.reporting import write_report

    result = write_report(
        database(), scenario, file, language=language, impact=impact, jobs=jobs, scheduler=scheduler
    )
    if as_json:
        print_json(result)
        return
    print(f"Wrote {result.path}: run {result.run_id} of '{result.scenario}'.")
    if result.is_stale:
        print("Warning: the result is stale, and the report says so. `pgwind run` brings it up to date.")
    elif result.lacks_impact and impact:
        print("Note: in a region this large the rules' impact is shown only after `pgwind impact`.")
    if result.skipped_rules:
        print(f"Warning: skipped for want of data: {', '.join(result.skipped_rules)}.")
