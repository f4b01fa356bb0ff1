"""Bulk writing with COPY."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from psycopg import sql

from pgwind.db.connection import Connection


def copy_rows(
    connection: Connection, table: str, columns: Mapping[str, str], rows: Iterable[Sequence[Any]]
) -> int:
    """Write rows to a table of pgwind_core by binary COPY and return their number.

    `columns` maps each name to its exact PostgreSQL type. A geometry is given as "bytea" and holds
    WKB or EWKB. NaN is written as it is: pass None for a missing number (see `nullable`).
    """
    statement = sql.SQL("COPY {} ({}) FROM STDIN (FORMAT binary)").format(
        sql.Identifier("pgwind_core", table), sql.SQL(", ").join(map(sql.Identifier, columns))
    )
    count = 0
    with connection.cursor() as cursor, cursor.copy(statement) as copy:
        copy.set_types(list(columns.values()))
        for row in rows:
            copy.write_row(row)
            count += 1
    return count


def nullable(numbers: Iterable[float]) -> list[float | None]:
    """Turn NaN into None, so that a missing number is NULL and stays out of sums."""
    return [float(number) if number == number else None for number in numbers]
