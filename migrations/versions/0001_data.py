"""Loaded data: datasets and what they hold."""

import sqlalchemy as sa
from alembic import op
from geoalchemy2 import Geometry, Raster

from pgwind.migrations import columns as c

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.execute("CREATE SCHEMA IF NOT EXISTS pgwind")
    c.table("setting", sa.Column("name", c.TEXT, primary_key=True), c.required("value", c.TEXT))
    op.execute(f"INSERT INTO pgwind_core.setting VALUES ('srid', '{c.srid()}')")
    _datasets()
    _features()
    _regions()
    _rasters()
    _turbines_and_climates()


def _datasets() -> None:
    counts = ("rows_read", "rows_loaded", "rows_repaired", "rows_rejected", "rows_skipped")
    c.table(
        "dataset",
        c.identity(),
        c.required("name", c.TEXT),
        c.required("kind", c.TEXT),
        c.required("files", c.TEXTS),
        c.required("options", c.JSON),
        c.required("checksum", c.TEXT),
        c.required("digest", c.TEXT, "''"),
        c.required("loaded_at", c.TIME, "now()"),
        c.required("loaded_by", c.TEXT, "session_user"),
        c.required("version", c.TEXT),
        *(c.required(name, sa.BigInteger, "0") for name in counts),
        c.optional("credit", c.TEXT),
        c.required("notes", c.TEXTS, "'{}'"),
        c.geometry("MULTIPOLYGON", "coverage", nullable=True),
        c.required("is_coverage_estimated", sa.Boolean, "false"),
        # Deferred, because a replacement is loaded beside the dataset that it replaces.
        sa.UniqueConstraint("name", deferrable=True, initially="DEFERRED"),
    )
    c.table(
        "rejected_row",
        c.identity(sa.BigInteger),
        c.owner("dataset"),
        c.optional("source_id", c.TEXT),
        c.required("reason", c.TEXT),
        c.required("detail", c.JSON, "'{}'"),
    )


def _features() -> None:
    c.table(
        "layer",
        c.identity(),
        c.owner("dataset"),
        c.required("class", c.TEXT),
        c.required("features", sa.BigInteger, "0"),
        c.required("attribute_names", c.TEXTS, "'{}'"),
        c.required("max_width_m", c.NUMBER, "0"),
        c.required("digest", c.TEXT, "''"),
        sa.UniqueConstraint("dataset_id", "class"),
    )
    c.table(
        "feature",
        c.identity(sa.BigInteger),
        # No foreign key: checking it row by row would slow COPY. A trigger on layer deletes.
        c.required("layer_id", sa.Integer),
        c.required("is_split", sa.Boolean, "false"),
        c.optional("part_of", sa.BigInteger),
        c.required("width_m", c.NUMBER, "0"),
        c.optional("source_id", c.TEXT),
        c.required("attributes", c.JSON, "'{}'"),
        c.geometry("GEOMETRY"),
    )
    c.gist("feature", "layer_id", "geom")
    op.create_index("feature_split", "feature", ["layer_id"], schema=c.CORE, postgresql_where="is_split")


def _regions() -> None:
    c.table(
        "region",
        c.identity(),
        c.owner("dataset"),
        c.required("key", c.TEXT),
        c.required("name", c.TEXT),
        c.required("level", c.TEXT),
        c.geometry("MULTIPOLYGON"),
        sa.Column("digest", c.TEXT, sa.Computed("md5(ST_AsBinary(geom))", persisted=True), nullable=False),
        sa.Column("area_m2", c.NUMBER, sa.Computed("ST_Area(geom)", persisted=True), nullable=False),
    )
    op.create_index("region_key", "region", ["key"], schema=c.CORE)
    c.gist("region", "geom")
    c.table("region_part", c.identity(), c.owner("region"), c.geometry("POLYGON"))
    c.gist("region_part", "geom")


def _rasters() -> None:
    c.table(
        "raster",
        c.identity(),
        c.owner("dataset"),
        c.required("variable", c.TEXT),
        c.optional("height_m", c.NUMBER),
        c.required("srid", sa.Integer),
        c.required("cell_size_m", c.NUMBER),
    )
    c.table(
        "raster_tile",
        c.identity(),
        c.owner("raster"),
        c.required("rast", Raster(spatial_index=False)),
        # In the raster's own CRS, but without an SRID, so that one index serves all rasters.
        sa.Column(
            "extent",
            Geometry("GEOMETRY", spatial_index=False),
            sa.Computed("ST_SetSRID(ST_Envelope(rast), 0)", persisted=True),
        ),
    )
    c.gist("raster_tile", "raster_id", "extent")


def _turbines_and_climates() -> None:
    c.table(
        "turbine_type",
        c.identity(),
        c.owner("dataset", nullable=True),
        c.required("name", c.TEXT),
        c.optional("manufacturer", c.TEXT),
        c.required("rated_power_kw", c.NUMBER),
        c.required("rotor_diameter_m", c.NUMBER),
        c.required("hub_heights_m", c.NUMBERS, "'{}'"),
        c.optional("sound_power_dba", c.NUMBER),
        c.required("wind_speed_ms", c.NUMBERS),
        c.required("power_kw", c.NUMBERS),
        c.optional("thrust_coefficient", c.NUMBERS),
        c.optional("cut_out_ms", c.NUMBER),
        c.optional("source", c.TEXT),
    )
    c.table(
        "climate",
        c.identity(),
        c.owner("dataset"),
        c.optional("height_m", c.NUMBER),
        c.optional("roughness_m", c.NUMBER),
        *(
            c.required(name, c.NUMBERS)
            for name in ("direction_deg", "frequency", "weibull_a_ms", "weibull_k")
        ),
        c.geometry("POINT", nullable=True),
    )
    c.table(
        "fleet_turbine",
        c.identity(),
        c.owner("dataset"),
        c.required("source_id", c.TEXT),
        c.required("status", c.TEXT),
        c.optional("turbine_type", c.TEXT),
        c.optional("manufacturer", c.TEXT),
        c.optional("hub_height_m", c.NUMBER),
        c.optional("rotor_diameter_m", c.NUMBER),
        c.optional("rated_power_kw", c.NUMBER),
        c.optional("commissioned_on", sa.Date),
        c.optional("decommissioned_on", sa.Date),
        c.required("flags", c.TEXTS, "'{}'"),
        c.required("attributes", c.JSON, "'{}'"),
        c.geometry("POINT", nullable=True),
        sa.CheckConstraint(
            "status IN ('operating', 'approved', 'planned', 'shut-down', 'decommissioned', 'unknown')",
            "fleet_turbine_status",
        ),
    )
    c.gist("fleet_turbine", "geom")
