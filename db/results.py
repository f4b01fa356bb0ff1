"""Finding the run whose results the views show."""

from typing import Any

from pgwind.db.connection import Connection
from pgwind.errors import PgwindError, did_you_mean


def latest_run(connection: Connection, scenario: str) -> Any:
    """The scenario's row of pgwind.run, without its geometry, or a refusal."""
    row = connection.execute(
        """SELECT r.id, latest.scenario, latest.is_stale, r.finished_at, r.until, r.settings, r.datasets,
                  r.steps, r.skipped_rules, r.warnings, r.assumptions, r.version
           FROM pgwind_core.latest_run latest JOIN pgwind_core.run r ON r.id = latest.run_id
           WHERE latest.scenario = %s""",
        (scenario,),
    ).fetchone()
    if row is not None:
        return row
    names = [each.name for each in connection.execute("SELECT name FROM pgwind.scenario")]
    if scenario in names:
        raise PgwindError(f"Scenario '{scenario}' has no complete run yet. Use `pgwind run` on it.")
    raise PgwindError(
        f"No stored scenario is named '{scenario}'.{did_you_mean(scenario, names)} "
        "`pgwind run FILE.toml` stores one."
    )
