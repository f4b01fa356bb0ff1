"""Each placed turbine records its spacing zone, so that SQL can check the spacing exactly."""

from alembic import op

from pgwind.migrations import columns as c

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("turbine", c.optional("algorithm", c.TEXT), schema=c.CORE)
    for name in ("along_m", "across_m", "grid_direction_deg"):
        op.add_column("turbine", c.optional(name, c.NUMBER), schema=c.CORE)
