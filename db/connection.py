"""Finding the database and connecting to it."""

import os
import re
from collections import namedtuple
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, TypeAlias

import psycopg
from psycopg.conninfo import conninfo_to_dict
from psycopg.rows import RowMaker

from pgwind.basics.errors import PgwindError

Connection: TypeAlias = psycopg.Connection[Any]

# As a search path.
POSTGIS_SCHEMAS = """(SELECT string_agg(DISTINCT extnamespace::regnamespace::text, ', ')
                      FROM pg_extension WHERE extname IN ('postgis', 'postgis_raster'))"""

# PostGIS declares high costs, which makes the JIT compile for longer than a query runs. It may also be
# installed in a schema that is not on the user's path.
_SET_UP = f"""SELECT set_config('jit', 'off', false), set_config('search_path', concat_ws(', ',
                 nullif(current_setting('search_path'), ''), {POSTGIS_SCHEMAS}), false)"""

_PASSWORD_IN_URL = re.compile(r"(://[^:/@\s]*):.*@")
_PASSWORD_AS_KEY = re.compile(r"(password\s*=\s*)('(?:\\.|[^'])*'|[^\s&]*)", re.IGNORECASE)


def without_password(conninfo: str) -> str:
    """Return a libpq URL or key-value string that is safe to print."""
    return _PASSWORD_AS_KEY.sub(r"\1***", _PASSWORD_IN_URL.sub(r"\1@", conninfo))


@lru_cache(maxsize=512)
def _row_type(names: tuple[str, ...]) -> Any:
    return namedtuple("Row", names, rename=True)


def named_row(cursor: psycopg.Cursor[Any]) -> RowMaker[Any]:
    """Named tuples. Unlike psycopg's own, they put up with a column named `class`."""
    return _row_type(tuple(column.name for column in cursor.description or ()))._make  # type: ignore[no-any-return]


@dataclass(frozen=True)
class Database:
    """Where the database is. Small and picklable, so that workers can open their own connections."""

    conninfo: str = field(repr=False)
    is_private: bool = False

    @property
    def url(self) -> str:
        """The address for display, without any password."""
        return without_password(self.conninfo)

    def parameters(self) -> dict[str, str]:
        """The libpq parameters of the address, without any password."""
        try:
            parsed = conninfo_to_dict(self.conninfo)
        except psycopg.Error:
            # libpq's own message quotes the address, password included.
            raise PgwindError(
                "The database address is not a libpq URL or connection string. Write it as "
                "postgresql://USER@HOST:5432/DATABASE (special characters percent-encoded) or service=NAME."
            ) from None
        return {key: str(value) for key, value in parsed.items() if "password" not in key}

    def connect(self) -> Connection:
        """Open an autocommit connection whose rows are named tuples."""
        self.parameters()
        try:
            connection = psycopg.connect(
                self.conninfo,
                autocommit=True,
                row_factory=named_row,
                client_encoding="UTF8",
                fallback_application_name="pgwind",
            )
        except psycopg.OperationalError as error:
            # An unescaped "@" makes libpq take the password's tail for the host, and quote it.
            if self.conninfo.split("?")[0].count("@") > 1:
                cause = "the address holds more than one '@'; write it as %40 in a user name or password"
            else:
                cause = " ".join(str(error).split())
            raise PgwindError(
                f"Cannot connect to {self.url}: {cause}. Check --db or PGWIND_DB, and that the server runs."
            ) from None
        connection.execute(_SET_UP)
        return connection


def find_database(url: str | None = None) -> Database:
    """Take `url`, else PGWIND_DB, else the private cluster, which is started if need be."""
    conninfo = url or os.environ.get("PGWIND_DB")
    if conninfo:
        return Database(re.sub(r"^postgres(ql)?\+\w+://", "postgresql://", conninfo))

    from pgwind.db.cluster import Cluster

    cluster = Cluster.at_home()
    cluster.start()
    return Database(cluster.url(), is_private=True)


def one(connection: Connection, query: Any, parameters: Any = None) -> Any:
    """Return the only row of a query that always gives one."""
    row = connection.execute(query, parameters).fetchone()
    if row is None:
        raise LookupError("The query gave no row")
    return row


def value(connection: Connection, query: Any, parameters: Any = None) -> Any:
    """Return the first column of the first row, or None if there is no row."""
    row = connection.execute(query, parameters).fetchone()
    return None if row is None else row[0]


def database_srid(connection: Connection) -> int:
    """The SRID of every geometry in the database."""
    return int(value(connection, "SELECT pgwind_core.srid()"))
