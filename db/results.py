"""Reading results: in one snapshot, from the run that the views show."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pgwind.db.connection import Connection, Database
from pgwind.db.errors import refusals
from pgwind.errors import PgwindError, did_you_mean

READ_ONLY = "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY"


@contextmanager
def reading(database: Database) -> Iterator[Connection]:
    """A connection on which loads, edits and runs that commit later do not show."""
    with refusals(), database.connect() as connection, connection.transaction():
        connection.execute(READ_ONLY)
        yield connection


def stored_names(connection: Connection) -> list[str]:
    return [row.name for row in connection.execute("SELECT name FROM pgwind.scenario ORDER BY name")]


def unknown_scenario(name: str, known: list[str]) -> PgwindError:
    return PgwindError(
        f"No stored scenario is named '{name}'.{did_you_mean(name, known)} `pgwind run FILE.toml` stores one."
    )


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
    names = stored_names(connection)
    if scenario in names:
        raise PgwindError(f"Scenario '{scenario}' has no complete run yet. Use `pgwind run` on it.")
    raise unknown_scenario(scenario, names)
