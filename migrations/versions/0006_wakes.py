"""Park efficiency by direction and speed, and the turbines that an expansion chooses."""

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import ARRAY, REAL

from pgwind.migrations import columns as c

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    c.table(
        "park_efficiency",
        c.owner("run", index=False),
        c.required("number", sa.Integer),  # of the area; 0 for the turbines outside any
        c.required("efficiency", ARRAY(REAL, dimensions=2)),  # 0, 10, ... 350° by 3, 4, ... 25 m/s
        sa.PrimaryKeyConstraint("run_id", "number"),
    )
    c.table(
        "expansion_turbine",
        c.owner("run", index=False),
        c.required("strategy", c.TEXT),
        c.required("number", sa.Integer),
        c.required("target_mw", c.NUMBER),
        c.required("net_yield_mwh", c.NUMBER),
        sa.PrimaryKeyConstraint("run_id", "strategy", "number"),
    )
