"""Fixing a scenario and its data at one moment, and refusing it if data is missing."""

from typing import Any

from psycopg.types.json import Jsonb

from pgwind.analysis.context import Run, turbine_type
from pgwind.analysis.missing_data import check_missing_data
from pgwind.analysis.scenario_rows import fetch_scenario, store_scenario
from pgwind.analysis.settings import Scenario
from pgwind.analysis.workers import Workers
from pgwind.db.connection import Connection, one, value
from pgwind.errors import PgwindError, did_you_mean


def prepare(connection: Connection, workers: Workers, given: str | Scenario, allow_missing: bool) -> Run:
    """Resolve a stored scenario, or one that is stored only for as long as this takes."""
    with connection.transaction(force_rollback=True):
        connection.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        scenario = fetch_scenario(connection, given) if isinstance(given, str) else given
        _check_turbine(connection, scenario)
        _check_region(connection, scenario)
        if not isinstance(given, str):
            store_scenario(connection, scenario)
        plan = value(connection, "SELECT pgwind_core.plan(%s)", (scenario.name,))
        inputs = one(
            connection,
            """SELECT pgwind_core.inputs_digest(%(name)s, land) AS digest,
                   (SELECT coalesce(jsonb_agg(jsonb_build_object(
                        'name', name, 'kind', kind, 'checksum', checksum, 'digest', digest,
                        'loaded_at', loaded_at, 'credit', credit) ORDER BY name COLLATE "C"), '[]')
                    FROM pgwind_core.input_datasets(%(name)s, land)) AS datasets,
                   (SELECT coalesce(jsonb_agg(jsonb_strip_nulls(to_jsonb(r) - 'id' - 'scenario') ORDER BY id), '[]')
                    FROM pgwind.rule r WHERE scenario = %(name)s) AS rules
               FROM ST_Envelope(pgwind_core.study_area(%(plan)s)) AS land""",
            {"name": scenario.name, "plan": Jsonb(_head(plan))},
        )
        run = Run(connection, workers, scenario, plan, inputs.datasets, inputs.digest, inputs.rules)
        check_missing_data(run, allow_missing)
    return run


def _head(plan: dict[str, Any]) -> dict[str, Any]:
    return {key: item for key, item in plan.items() if key != "steps"}


def _check_turbine(connection: Connection, scenario: Scenario) -> None:
    turbine = scenario.turbine
    if turbine.type is None:
        return
    radius_m = turbine_type(connection, turbine.type).rotor_diameter_m / 2
    if turbine.hub_height_m is not None and turbine.hub_height_m <= radius_m:
        raise PgwindError(
            f"Scenario '{scenario.name}': the blades of {turbine.type} are {radius_m:g} m long and would hit "
            f"the ground from a hub at {turbine.hub_height_m:g} m. Raise hub_height_m."
        )


def _check_region(connection: Connection, scenario: Scenario) -> None:
    subject = f"Scenario '{scenario.name}'"
    if scenario.bbox is not None:
        _check_box(connection, subject, scenario.bbox)
    elif scenario.region is None:
        raise PgwindError(
            f'{subject} names no land to study. Add region = "KEY" or bbox = [west, south, east, north].'
        )
    elif value(connection, "SELECT pgwind_core.find_region(%s)", (scenario.region,)) is None:
        known = [text for row in connection.execute("SELECT key, name FROM pgwind.region") for text in row]
        raise PgwindError(
            f"{subject}: no loaded region has the key or name '{scenario.region}'."
            f"{did_you_mean(scenario.region, known)} Load it with `pgwind load regions`."
        )


def _check_box(connection: Connection, subject: str, bbox: list[float]) -> None:
    """Far from its meridian a projection stretches lengths, and setbacks would come out short."""
    stretch = value(
        connection,
        """SELECT max(abs(ST_Length(pgwind_core.localised(step)) / ST_Length(step::geography) - 1))
           FROM (VALUES (%s::float8, %s::float8), (%s, %s)) AS corner (x, y),
               ST_SetSRID(ST_MakeLine(ST_Point(x, y), ST_Point(x + 0.001, y)), 4326) AS step""",
        bbox,
    )
    if not stretch < 0.02:
        raise PgwindError(
            f"{subject}: bbox = {bbox} lies where the database's CRS is off by {stretch:.0%}. "
            "Check the order: west, south, east, north, with longitude first."
        )
