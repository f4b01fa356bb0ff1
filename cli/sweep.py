"""Commands that ask what a change of distance would do."""

import math
from typing import Annotated, Literal

import typer

from pgwind.cli.common import AsJson, Jobs, ScenarioName, Scheduler, database, print_json, print_table

commands = typer.Typer()

Rules = Annotated[
    list[str], typer.Option("--rule", metavar="RULE", help="A rule or a theme. Repeat it to vary a group.")
]
_LONGEST_RANGE = 1000


def _metres(text: str | None, option: str) -> list[float] | None:
    """Read 400,600,800, in which an item may also be FIRST:LAST:STEP."""
    if text is None:
        return None
    values_m = []
    for item in text.split(","):
        try:
            numbers = [float(part) for part in item.split(":")]
            first, last, step = [*numbers, *numbers, 1] if len(numbers) == 1 else numbers
            count = math.floor((last - first) / step + 1e-9) + 1
        except (ValueError, ArithmeticError):
            count = 0
        if not 0 < count <= _LONGEST_RANGE:
            raise typer.BadParameter(
                f"cannot use '{item}'. Give metres such as 400,600,800, or FIRST:LAST:STEP.",
                param_hint=option,
            )
        values_m += [round(first + i * step, 6) for i in range(count)]
    return values_m


@commands.command()
def sweep(
    scenario: ScenarioName,
    rule: Rules,
    distances_m: Annotated[
        str | None, typer.Option(metavar="LIST", help="Distances to try: 400,600,800 or 400:800:200.")
    ] = None,
    extra_m: Annotated[
        str | None, typer.Option(metavar="LIST", help="Instead: changes to each rule's distance: -100,0,100.")
    ] = None,
    until: Annotated[Literal["areas", "placement"] | None, typer.Option(help="Stop after this step.")] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Vary a distance; rebuild the areas and place turbines anew for each step."""
    from pgwind.analysis.sweep.rebuild import sweep as run_sweep

    if (distances_m is None) == (extra_m is None):
        raise typer.BadParameter("give either --distances-m or --extra-m.")
    distances, extras = _metres(distances_m, "--distances-m"), _metres(extra_m, "--extra-m")
    result = run_sweep(
        database(), scenario, rule, distances, extra_m=extras, until=until, jobs=jobs, scheduler=scheduler
    )
    if as_json:
        print_json(result)
        return
    print(f"Scenario '{result.scenario}', varying {', '.join(result.rules)}\n")
    columns = {"distance_m": "Distance m", "extra_m": "Change m", "area_ha": "Area ha", "area_pct": "Area %"}
    columns |= {"turbines": "Turbines", "capacity_mw": "MW", "net_yield_mwh": "Net MWh"}
    print_table(list(columns.values()), ([step[key] for key in columns] for step in result.steps))
    if result.warnings:
        print("", *(f"Warning: {text}" for text in result.warnings), sep="\n")
