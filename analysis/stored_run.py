"""Reopening a scenario's latest run, for commands that add to its results."""

from typing import Any

from pgwind.analysis.context import Run
from pgwind.analysis.preparation import prepare
from pgwind.analysis.run import Session
from pgwind.db.locks import Lock, acquire
from pgwind.db.results import latest_run
from pgwind.errors import PgwindError


def reopen(session: Session, scenario: str, needs_step: str) -> Run:
    """The latest run, with no warnings or assumptions yet. No other run replaces it during the session."""
    connection = session.connection
    acquire(connection, Lock.SCENARIO, scenario, session=True, waiting_for=f"a run of '{scenario}'")
    latest = latest_run(connection, scenario)
    if latest.is_stale or needs_step not in latest.steps:
        state = "is stale" if latest.is_stale else f"stops before the {needs_step} step"
        raise PgwindError(f"The result of '{scenario}' {state}. Use `pgwind run` on it first.")
    run = prepare(connection, session.workers, scenario, allow_missing=True)
    run.id, run.warnings, run.assumptions = latest.id, [], []
    return run


def summed_regions(run: Run) -> list[Any]:
    """The regions that the run has totals for, the study area first: its `id` is None."""
    return run.connection.execute(
        """SELECT r.region_key AS key, r.region_name AS name, r.region_level AS level, r.is_total,
                  (SELECT g.id FROM pgwind_core.region g
                   WHERE NOT r.is_total AND (g.key, g.name, g.level) = (r.region_key, r.region_name, r.region_level)
                   ORDER BY abs(g.area_m2 / 1e4 - r.region_ha), g.id LIMIT 1) AS id
           FROM pgwind_core.region_result r WHERE r.run_id = %s ORDER BY r.number""",
        (run.id,),
    ).fetchall()
