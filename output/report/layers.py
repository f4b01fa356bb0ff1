"""Geometry for the maps, no finer and no more than a printed page can show."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import shapely
from psycopg.types.json import Jsonb

from pgwind.db.connection import Connection, one
from pgwind.output.themes import OTHER

WIDTH_PX = 1800
MAX_ZONE_MAP_HA = 100_000  # the zones are computed afresh, on one connection
_MAX_BACKGROUND_OBJECTS = 30_000  # of each kind
_MAX_OUTLINES = 500

# For orientation, from the bottom up.
BACKGROUND = {
    "forest": ["land.forest"],
    "settlement": ["settlement.residential", "settlement.mixed", "settlement.special", "settlement.industry"],
    "water": ["water.lake", "water.river", "water.sea"],
    "road": ["road.motorway", "road.federal", "road.state", "road.district"],
    "rail": ["rail.main"],
}

Shapes = dict[str, list[Any]]


@dataclass(frozen=True)
class Layers:
    srid: int
    frame: tuple[float, float, float, float]  # west, south, east, north
    study_area: Any
    regions: list[tuple[str, Any]]
    background: Shapes
    areas: list[Any]
    zones: Shapes  # by theme
    encirclement: Shapes  # by zone, and the settlements as "encircled" and "free"


def read_layers(connection: Connection, run: Any, *, with_areas: bool, with_zones: bool) -> Layers:
    study = one(
        connection,
        "SELECT ST_AsBinary(geom) AS wkb, ST_SRID(geom) AS srid FROM pgwind_core.run WHERE id = %s",
        (run.id,),
    )
    land = shapely.from_wkb(study.wkb)
    frame = _frame(*land.bounds)
    pixel_m = (frame[2] - frame[0]) / WIDTH_PX
    parameters = {
        "run": run.id,
        "scenario": run.scenario,
        "frame": shapely.to_wkb(
            shapely.set_srid(shapely.box(*frame), study.srid), hex=True, include_srid=True
        ),
        "pixel_m": pixel_m,
        "datasets": Jsonb(run.datasets),
    }

    def shapes(query: str, **more: Any) -> Shapes:
        """The query gives `label` and `geom`."""
        found: Shapes = defaultdict(list)
        simplified = (
            f"SELECT label, ST_AsBinary(ST_Simplify(geom, %(pixel_m)s / 3, true)) FROM ({query}) AS rows"
        )
        for label, wkb in connection.execute(simplified, parameters | more, binary=True):
            found[label].append(wkb)
        return {label: list(shapely.from_wkb(wkbs)) for label, wkbs in found.items()}

    background: Shapes = {}
    for label, classes in BACKGROUND.items():
        # On the map of a state, minor roads would be a grey haze.
        classes = classes[:1] if label == "road" and pixel_m > 50 else classes
        background |= shapes(_BACKGROUND, label=label, classes=classes)
    return Layers(
        srid=study.srid,
        frame=frame,
        study_area=land.simplify(pixel_m / 3),
        regions=[(name, outline) for name, found in shapes(_REGIONS).items() for outline in found],
        background=background,
        areas=shapes(_AREAS).get("area", []) if with_areas else [],
        zones=shapes(_ZONES) if with_zones and land.area / 1e4 <= MAX_ZONE_MAP_HA else {},
        encirclement=shapes(_ENCIRCLEMENT),
    )


def _frame(west: float, south: float, east: float, north: float) -> tuple[float, float, float, float]:
    """With a margin, room for the scale below, and in proportions that fit a page."""
    width_m, height_m = 1.08 * (east - west), 1.08 * (north - south)
    width_m, height_m = max(width_m, height_m / 1.1), max(height_m, 0.55 * width_m)
    x, y = (west + east) / 2, (south + north) / 2
    bottom = min(y - height_m / 2, south - 0.065 * width_m)
    return x - width_m / 2, bottom, x + width_m / 2, y + height_m / 2


# Only from data that the run used and credits. Coarse land cover serves where nothing else has the class.
_BACKGROUND = f"""
    WITH used AS (
        SELECT l.id, rank() OVER (ORDER BY d.kind = 'clc') AS choice
        FROM jsonb_to_recordset(%(datasets)s) AS input (name text, digest text)
        JOIN pgwind_core.dataset d USING (name, digest) JOIN pgwind_core.layer l ON l.dataset_id = d.id
        WHERE l.class = ANY (%(classes)s) AND l.features > 0 AND coalesce(d.coverage && %(frame)s::geometry, true))
    SELECT %(label)s::text AS label, geom FROM pgwind_core.feature
    WHERE layer_id = ANY (ARRAY(SELECT id FROM used WHERE choice = 1)) AND NOT is_split AND geom && %(frame)s::geometry
    ORDER BY ST_Area(geom) + ST_Length(geom) * %(pixel_m)s DESC, id LIMIT {_MAX_BACKGROUND_OBJECTS}"""

# The finest level that can still be told apart.
_REGIONS = f"""
    SELECT r.region_name AS label, g.geom
    FROM pgwind_core.run_region r JOIN pgwind_core.region g ON g.id = r.region_id
    WHERE r.run_id = %(run)s AND NOT r.is_total AND r.region_level = (
        SELECT region_level FROM pgwind_core.region_result WHERE run_id = %(run)s AND NOT is_total
        GROUP BY 1 HAVING count(*) <= {_MAX_OUTLINES} ORDER BY avg(region_ha), 1 LIMIT 1)
    ORDER BY r.number"""

_AREAS = "SELECT 'area'::text AS label, geom FROM pgwind_core.area WHERE run_id = %(run)s ORDER BY number"

_ZONES = f"""
    SELECT coalesce(nullif(theme, ''), '{OTHER}') AS label, geom FROM pgwind.exclusion_zone
    WHERE scenario = %(scenario)s"""

_ENCIRCLEMENT = """
    SELECT zone AS label, geom FROM pgwind.encirclement_zone WHERE scenario = %(scenario)s
    UNION ALL
    SELECT CASE WHEN is_encircled THEN 'encircled' ELSE 'free' END, geom FROM pgwind.encirclement_settlement
    WHERE scenario = %(scenario)s"""
