"""Results of `pgwind encirclement`."""

import sqlalchemy as sa

from pgwind.migrations import columns as c

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    # It hangs on the scenario, not on a run: the zones of a fleet outlast the runs that exclude them.
    parent = sa.ForeignKey("pgwind.scenario.id", ondelete="CASCADE")
    c.table(
        "encirclement",
        c.identity(),
        sa.Column("scenario_id", sa.Integer, parent, nullable=False),
        c.optional("status_scenario", c.TEXT),
        c.optional("fleet", c.TEXT),
        c.required("is_fleet_only", sa.Boolean),
        c.required("inputs_digest", c.TEXT),
        c.required("settings", c.JSON),
        c.required("turbines", sa.Integer),
        c.required("warnings", c.TEXTS),
        c.required("assumptions", c.TEXTS),
        c.required("computed_at", c.TIME, "now()"),
        c.geometry("MULTIPOLYGON"),
    )
    c.table(
        "encirclement_zone",
        *c.numbered("encirclement"),
        c.required("zone", c.TEXT),
        c.geometry("MULTIPOLYGON"),
    )
    c.table(
        "encirclement_settlement",
        *c.numbered("encirclement"),
        c.optional("source_id", c.TEXT),
        c.optional("name", c.TEXT),
        c.required("is_clustered", sa.Boolean),
        c.required("observers", sa.Integer),
        c.required("observers_at_limit", sa.Integer),
        c.optional("max_span_deg", c.NUMBER),
        c.required("is_encircled", sa.Boolean),
        c.required("is_closed_ring", sa.Boolean),
        c.geometry("MULTIPOLYGON"),
    )
    c.table(
        "encirclement_share",
        *c.numbered("encirclement"),
        *(c.required(name, c.TEXT) for name in ("region_key", "region_name", "region_level")),
        *(
            c.required(name, c.NUMBER)
            for name in ("studied_ha", "forbidden_ha", "restricted_ha", "unaffected_ha")
        ),
        c.required("turbines", sa.Integer),
        c.required("settlements", sa.Integer),
    )
