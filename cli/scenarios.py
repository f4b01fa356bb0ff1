"""Commands that run scenarios and show their results."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from pgwind.cli.common import (
    AllowMissing,
    AsJson,
    Jobs,
    ScenarioName,
    Scheduler,
    database,
    print_json,
    print_table,
)
from pgwind.errors import PgwindError, did_you_mean

if TYPE_CHECKING:
    from pgwind.output.summary import Summary

commands = typer.Typer()

_MAX_REGIONS_SHOWN = 30


@commands.command()
def run(
    source: Annotated[str, typer.Argument(metavar="FILE.toml|SCENARIO", help="A file or a stored scenario.")],
    until: Annotated[Literal["areas", "placement"] | None, typer.Option(help="Stop after this step.")] = None,
    allow_missing: AllowMissing = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Exclude land, place turbines and compute their yields."""
    from pgwind.analysis.run import run_scenario
    from pgwind.output.summary import summarise

    target = database()
    result = run_scenario(
        target, source, until=until, allow_missing=allow_missing, jobs=jobs, scheduler=scheduler
    )
    summary = summarise(target, result.scenario)
    if as_json:
        print_json(summary)
        return
    if result.was_current:
        print("Nothing has changed since the last run.")
    print_summary(summary)


@commands.command()
def show(scenario: ScenarioName, as_json: AsJson = False) -> None:
    """Print the totals of a scenario's latest run."""
    from pgwind.output.summary import summarise

    summary = summarise(database(), scenario)
    if as_json:
        print_json(summary)
    else:
        print_summary(summary)


def print_summary(summary: "Summary") -> None:
    s = summary
    print(f"Scenario '{s.scenario}': {s.region_name}, {s.studied_ha / 100:,.1f} km² (run {s.run_id})")
    print(f"  Candidate land   {s.area_ha:,.1f} ha in {s.areas:,} areas ({s.area_pct:.2f} %)")
    if s.turbines is not None:
        print(f"  Turbines         {s.turbines:,} with {s.capacity_mw:,.1f} MW")
    if s.net_yield_mwh is not None:
        gross = "" if s.gross_yield_mwh is None else f" (gross {s.gross_yield_mwh:,.0f})"
        print(f"  Net yield        {s.net_yield_mwh:,.0f} MWh a year{gross}")
    if s.full_load_hours is not None:
        print(f"  Full-load hours  {s.full_load_hours:,.0f}")
    if s.lcoe_eur_mwh is not None:
        print(f"  Mean LCOE        {s.lcoe_eur_mwh:,.1f} EUR/MWh at prices for {s.price_year}")
    if s.turbines_without_yield:
        print(f"  Without a yield  {s.turbines_without_yield:,} turbines")
    if s.regions:
        print()
        largest = sorted(s.regions, key=lambda region: -region.area_ha)[:_MAX_REGIONS_SHOWN]
        print_table(
            ("Key", "Region", "Area ha", "Area %", "Turbines", "MW", "Net MWh"),
            (
                (
                    r.region_key,
                    r.region_name,
                    r.area_ha,
                    r.area_pct,
                    r.turbines,
                    r.capacity_mw,
                    r.net_yield_mwh,
                )
                for r in s.regions
                if r in largest
            ),
        )
        if more := len(s.regions) - len(largest):
            print(f"... and {more:,} more in pgwind.region_summary")
    notes = [f"Assumed: {text}" for text in s.assumptions] + [f"Warning: {text}" for text in s.warnings]
    if s.is_stale:
        notes.append("Warning: This result is stale: the scenario or its data have changed. Run it again.")
    if notes:
        print("", *notes, sep="\n")


@commands.command()
def new(
    file: Annotated[Path, typer.Argument(help="The new scenario file.")] = Path("scenario.toml"),
    region: Annotated[
        str | None, typer.Option(help="Key or name of a loaded region.  [default: what the data covers]")
    ] = None,
    extends: Annotated[str, typer.Option(metavar="PRESET", help="The rules to start from.")] = "germany-2026",
) -> None:
    """Write a commented scenario file that fits the loaded data."""
    from pgwind.analysis.new_scenario import write_scenario

    write_scenario(database(), file, region=region, extends=extends)
    print(f"Wrote {file}. Read it through, then use `pgwind run {file}`.")


@commands.command()
def presets(
    name: Annotated[str | None, typer.Argument(help="The preset to write out.")] = None,
    file: Annotated[
        Path | None, typer.Argument(help="A new file to write it to.  [default: print it]")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """List the built-in rule catalogues, or write one out for editing."""
    from pgwind.analysis import scenario_file

    known = scenario_file.presets()
    if name is None:
        listed = [(key, scenario_file.parse_file(path).get("description")) for key, path in known.items()]
        if as_json:
            print_json([{"name": key, "description": description} for key, description in listed])
        else:
            print_table(("Preset", "Description"), listed)
        return
    if name not in known:
        raise PgwindError(
            f"There is no preset '{name}'.{did_you_mean(name, known)} Choose {', '.join(known)}."
        )
    content = known[name].read_bytes()
    if file is None:
        typer.echo(content, nl=False)
    elif file.exists():
        raise PgwindError(f"{file} exists already. Name a new file.")
    else:
        file.write_bytes(content)
        print(f"Wrote {file}. Give it a name and a region, then use `pgwind run {file}`.")


@commands.command()
def prune(
    keep: Annotated[int, typer.Option(min=1, help="Complete runs to keep of each scenario.")] = 1,
    as_json: AsJson = False,
) -> None:
    """Remove old and failed runs. The latest results stay."""
    from pgwind.analysis.prune import prune as remove_old

    removed = remove_old(database(), keep)
    if as_json:
        print_json(removed)
    else:
        print(f"Removed {removed.runs:,} runs and {removed.tiles:,} stored tiles.")
