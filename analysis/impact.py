"""Computing pgwind.rule_impact on all workers, and storing it for the view to use."""

from dataclasses import dataclass
from typing import Any

from psycopg.types.json import Jsonb

from pgwind.analysis.questions import live_plan, lock_scenario, map_tiles
from pgwind.analysis.run import Session, open_session
from pgwind.db.connection import Connection, Database, value
from pgwind.db.copy import copy_rows


@dataclass(frozen=True)
class RuleImpact:
    rule: str
    theme: str | None
    mode: str
    distance_m: float
    excluded_ha: float | None
    excluded_alone_ha: float | None
    excluded_pct: float | None
    is_skipped: bool


def rule_impact(
    database: Database, scenario: str, *, jobs: int | None = None, scheduler: str | None = None
) -> list[RuleImpact]:
    """The rows of pgwind.rule_impact, the rule that alone removes most first."""
    with open_session(database, jobs, scheduler) as session:
        connection = session.connection
        plan = live_plan(connection, scenario)
        digest = value(connection, "SELECT pgwind_core.impact_digest(%s)", (Jsonb(plan),))
        is_needed = value(
            connection,
            """SELECT has_table_privilege('pgwind_core.impact', 'INSERT')
                  AND NOT current_setting('transaction_read_only')::boolean
                  AND NOT EXISTS (SELECT FROM pgwind_core.impact i JOIN pgwind.scenario s ON s.id = i.scenario_id
                                  WHERE s.name = %s AND digest = %s)""",
            (scenario, digest),
        )
        # For a reader, who can store nothing, the view computes it.
        if is_needed:
            _store(connection, scenario, digest, _compute(session, plan))
        query = """SELECT rule, theme, mode, distance_m, excluded_ha, excluded_alone_ha, excluded_pct, is_skipped
                   FROM pgwind.rule_impact WHERE scenario = %s
                   ORDER BY excluded_alone_ha DESC NULLS LAST, excluded_ha DESC, rule"""
        return [RuleImpact(*row) for row in connection.execute(query, (scenario,))]


def _compute(session: Session, plan: dict[str, Any]) -> dict[str, list[float]]:
    query = "SELECT * FROM pgwind_core.tile_impact(%(plan)s, %(cell)s::geometry, %(grid_m)s)"
    sums_m2 = {step["rule"]: [0.0, 0.0] for step in plan["steps"]}
    for rule, excluded_m2, alone_m2 in map_tiles(session, plan, query, {}, "Measuring rules"):
        sums_m2[rule][0] += excluded_m2
        sums_m2[rule][1] += alone_m2
    return sums_m2


def _store(connection: Connection, scenario: str, digest: str, sums_m2: dict[str, list[float]]) -> None:
    columns = {"scenario_id": "int4", "digest": "text", "rule": "text"}
    columns |= {"excluded_ha": "float8", "excluded_alone_ha": "float8"}
    with connection.transaction():
        scenario_id = lock_scenario(connection, scenario)
        connection.execute("DELETE FROM pgwind_core.impact WHERE scenario_id = %s", (scenario_id,))
        rows = ((scenario_id, digest, rule, m2[0] / 1e4, m2[1] / 1e4) for rule, m2 in sums_m2.items())
        copy_rows(connection, "impact", columns, rows)
