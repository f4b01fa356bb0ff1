"""The command that sets areas against the targets of the WindBG."""

from typing import Annotated, Literal

import typer

from pgwind.cli.common import AsJson, database, print_json, print_table

commands = typer.Typer()

_MAX_REGIONS_SHOWN = 30


@commands.command()
def targets(
    scenario: Annotated[
        str | None, typer.Argument(metavar="[SCENARIO]", help="Count this scenario's candidate areas.")
    ] = None,
    zones: Annotated[
        str | None, typer.Option(metavar="DATASET", help="Instead: count these designated zones.")
    ] = None,
    rotor: Annotated[
        Literal["inside", "outside"] | None,
        typer.Option(help="For zones that do not say.  [default: inside]"),
    ] = None,
    rotor_field: Annotated[
        str | None, typer.Option(help="Attribute that says rotor-in or rotor-out.")
    ] = None,
    height_limit_field: Annotated[
        str | None, typer.Option(help="Attribute with a zone's height limit.")
    ] = None,
    effective_field: Annotated[
        str | None, typer.Option(help="Attribute with the day on which its plan took effect.")
    ] = None,
    state: Annotated[
        str | None, typer.Option(help="The state whose targets apply: NW.  [default: from the regions' keys]")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Set the area that would count under the WindBG against the 2027 and 2032 targets."""
    from pgwind.analysis.targets import designated_targets, potential_targets

    if zones is not None and scenario is None:
        result = designated_targets(
            database(),
            zones,
            rotor=rotor or "inside",
            rotor_field=rotor_field,
            height_limit_field=height_limit_field,
            effective_field=effective_field,
            state=state,
        )
    elif scenario is None or zones is not None:
        raise typer.BadParameter("give either a scenario or --zones.")
    elif rotor or rotor_field or height_limit_field or effective_field:
        raise typer.BadParameter("--rotor and the fields belong to --zones. A scenario has placement.rotor.")
    else:
        result = potential_targets(database(), scenario, state=state)
    if as_json:
        print_json(result)
        return
    print(f"Designated zones of '{zones}'\n" if zones else f"Potential of scenario '{scenario}'\n")
    columns = {"region_key": "Key", "region_name": "Region", "state": "State", "studied_pct": "Covered %"}
    columns |= {"area_ha": "Area ha", "counted_ha": "Counted ha", "counted_pct": "Counted %"}
    columns |= {"target_2027_pct": "2027 %", "target_2032_pct": "2032 %", "gap_2032_ha": "Gap 2032 ha"}
    shares = ("counted_pct", "target_2027_pct", "target_2032_pct")
    print_table(
        list(columns.values()),
        (
            # One decimal could make a missed target look met.
            [f"{row[key]:6.3f}" if key in shares and row[key] is not None else row[key] for key in columns]
            for row in result.regions[:_MAX_REGIONS_SHOWN]
        ),
    )
    if len(result.regions) > _MAX_REGIONS_SHOWN:
        print(f"... and {len(result.regions) - _MAX_REGIONS_SHOWN:,} more in pgwind.area_target")
    print("", *result.notes, sep="\n")
