"""The placement step: candidate areas in, turbine rows out."""

import shapely

from pgwind.analysis.context import Run, turbine_type
from pgwind.analysis.north import true_north_deg
from pgwind.db.connection import database_srid
from pgwind.db.copy import copy_rows
from pgwind.model.placement import Area, Options, place


def place_turbines(run: Run) -> None:
    settings, turbine = run.scenario.placement, run.scenario.turbine
    if turbine.type is None or turbine.hub_height_m is None:
        raise run.refusal(
            "placement needs type and hub_height_m under [turbine]. Add them, or use --until areas."
        )
    kind = turbine_type(run.connection, turbine.type)
    spacing_m = [run.distance_m(distance, "placement.spacing_m") for distance in settings.spacing_m]
    rows = run.connection.execute(
        """SELECT number, ST_AsBinary(geom) AS land, ST_AsBinary(rotor_geom) AS rotor_land,
                  ST_X(ST_Centroid(geom)) AS x, ST_Y(ST_Centroid(geom)) AS y
           FROM pgwind_core.area WHERE run_id = %s ORDER BY number""",
        (run.id,),
        binary=True,
    ).fetchall()
    north_deg = true_north_deg(
        database_srid(run.connection), [row.x for row in rows], [row.y for row in rows]
    )
    areas = [
        Area(
            row.number,
            shapely.from_wkb(row.land),
            spacing_m[0],
            spacing_m[-1],
            settings.direction_deg + turn_deg,
            kind.rotor_diameter_m / 2 if settings.rotor == "inside" else 0,
            shapely.from_wkb(row.rotor_land),
        )
        for row, turn_deg in zip(rows, north_deg, strict=True)
    ]
    layout = place(areas, Options(method=settings.method), jobs=run.workers.count)
    same = (settings.method, kind.name, turbine.hub_height_m, kind.rotor_diameter_m, kind.rated_power_kw)
    columns = dict.fromkeys(("run_id", "number", "area_number"), "int4") | {"geom": "bytea"}
    columns |= dict.fromkeys(("method", "turbine_type"), "text")
    columns |= dict.fromkeys(
        ("hub_height_m", "rotor_diameter_m", "rated_power_kw", "direction_deg"), "float8"
    )
    points = shapely.to_wkb(shapely.points(layout.xy))
    copy_rows(
        run.connection,
        "turbine",
        columns,
        (
            (run.id, i + 1, int(layout.area_id[i]), points[i], *same, settings.direction_deg)
            for i in range(len(layout))
        ),
    )
