"""The schema pgwind as SQLAlchemy tables, with GeoAlchemy2's geometry types."""

import geoalchemy2  # noqa: F401  (importing it teaches reflection the PostGIS types)
from psycopg.rows import tuple_row
from sqlalchemy import Engine, MetaData, NullPool, Table, create_engine

from pgwind.db.connection import Connection, Database


def engine(database: Database) -> Engine:
    """An SQLAlchemy engine on the database, for pandas, GeoPandas or your own queries."""

    def connect() -> Connection:
        connection = database.connect()
        connection.autocommit, connection.row_factory = False, tuple_row
        return connection

    return create_engine("postgresql+psycopg://", creator=connect, poolclass=NullPool)


def table(database: Database, name: str) -> Table:
    """A view or table of the schema pgwind. It is read from the database, so it cannot drift from it."""
    return Table(name, MetaData(), schema="pgwind", autoload_with=engine(database))
