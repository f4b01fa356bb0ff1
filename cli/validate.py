"""The command that compares a scenario with reported yields or measured power."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pgwind.cli.common import AsJson, ScenarioName, database, print_json, print_table
from pgwind.cli.table_options import Columns, DateOrder, Decimal, Sheet, TimeZone, table_options

if TYPE_CHECKING:
    from pgwind.analysis.fleet.series_validation import SeriesValidation
    from pgwind.analysis.fleet.validation import YieldValidation

commands = typer.Typer()

_SHOWN = {
    "Turbines": "turbines",
    "Bias %": "bias_pct",
    "MPE %": "mpe_pct",
    "MAPE %": "mape_pct",
    "Median %": "median_ape_pct",
    "RMSPE %": "rmspe_pct",
    "RMSE MWh": "rmse_mwh",
    "Better %": "better_pct",
}


@commands.command()
def validate(
    scenario: ScenarioName,
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A table with id, year, yield_mwh; or with time, power_kw.")
    ],
    max_power_kw: Annotated[float, typer.Option(min=1, help="Screens out ratings from here on.")] = 8000,
    max_deviation_pct: Annotated[
        float, typer.Option(min=0, help="Screens out turbines with a year this far from their mean.")
    ] = 40,
    min_years: Annotated[
        int | None, typer.Option(min=1, help="Full years that a turbine needs.  [default: all of the file]")
    ] = None,
    series: Annotated[str | None, typer.Option(help="For measured power: the loaded weather series.")] = None,
    time_zone: TimeZone = None,
    columns: Columns = None,
    decimal: Decimal = None,
    date_order: DateOrder = None,
    sheet: Sheet = None,
    as_json: AsJson = False,
) -> None:
    """Compare a fleet's calculated yields with reported ones, or its feed-in with measured power."""
    from pgwind.analysis.fleet.series_validation import validate_series
    from pgwind.analysis.fleet.validation import validate_yields
    from pgwind.etl.fleet.reference import read_reference
    from pgwind.model.fleet.reference import MeasuredPower, Screening

    reference = read_reference(file, table_options(columns, decimal, sheet, date_order), time_zone)
    if isinstance(reference, MeasuredPower):
        hourly = validate_series(database(), scenario, reference, series)
        (print_json if as_json else _print_series)(hourly)
    else:
        screening = Screening(max_power_kw, max_deviation_pct, min_years)
        annual = validate_yields(database(), scenario, reference, screening)
        (print_json if as_json else _print_yields)(annual)


def _print_yields(result: "YieldValidation") -> None:
    rows = []
    for each in sorted(result.comparisons, key=lambda each: each.variant != "scenario"):
        label = each.variant if each.subset == "all" else f"  {each.subset}"
        if each.discount_pct is not None:
            label = f"gross less {each.discount_pct:g} %"
        if each.variant == "scenario" or (each.subset == "all" and (each.discount_pct or 0) % 5 == 0):
            rows.append((label, *(getattr(each.metrics, name) for name in _SHOWN.values())))
    print_table(["Calculation", *_SHOWN], rows)
    if result.balancing_discount_pct is not None:
        print(f"The sums agree at a discount of {result.balancing_discount_pct:.1f} % on the gross yields.")
    for reason, count in result.screened_out.items():
        print(f"Screened out: {count:,} because {reason}.")
    _print_end("pgwind.validation_metric and pgwind.validation_turbine", result.notes)


def _print_series(result: "SeriesValidation") -> None:
    metrics = result.metrics
    print(
        f"'{result.scenario}' under '{result.series}', {result.capacity_mw:,.1f} MW, {metrics.hours:,} hours"
    )
    print(
        f"  Energy       {metrics.calculated_mwh:,.0f} MWh calculated, {metrics.measured_mwh:,.0f} measured"
    )
    print(f"  Bias         {metrics.bias_pct:+.1f} %")
    print(f"  RMSE         {metrics.rmse_pct:.1f} % of the rated power")
    if metrics.correlation is not None:
        print(f"  Correlation  {metrics.correlation:.3f}")
    _print_end("pgwind.validation_series", result.notes)


def _print_end(views: str, notes: list[str]) -> None:
    print(f"All figures are in {views}.")
    for note in notes:
        print(f"Note: {note}")
