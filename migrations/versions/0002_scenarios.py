"""Scenarios, their rules, and the results of runs."""

import sqlalchemy as sa
from alembic import op
from geoalchemy2 import Geometry
from sqlalchemy.dialects.postgresql import ARRAY

from pgwind.migrations import columns as c

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    _scenarios()
    _runs()
    _results()


def _scenarios() -> None:
    c.table(
        "scenario",
        c.identity(),
        sa.Column("name", c.TEXT, nullable=False, unique=True),
        c.optional("description", c.TEXT),
        c.optional("extends", c.TEXT),
        c.optional("region", c.TEXT),
        c.optional("bbox", c.NUMBERS),
        c.optional("turbine_type", c.TEXT),
        c.optional("hub_height_m", c.NUMBER),
        c.optional("sound_power_dba", c.NUMBER),
        c.required("settings", c.JSON, "'{}'"),
        c.required("tile_size_m", sa.Integer, "4000"),
        sa.CheckConstraint("region IS NULL OR bbox IS NULL", "either_region_or_bbox"),
        sa.CheckConstraint(
            """cardinality(bbox) = 4 AND array_position(bbox, NULL) IS NULL
               AND -180 <= bbox[1] AND bbox[1] < bbox[3] AND bbox[3] <= 180
               AND -90 <= bbox[2] AND bbox[2] < bbox[4] AND bbox[4] <= 90""",
            "bbox_is_west_south_east_north_in_degrees",
        ),
        sa.CheckConstraint("hub_height_m > 0 AND hub_height_m <= 500", "hub_height_is_up_to_500_m"),
        sa.CheckConstraint("tile_size_m BETWEEN 200 AND 100000", "tile_size_is_200_m_to_100_km"),
        sa.CheckConstraint("jsonb_typeof(settings) = 'object'", "settings_is_an_object"),
        schema="pgwind",
    )
    parent = sa.ForeignKey("pgwind.scenario.name", ondelete="CASCADE", onupdate="CASCADE")
    c.table(
        "rule",
        c.identity(),
        sa.Column("scenario", c.TEXT, parent, nullable=False),
        c.required("name", c.TEXT),
        c.optional("class", c.TEXTS),
        c.required("distance_m", c.NUMBER, "0"),
        c.optional("distance_formula", c.TEXT),
        c.required("mode", c.TEXT, "'exclude'"),
        c.required("enabled", sa.Boolean, "true"),
        c.required("optional", sa.Boolean, "false"),
        c.required("applies_to", c.TEXT, "'rotor'"),
        c.required("regions", c.JSON, "'{}'"),
        c.optional("only_in", c.TEXTS),
        c.required("attribute_filter", c.JSON, "'{}'"),
        c.optional("dataset", c.TEXT),
        c.optional("dataset_kind", c.TEXTS),
        c.optional("width_m", c.NUMBER),
        c.optional("shape", c.TEXT),
        c.optional("raster", c.TEXT),
        c.optional("height_m", c.NUMBER),
        c.optional("above", c.NUMBER),
        c.optional("below", c.NUMBER),
        c.optional("theme", c.TEXT),
        c.optional("basis", c.TEXT),
        c.optional("source", c.TEXT),
        sa.UniqueConstraint("scenario", "name"),
        sa.CheckConstraint("mode IN ('exclude', 'require')", "mode_is_exclude_or_require"),
        sa.CheckConstraint("applies_to IN ('rotor', 'tower')", "applies_to_is_rotor_or_tower"),
        schema="pgwind",
    )


def _runs() -> None:
    c.table(
        "run",
        c.identity(),
        sa.Column("scenario_id", sa.Integer, sa.ForeignKey("pgwind.scenario.id", ondelete="SET NULL")),
        c.required("scenario", c.TEXT),
        c.required("purpose", c.TEXT, "'result'"),
        c.required("status", c.TEXT, "'running'"),
        c.optional("until", c.TEXT),
        c.required("started_at", c.TIME, "clock_timestamp()"),
        c.optional("finished_at", c.TIME),
        c.required("started_by", c.TEXT, "session_user"),
        c.required("version", c.TEXT),
        c.required("settings", c.JSON),
        c.required("datasets", c.JSON),
        c.required("plan", c.JSON),
        c.required("inputs_digest", c.TEXT),
        c.required("program_digest", c.TEXT),
        c.required("steps", c.JSON, "'{}'"),
        c.required("warnings", c.TEXTS, "'{}'"),
        c.required("assumptions", c.TEXTS, "'{}'"),
        c.required("skipped_rules", c.TEXTS, "'{}'"),
        c.optional("error", c.TEXT),
        c.geometry("MULTIPOLYGON"),
        sa.CheckConstraint("status IN ('running', 'complete', 'failed')", "run_status"),
    )
    op.create_index("run_scenario", "run", ["scenario_id", "id"], schema=c.CORE)

    # Keyed by a digest of all that goes into a tile, so that any run may reuse it.
    c.table("tile", sa.Column("digest", c.TEXT, primary_key=True))
    c.table(
        "tile_piece",
        c.identity(sa.BigInteger),
        sa.Column("digest", c.TEXT, sa.ForeignKey("pgwind_core.tile.digest", ondelete="CASCADE"), index=True),
        c.geometry("MULTIPOLYGON"),
        c.geometry("POLYGON", "rotor_geom", nullable=True),
        c.geometry("GEOMETRY", "seam", nullable=True),
    )
    c.table(
        "run_tile",
        c.owner("run", index=False),
        c.required("number", sa.Integer),
        c.required("digest", c.TEXT),
        sa.PrimaryKeyConstraint("run_id", "number"),
    )


def _results() -> None:
    c.table(
        "area",
        *c.numbered("run"),
        c.required("area_ha", c.NUMBER),
        c.geometry("MULTIPOLYGON"),
        c.geometry("POLYGON", "rotor_geom", nullable=True),
    )
    c.gist("area", "run_id", "geom")
    # Workers leave areas here, as they can be numbered only once all are known.
    c.table(
        "area_draft",
        *c.numbered("run"),
        c.required("geoms", ARRAY(Geometry(spatial_index=False))),
        c.required("rotor_geoms", ARRAY(Geometry(spatial_index=False))),
    )
    c.table(
        "turbine",
        *c.numbered("run"),
        c.optional("area_number", sa.Integer),
        c.required("method", c.TEXT),
        c.optional("source_id", c.TEXT),
        c.optional("turbine_type", c.TEXT),
        c.optional("hub_height_m", c.NUMBER),
        c.optional("rotor_diameter_m", c.NUMBER),
        c.optional("rated_power_kw", c.NUMBER),
        c.optional("direction_deg", c.NUMBER),
        c.geometry("POINT"),
    )
    c.gist("turbine", "run_id", "geom")
    c.table(
        "turbine_yield",
        *c.numbered("run"),
        *(c.optional(name, c.NUMBER) for name in ("wind_speed_ms", "weibull_a_ms", "weibull_k")),
        *(c.optional(name, c.NUMBER) for name in ("gross_yield_mwh", "wake_loss_pct", "net_yield_mwh")),
        c.optional("yield_method", c.TEXT),
        c.optional("yield_note", c.TEXT),
    )
    c.table(
        "region_result",
        *c.numbered("run"),
        c.required("region_key", c.TEXT),
        c.required("region_name", c.TEXT),
        c.required("region_level", c.TEXT),
        c.required("is_total", sa.Boolean),
        c.required("studied_ha", c.NUMBER),
        c.required("region_ha", c.NUMBER),
        c.required("area_ha", c.NUMBER),
        c.optional("turbines", sa.Integer),
        c.optional("turbines_without_yield", sa.Integer),
        *(
            c.optional(name, c.NUMBER)
            for name in ("capacity_mw", "gross_yield_mwh", "net_yield_mwh", "full_load_hours")
        ),
    )
