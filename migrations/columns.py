"""Shorthand for migrations. Released migrations rely on it, so add to it but change nothing."""

from typing import Any

import sqlalchemy as sa
from alembic import context, op
from geoalchemy2 import Geometry
from sqlalchemy.dialects.postgresql import ARRAY, JSONB

CORE = "pgwind_core"

NUMBER: sa.Double[float] = sa.Double()
NUMBERS = ARRAY(NUMBER)
TEXT = sa.Text()
TEXTS = ARRAY(sa.Text())
TIME = sa.DateTime(timezone=True)
JSON = JSONB()


def srid() -> int:
    return int(context.config.attributes["srid"])


def table(name: str, *items: Any, schema: str = CORE) -> None:
    op.create_table(name, *items, schema=schema)


def identity(kind: type[sa.Integer] = sa.Integer) -> sa.Column[Any]:
    return sa.Column("id", kind, sa.Identity(), primary_key=True)


def required(name: str, kind: Any, default: str | None = None) -> sa.Column[Any]:
    """A NOT NULL column; `default` is an SQL expression."""
    return sa.Column(name, kind, nullable=False, server_default=None if default is None else sa.text(default))


def optional(name: str, kind: Any) -> sa.Column[Any]:
    return sa.Column(name, kind)


def geometry(kind: str, name: str = "geom", *, nullable: bool = False) -> sa.Column[Any]:
    return sa.Column(name, Geometry(kind, srid(), spatial_index=False, nullable=nullable), nullable=nullable)


def owner(parent: str, *, nullable: bool = False, index: bool = True) -> sa.Column[Any]:
    """The column `<parent>_id`. The row goes when its parent does."""
    key = sa.ForeignKey(f"{CORE}.{parent}.id", ondelete="CASCADE")
    return sa.Column(f"{parent}_id", sa.Integer, key, nullable=nullable, index=index)


def gist(table_name: str, *columns: str) -> None:
    name = f"{table_name}_{columns[-1]}_gist"
    op.create_index(name, table_name, list(columns), schema=CORE, postgresql_using="gist")


def numbered(parent: str) -> tuple[Any, ...]:
    """The key of rows that are counted within their parent: `<parent>_id` and `number`."""
    key = sa.PrimaryKeyConstraint(f"{parent}_id", "number")
    return owner(parent, index=False), required("number", sa.Integer), key
