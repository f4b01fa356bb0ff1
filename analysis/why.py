"""Why a point is excluded, and what else stands between it and a turbine."""

from dataclasses import dataclass
from typing import Any

from psycopg.rows import dict_row
from psycopg.types.json import Jsonb

from pgwind.analysis.questions import live_plan
from pgwind.db.connection import Connection, Database, value
from pgwind.db.results import reading
from pgwind.errors import PgwindError

_POINT = "pgwind_core.localised(ST_Point(%(lon)s::float8, %(lat)s::float8, 4326))"
# Beyond this a projection may fail, and nothing that is loaded can matter.
_FAR_DEG = 15


@dataclass(frozen=True)
class Explanation:
    scenario: str
    lon: float
    lat: float
    is_eligible: bool
    reasons: list[dict[str, Any]]  # rows of pgwind.why_excluded
    skipped_rules: list[str]  # no loaded data serves them
    rules_without_data: list[str]  # their data does not cover this point
    area_number: int | None  # of the candidate area in the latest run
    notes: list[str]


def why(database: Database, scenario: str, lon: float, lat: float) -> Explanation:
    """Explain a point, given in degrees, by the scenario's rules as they are now."""
    if not (abs(lon) <= 180 and abs(lat) <= 90):
        raise PgwindError(f"{lon:g} {lat:g} is no place. Give longitude and latitude in degrees: 6.21 50.74.")
    with reading(database) as connection:
        plan = live_plan(connection, scenario)
        parameters = {"scenario": scenario, "plan": Jsonb(plan), "lon": lon, "lat": lat}
        west, south, east, north = _study_box(connection, parameters)
        is_far = not (west - _FAR_DEG < lon < east + _FAR_DEG and south - _FAR_DEG < lat < north + _FAR_DEG)
        # Only the row for "outside" is wanted then, which any point off the study area gives.
        asked = parameters | {"lon": west - 1, "lat": south} if is_far else parameters
        query = f"SELECT * FROM pgwind.why_excluded(%(scenario)s, {_POINT})"
        reasons = connection.cursor(row_factory=dict_row).execute(query, asked).fetchall()
        if is_far:
            reasons = reasons[:1]
        area_number, notes, uncovered = None, [], []
        if reasons and reasons[0]["rule"] is None:
            if west <= lat <= east and south <= lon <= north:
                notes.append("Longitude comes first. Swapped, these numbers fit the study area.")
        else:
            uncovered = _rules_without_data(connection, parameters)
            if not reasons:
                area_number, notes = _stored_area(connection, parameters)
    skipped = [gap["rule"] for gap in plan["missing"] if gap["is_skipped"]]
    notes += [
        f"Rule '{gap['rule']}' names regions that are not loaded: {', '.join(gap['regions'])}."
        for gap in plan["missing"]
        if gap["regions"] and not gap["is_skipped"]
    ]
    return Explanation(scenario, lon, lat, not reasons, reasons, skipped, uncovered, area_number, notes)


def _study_box(connection: Connection, parameters: dict[str, Any]) -> list[float]:
    query = """SELECT ARRAY[ST_XMin(box), ST_YMin(box), ST_XMax(box), ST_YMax(box)]
               FROM ST_Transform(ST_Envelope(pgwind_core.study_area(%(plan)s)), 4326) AS box"""
    return list(value(connection, query, parameters))


def _rules_without_data(connection: Connection, parameters: dict[str, Any]) -> list[str]:
    query = f"""WITH covering AS MATERIALIZED (
                    SELECT id FROM pgwind_core.dataset
                    WHERE coverage IS NULL OR is_coverage_estimated OR ST_Intersects(coverage, {_POINT}))
                SELECT DISTINCT step ->> 'rule' AS rule FROM jsonb_array_elements(%(plan)s -> 'steps') AS step
                WHERE pgwind_core.holds_at(step, {_POINT}) AND NOT EXISTS (
                    SELECT FROM jsonb_to_recordset(step -> 'sources') AS source (dataset_id integer)
                    JOIN covering ON covering.id = source.dataset_id)
                ORDER BY 1"""
    return [row.rule for row in connection.execute(query, parameters)]


def _stored_area(connection: Connection, parameters: dict[str, Any]) -> tuple[int | None, list[str]]:
    """What the latest run made of an eligible point."""
    run = connection.execute(
        f"""SELECT r.id, latest.is_stale, r.settings -> 'placement' AS placement, r.plan -> 'variables' AS sizes,
                   a.number, a.area_ha, ST_Distance(ST_Boundary(coalesce(a.rotor_geom, a.geom)), point) AS edge_m
            FROM pgwind_core.latest_run latest JOIN pgwind_core.run r ON r.id = latest.run_id
            CROSS JOIN {_POINT} AS point
            LEFT JOIN pgwind_core.area a ON a.run_id = r.id AND ST_DWithin(a.geom, point, 0.001)
            WHERE latest.scenario = %(scenario)s""",
        parameters,
    ).fetchone()
    if run is None or run.is_stale:
        return None, ["The scenario has no current run, so the size of the area was not checked."]
    if run.number is None:
        query = f"SELECT pgwind_core.connected_ha(%(run)s, {_POINT})"
        size_ha = value(connection, query, parameters | {"run": run.id}) or 0
        return None, [
            f"It is in no candidate area: the eligible land here has {size_ha:,.2f} ha, "
            f"and min_area_ha = {run.placement['min_area_ha']:g} drops it."
        ]
    notes = [
        f"It lies in candidate area {run.number} ({run.area_ha:,.1f} ha), {run.edge_m:,.1f} m from its edge."
    ]
    radius_m = run.sizes.get("R")
    if run.placement["rotor"] == "inside" and radius_m and run.edge_m < radius_m:
        notes.append(
            f"No tower can stand here: the rotor must stay inside the area and needs {radius_m:g} m."
        )
    return run.number, notes
