"""How a fleet's turbines were matched to types, and validations of its yields."""

import sqlalchemy as sa

from pgwind.migrations import columns as c

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    c.table(
        "fleet_match",
        c.owner("run", index=False),
        c.required("number", sa.Integer),
        *(c.optional(name, c.TEXT) for name in ("stated_type", "manufacturer", "matched_type")),
        c.optional("commissioned_on", sa.Date),
        c.required("plant_keys", c.TEXTS),
        c.required("note", c.TEXT),
        sa.PrimaryKeyConstraint("run_id", "number"),
    )
    c.table(
        "validation",
        c.identity(),
        c.owner("run", index=False),
        *(c.required(name, c.TEXT) for name in ("kind", "file", "checksum")),
        c.required("options", c.JSON),
        c.required("validated_at", c.TIME, "now()"),
        sa.UniqueConstraint("run_id", "kind"),
    )
    c.table(
        "validation_turbine",
        c.identity(),
        c.owner("validation"),
        c.required("reported_id", c.TEXT),
        c.optional("number", sa.Integer),
        c.required("years", sa.Integer),
        c.optional("reported_mwh", c.NUMBER),
        c.optional("screened_out", c.TEXT),
    )
    sums = ("reported_mwh", "calculated_mwh", "bias_pct", "rmse_mwh", "better_pct")
    errors = ("mpe_pct", "min_pct", "max_pct", "mape_pct", "median_ape_pct", "rmspe_pct")
    c.table(
        "validation_metric",
        c.identity(),
        c.owner("validation"),
        *(c.required(name, c.TEXT) for name in ("variant", "subset")),
        c.required("turbines", sa.Integer),
        *(c.required(name, c.NUMBER) for name in sums + errors),
        *(
            c.optional(name, c.NUMBER)
            for name in ("discount_pct", "sd_pct", "slope", "intercept_mwh", "r_squared")
        ),
    )
    figures = ("capacity_mw", "measured_mwh", "calculated_mwh", "bias_pct", "rmse_pct", "mae_pct")
    c.table(
        "validation_series",
        c.identity(),
        c.owner("validation"),
        c.required("hours", sa.Integer),
        *(c.required(name, c.NUMBER) for name in figures),
        c.optional("correlation", c.NUMBER),
    )
