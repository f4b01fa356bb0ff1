"""The mapping from the codes of a source to feature classes."""

import sqlalchemy as sa

from pgwind.migrations import columns as c

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    c.table(
        "class_map",
        c.identity(),
        c.required("source", c.TEXT),
        c.required("selector", c.TEXT),
        c.optional("class", c.TEXT),
        c.optional("width_m", c.NUMBER),
        c.required("is_builtin", sa.Boolean, "false"),
        sa.CheckConstraint("source IN ('osm', 'atkis', 'clc', 'protected')", "class_map_source"),
        sa.CheckConstraint(r"selector ~ '^[^=&]+=[^=&]+(&[^=&]+=[^=&]+)*$'", "class_map_selector"),
        sa.CheckConstraint(r"class ~ '^[^\s,*]+$'", "class_map_class"),
        sa.CheckConstraint("width_m BETWEEN 0 AND 1000", "class_map_width_m"),
        schema="pgwind",
    )
