"""What the commands share that ask about a stored scenario without running it."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from psycopg.types.json import Jsonb

from pgwind.analysis.areas import describe_tile, robustly
from pgwind.analysis.run import Session
from pgwind.analysis.scenario_rows import fetch_scenario
from pgwind.analysis.workers import batches
from pgwind.db.connection import Connection, value
from pgwind.db.results import latest_run
from pgwind.errors import PgwindError


def live_plan(connection: Connection, scenario: str) -> dict[str, Any]:
    """The plan of a stored scenario as the live views see it, or a refusal."""
    plan: dict[str, Any] | None = value(connection, "SELECT pgwind_core.live_plan(%s)", (scenario,))
    if plan is None:
        fetch_scenario(connection, scenario)
        raise PgwindError(f"Scenario '{scenario}' names no land to study. Give it a region or a bbox.")
    return plan


def current_run(connection: Connection, scenario: str) -> Any:
    """The latest run, or a refusal if it no longer fits the scenario and its data."""
    run = latest_run(connection, scenario)
    if run.is_stale:
        raise PgwindError(f"Scenario '{scenario}' or its data have changed since its last run. Run it again.")
    return run


def map_tiles(
    session: Session, plan: dict[str, Any], query: str, parameters: dict[str, Any], label: str
) -> list[tuple[Any, ...]]:
    """Run a query for each tile of a plan on the workers, and return all rows in the tiles' order.

    The query may use plan, cell and grid_m. Of `parameters`, tuples are sent as arrays and the rest as JSON.
    """
    found = session.connection.execute("SELECT number, cell FROM pgwind_core.tiles(%s)", (Jsonb(plan),))
    tasks = batches([(row.number, row.cell) for row in found], 2)
    function = partial(_query_tiles, query, parameters | {"plan": plan})
    return [row for rows in session.workers.map(function, tasks, label) for row in rows]


def _query_tiles(
    query: str, parameters: dict[str, Any], connection: Connection, tiles: Sequence[tuple[int, str]]
) -> list[tuple[Any, ...]]:
    bound = {key: list(item) if isinstance(item, tuple) else Jsonb(item) for key, item in parameters.items()}

    def ask(cell: str, grid_m: float) -> list[tuple[Any, ...]]:
        return [tuple(row) for row in connection.execute(query, {"cell": cell, "grid_m": grid_m} | bound)]

    return [
        row
        for number, cell in tiles
        for row in robustly(partial(ask, cell), partial(describe_tile, connection, number, cell))
    ]


def lock_scenario(connection: Connection, scenario: str) -> int:
    """Its id. Until the transaction ends, nobody else stores answers for it."""
    query = "SELECT id FROM pgwind.scenario WHERE name = %s FOR NO KEY UPDATE"
    scenario_id: int | None = value(connection, query, (scenario,))
    if scenario_id is None:
        raise PgwindError(f"Scenario '{scenario}' was renamed or deleted meanwhile. Nothing was stored.")
    return scenario_id
