"""Hourly series."""

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import ARRAY

from pgwind.migrations import columns as c

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    c.table(
        "series",
        c.identity(),
        c.owner("dataset"),
        c.required("height_m", c.NUMBER),
        c.required("start_at", c.TIME),
        c.required("hours", sa.Integer),
    )
    c.table(
        "series_point",
        c.identity(),
        c.owner("series"),
        *(c.optional(name, c.NUMBER) for name in ("lon", "lat", "mean_speed_ms")),
        c.geometry("POINT", nullable=True),
    )
    variables = ("speed_ms", "direction_deg", "pressure_pa", "temperature_k")
    c.table(
        "series_block",
        c.owner("series_point", index=False),
        c.required("first_hour", sa.Integer),
        # In the steps of db/series.py; -1 is missing.
        *(c.optional(name, ARRAY(sa.SmallInteger)) for name in variables),
        sa.PrimaryKeyConstraint("series_point_id", "first_hour"),
    )
