"""The totals of a scenario's latest run."""

from dataclasses import dataclass, fields
from datetime import datetime
from typing import Any

from pgwind.db.connection import Database
from pgwind.output.snapshot import open_snapshot


@dataclass(frozen=True)
class Totals:
    """As in the view pgwind.region_summary. Yields are per year; what was not computed is None."""

    region_key: str
    region_name: str
    area_ha: float
    area_pct: float
    turbines: int | None
    turbines_without_yield: int | None
    capacity_mw: float | None
    gross_yield_mwh: float | None
    net_yield_mwh: float | None
    full_load_hours: float | None


@dataclass(frozen=True)
class RegionTotals(Totals):
    region_level: str
    studied_pct: float


@dataclass(frozen=True)
class Summary(Totals):
    scenario: str
    run_id: int
    finished_at: datetime
    is_stale: bool
    studied_ha: float
    areas: int
    lcoe_eur_mwh: float | None  # weighted by net yield
    price_year: int | None
    skipped_rules: list[str]
    warnings: list[str]
    assumptions: list[str]
    steps: dict[str, Any]
    regions: list[RegionTotals]


def _picked(kind: type[Totals], row: dict[str, Any]) -> dict[str, Any]:
    return {field.name: row[field.name] for field in fields(kind)}


def summarise(database: Database, scenario: str) -> Summary:
    """The totals of a scenario's latest run, for the study area and each region in it."""
    with open_snapshot(database, scenario) as snapshot:
        connection, run = snapshot.connection, snapshot.run
        (total,) = connection.execute(
            "SELECT * FROM pgwind.scenario_summary WHERE scenario = %s", (scenario,)
        )
        regions = connection.execute(
            "SELECT * FROM pgwind.region_summary WHERE scenario = %s AND NOT is_total ORDER BY region_key",
            (scenario,),
        )
        cost = run.steps.get("cost", {})
        extra = {
            "lcoe_eur_mwh": cost.get("mean_lcoe_eur_mwh"),
            "price_year": cost.get("price_year"),
            "finished_at": run.finished_at,
            "steps": run.steps,
            "regions": [RegionTotals(**_picked(RegionTotals, row._asdict())) for row in regions],
        }
        return Summary(**_picked(Summary, total._asdict() | extra))
