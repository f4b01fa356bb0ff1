"""The credit line of a loaded plan."""

from alembic import op

from pgwind.migrations import columns as c

revision = "0023"
down_revision = "0022"


def upgrade() -> None:
    op.add_column("plan_origin", c.optional("credit", c.TEXT), schema=c.CORE)
