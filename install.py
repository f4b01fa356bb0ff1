"""Preparing a database: the schema, and the built-in data that goes with it."""

from pgwind.db.connection import Connection, Database, find_database
from pgwind.db.schema import refuse_newer, schema_state, upgrade
from pgwind.errors import PgwindError


def _seed(connection: Connection) -> None:
    """Write the built-in data. Must be safe to repeat."""
    from pgwind.etl.catalogue import seed_catalogue
    from pgwind.etl.class_map import seed_class_map

    seed_catalogue(connection)
    seed_class_map(connection)
    connection.execute("CALL pgwind_core.refresh_distances()")


def init(database: Database, srid: int | None = None) -> int:
    """Create or upgrade the schema, and return its SRID. Safe to repeat."""
    return upgrade(database, srid, _seed)


def open_database(url: str | None = None) -> Database:
    """Find the database and make sure that its schema fits this program."""
    database = find_database(url)
    with database.connect() as connection:
        state = schema_state(connection)
    refuse_newer(state, database)
    if not state.is_current:
        # Others may depend on a team's server, so there an upgrade is a decision.
        if not database.is_private:
            cause = (
                "has no pgwind schema" if state.revision is None else "was set up by another pgwind release"
            )
            raise PgwindError(f"{database.url} {cause}. Run `pgwind init` on it; this keeps all data.")
        init(database)
    return database
