"""The address of a layer, as QGIS's PostgreSQL provider reads it. It never holds a password."""

import os

from pgwind.output.snapshot import Snapshot

# QGIS drops all other libpq parameters.
_PASSED_ON = ("service", "dbname", "host", "port", "user", "sslmode")
_NEEDS_A_SERVICE = ("sslrootcert", "sslcert", "sslkey", "passfile", "options")


def _quoted(text: str, quote: str = "'") -> str:
    return quote + text.replace("\\", "\\\\").replace(quote, "\\" + quote) + quote


def address(snapshot: Snapshot) -> tuple[str, list[str]]:
    """The connection's part of a layer's address, and warnings about what it cannot carry."""
    given, info = snapshot.database.parameters(), snapshot.connection.info
    if service := given.get("service") or os.environ.get("PGSERVICE"):
        # The rest is left to each reader's own service file.
        parts = given | {"service": service}
    else:
        # What libpq took from the environment is spelled out, since QGIS starts with another one.
        parts = info.get_parameters() | {"dbname": info.dbname, "host": info.host, "user": info.user}
        parts["port"] = str(info.port)
    lost = [key for key in _NEEDS_A_SERVICE if key in given]
    if " " in parts.get("host", ""):
        lost.append("a host with a space")
    warnings = [
        f"A QGIS project cannot hold {key}. Put the connection in a service file, and use --db service=NAME."
        for key in lost
    ]
    return " ".join(f"{key}={_quoted(parts[key])}" for key in _PASSED_ON if parts.get(key)), warnings


def layer_source(server: str, relation: str, where: str, geometry: tuple[str, str, int] | None) -> str:
    """`relation` is a view's name or a query in brackets; `geometry` is (column, type, SRID).

    With key, type and SRID stated, QGIS reads no rows to find them out.
    """
    table = _quoted(relation, '"') if relation.startswith("(") else f'"pgwind"."{relation}"'
    typed, column = "", ""
    if geometry:
        typed, column = f" srid={geometry[2]} type={geometry[1]}", f" ({geometry[0]})"
    return f"{server} key='id'{typed} checkPrimaryKeyUnicity='0' table={table}{column} sql={where}"
