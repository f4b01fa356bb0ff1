"""Costs per turbine, the cost map, and hourly feed-in."""

from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import ARRAY, REAL

from pgwind.migrations import columns as c

revision = "0009"
down_revision = "0008"

_FIGURES = (
    "site_quality_pct",
    "correction_factor",
    "lcoe_eur_mwh",
    "break_even_bid_eur_mwh",
    "adjusted_lcoe_eur_mwh",
)


def upgrade() -> None:
    c.table(
        "turbine_cost",
        *c.numbered("run"),
        c.required("cost_model", c.TEXT),
        c.optional("price_year", sa.Integer),
        c.required("eeg_version", c.TEXT),
        *_numbers("investment_eur", "annual_cost_eur", "reference_yield_mwh", *_FIGURES),
        c.optional("cost_note", c.TEXT),
    )
    _cost_map()
    _hourly()


def _numbers(*names: str) -> list[Any]:
    return [c.optional(name, c.NUMBER) for name in names]


def _cost_map() -> None:
    scenario = sa.ForeignKey("pgwind.scenario.id", ondelete="CASCADE")
    c.table(
        "cost_map",
        c.identity(),
        sa.Column("scenario_id", sa.Integer, scenario, nullable=False, unique=True),
        c.required("inputs_digest", c.TEXT),
        c.required("options", c.JSON),
        c.optional("price_year", sa.Integer),
        c.required("assumptions", c.TEXTS),
        c.required("warnings", c.TEXTS),
    )
    # Cells with the same wind have the same answer, so they share a row.
    c.table(
        "cost_choice",
        *c.numbered("cost_map"),
        c.required("turbine_type", c.TEXT),
        *_numbers("hub_height_m", "wind_speed_ms", "net_yield_mwh", *_FIGURES),
        c.required("is_attractive", sa.Boolean),
    )
    c.table(
        "cost_cell",
        # No foreign key: checking it row by row is slow. A trigger on cost_map deletes.
        c.required("cost_map_id", sa.Integer),
        c.required("number", sa.Integer),
        c.required("choice", sa.Integer),
        c.geometry("POLYGON"),
        sa.PrimaryKeyConstraint("cost_map_id", "number"),
    )
    c.gist("cost_cell", "geom")
    c.table(
        "cost_patch",
        *c.numbered("cost_map"),
        *_numbers("area_ha", "perimeter_m", "shape_index", "mean_eur_mwh"),
        c.geometry("MULTIPOLYGON"),
    )
    c.gist("cost_patch", "geom")
    c.table(
        "cost_region",
        *c.numbered("cost_map"),
        *(c.required(name, c.TEXT) for name in ("region_key", "region_name", "region_level")),
        c.required("is_total", sa.Boolean),
        *(c.required(name, sa.Integer) for name in ("cells", "cells_without_cost", "patches")),
        *_numbers("min_eur_mwh", "mean_eur_mwh", "median_eur_mwh", "max_eur_mwh", "sd_eur_mwh"),
        *_numbers("skewness", "excess", "attractive_pct", "patch_area_ha", "perimeter_m", "shape_index"),
    )


def _hourly() -> None:
    c.table(
        "hourly",
        c.identity(),
        c.owner("run"),
        c.required("series", c.TEXT),
        c.required("series_digest", c.TEXT),
        c.required("program_digest", c.TEXT),
        c.required("start_at", c.TIME),
        c.required("hours", sa.Integer),
        c.required("assumptions", c.TEXTS),
        c.required("warnings", c.TEXTS),
    )
    c.table(
        "hourly_unit",
        *c.numbered("hourly"),
        *(c.required(name, c.TEXT) for name in ("kind", "key", "name")),
        c.optional("region_level", c.TEXT),
        c.optional("area_number", sa.Integer),
        *(c.required(name, sa.Integer) for name in ("turbines", "known_hours")),
        *_numbers("capacity_mw", "mean_mw", "peak_mw", "wake_loss_pct"),
    )
    c.table(
        "hourly_block",
        c.owner("hourly", index=False),
        c.required("number", sa.Integer),
        c.required("first_hour", sa.Integer),
        c.required("power_mw", ARRAY(REAL)),  # NaN is missing
        sa.PrimaryKeyConstraint("hourly_id", "number", "first_hour"),
    )
