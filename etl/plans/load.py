"""`load plan`: the polygons of a file as the zones of a plan."""

from dataclasses import dataclass
from pathlib import Path

import shapely

from pgwind.basics.errors import PgwindError
from pgwind.basics.findings import finding
from pgwind.db.connection import Database
from pgwind.db.plans import writing_plan
from pgwind.etl.loading.dataset import default_name, printable
from pgwind.etl.plans.shapes import find_field, read_shapes
from pgwind.model.zone_terms import Rotor, read_day, read_height_limit_m

_DEADLINES = ("both", "2027", "2032", "none")


@dataclass(frozen=True)
class LoadedPlan:
    plan: str
    zones: int
    area_ha: float  # overlaps once
    replaced_zones: int
    notes: list[str]


def load_plan(
    database: Database,
    path: Path,
    *,
    name: str | None = None,
    crs: str | None = None,
    layer: str | None = None,
    name_field: str | None = None,
    rotor: Rotor | None = None,
    rotor_field: str | None = None,
    height_limit_field: str | None = None,
    effective_field: str | None = None,
    replace: bool = False,
    credit: str | None = None,
) -> LoadedPlan:
    """Put a layer's polygons into pgwind.plan_zone. `rotor` holds for each zone that states no regime.

    A plan of that name gives way only if it came from the same file and is unedited, or with `replace`.
    """
    plan = (name or default_name(path)).strip()
    with database.connect() as connection:
        read = read_shapes(
            connection, path, crs=crs, layer=layer, name_field=name_field, rotor_field=rotor_field
        )
        assert read.layer is not None
        limit_in = find_field(read.layer, height_limit_field, "height_limit_m", "height_lim")
        day_in = find_field(read.layer, effective_field, "effective_on", "effective_")
        deadlines_in, key_in, note_in = (
            read.layer.field(*names) for names in (["counts_for"], ["area_key", "key"], ["note"])
        )
        rows = []
        for zone in read.shapes:
            if zone.geometry.area == 0:
                raise PgwindError(
                    f"{zone.subject} is a point, but a plan has polygons. Load sites with `pgwind load fleet`."
                )
            if (deadlines := zone.text(deadlines_in).lower() or "both") not in _DEADLINES:
                raise PgwindError(
                    f"{zone.subject}: counts_for is '{deadlines}'. Give both, 2027, 2032 or none."
                )
            limit_m = read_height_limit_m(zone.text(limit_in), zone.subject)
            terms = zone.rotor or rotor, limit_m, read_day(zone.text(day_in), zone.subject), deadlines
            remarks = zone.text(key_in) or None, zone.text(note_in) or None
            rows.append((plan, zone.name, *terms, *remarks, shapely.to_wkb(zone.geometry)))
        origin = printable(f"{path.resolve()} ({read.layer.name})")
        credit = credit and printable(credit).strip()
        with writing_plan(connection, plan, origin, replace=replace, credit=credit) as replaced:
            connection.cursor().executemany(
                """INSERT INTO pgwind.plan_zone
                       (plan, name, rotor, height_limit_m, effective_on, counts_for, area_key, note, geom)
                   VALUES (%s, %s, %s, %s, %s, %s, %s, %s, ST_GeomFromWKB(%s, pgwind_core.srid()))""",
                rows,
            )

    area_ha = shapely.union_all([zone.geometry for zone in read.shapes]).area / 1e4
    found = read.findings
    if rotor is None and (silent := sum(zone.rotor is None for zone in read.shapes)):
        found.append(finding("zones-silent-on-rotors", count=silent))
    return LoadedPlan(plan, len(rows), area_ha, replaced, [each.say() for each in found])
