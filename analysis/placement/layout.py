"""Read what a placement needs, run it on the workers, and store the turbines."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from pgwind.analysis.context import Run
from pgwind.analysis.north import true_north_deg
from pgwind.analysis.placement.designs import Design, scenario_design, zone_designs
from pgwind.analysis.placement.directions import main_directions_deg
from pgwind.analysis.placement.existing import existing_turbines
from pgwind.analysis.placement.yields import with_yields
from pgwind.db.connection import Connection, database_srid
from pgwind.db.copy import copy_rows
from pgwind.model.placement import Area, Existing, Layout, Options, ScoringModule, tasks
from pgwind.model.placement.kernel import Floats
from pgwind.model.wakes.rose import MAIN_DIRECTION_DEG

_YIELD_CELL_M = {"best-wind": 50.0, "full-stock": 200.0}
_BATCHES_PER_WORKER = 32
_MOST_THREADS_PER_TASK = 8


@dataclass(frozen=True)
class Job:
    """The input of a placement. An area's id is its number in pgwind_core.area."""

    areas: list[Area]
    designs: dict[int, Design]
    true_direction_deg: dict[int, float]
    existing: Existing


def place_by_model(run: Run) -> None:
    job = read_job(run)
    store_layout(run, job, compute_layout(run, job, run.scenario.placement.method))


def read_job(run: Run) -> Job:
    settings, usual = run.scenario.placement, scenario_design(run)
    in_zones = zone_designs(run, usual)
    rows = run.connection.execute(
        """SELECT number, ST_AsBinary(geom) AS land, ST_AsBinary(rotor_geom) AS rotor_land
           FROM pgwind_core.area WHERE run_id = %s ORDER BY number""",
        (run.id,),
        binary=True,
    ).fetchall()
    designs = [in_zones.get(row.number, usual) for row in rows]
    lands = shapely.from_wkb([row.land for row in rows])
    true_deg = _directions_deg(run, designs, lands, usual.hub_height_m)
    centres = shapely.get_coordinates(shapely.centroid(lands))
    grid_deg = (true_deg + true_north_deg(database_srid(run.connection), *centres.T)) % 360
    areas = [
        Area(
            row.number,
            land,
            design.along_m,
            design.across_m,
            float(direction_deg),
            rotor_radius_m=design.kind.rotor_diameter_m / 2 if settings.rotor == "inside" else 0.0,
            rotor_land=shapely.from_wkb(row.rotor_land),
            rotor_diameter_m=design.kind.rotor_diameter_m,
            hub_height_m=design.hub_height_m,
            park_turbines=_turbines_in(settings.park_mw, design),
        )
        for row, land, design, direction_deg in zip(rows, lands, designs, grid_deg, strict=True)
    ]
    numbers = [row.number for row in rows]
    return Job(
        areas,
        dict(zip(numbers, designs, strict=True)),
        dict(zip(numbers, true_deg.tolist(), strict=True)),
        existing_turbines(run, usual),
    )


def _turbines_in(park_mw: float | None, design: Design) -> int | None:
    return None if park_mw is None else int(1000 * park_mw / design.kind.rated_power_kw + 1e-9)


def _directions_deg(run: Run, designs: Sequence[Design], lands: NDArray[Any], hub_height_m: float) -> Floats:
    true_deg = np.array([design.direction_deg for design in designs], float)
    if (wanted := np.isnan(true_deg)).any():
        points = shapely.get_coordinates(shapely.point_on_surface(lands[wanted]))
        true_deg[wanted] = main_directions_deg(run, points, hub_height_m)
    turns_circles_too = run.scenario.placement.method in ("raster-park", "full-stock")
    matters = np.array([turns_circles_too or design.along_m != design.across_m for design in designs], bool)
    if unknown := int((np.isnan(true_deg) & matters).sum()):
        where = "" if unknown == len(designs) else f" in {unknown} of {len(designs)} areas"
        run.assume(
            f"For the spacing, the main wind comes from {MAIN_DIRECTION_DEG:g}°{where}, "
            "as neither placement.direction_deg nor wind data give a direction."
        )
    return np.where(np.isnan(true_deg), MAIN_DIRECTION_DEG, true_deg)


def compute_layout(run: Run, job: Job, method: str, scoring: Sequence[ScoringModule] = ()) -> Layout:
    """Place by a method of the model, with the scenario's settings."""
    settings, areas = run.scenario.placement, job.areas
    if method in _YIELD_CELL_M:
        areas = with_yields(run, areas, [job.designs[area.id] for area in areas], _YIELD_CELL_M[method])
    given = settings.model_dump(include={field.name for field in fields(Options)})
    options = replace(Options(**given), method=method, scoring=tuple(scoring))
    groups = tasks(areas, options, job.existing, min(run.workers.count, _MOST_THREADS_PER_TASK))
    # The groups come largest first, so dealing them out evens the batches.
    count = min(len(groups), _BATCHES_PER_WORKER * run.workers.count)
    return Layout.merged(run.workers.map(_work, [groups[k::count] for k in range(count)], "Placing turbines"))


def _work(_connection: Connection, groups: Sequence[Callable[[], Layout]]) -> Layout:
    return Layout.merged([group() for group in groups])


def store_layout(run: Run, job: Job, layout: Layout) -> None:
    columns = dict.fromkeys(("run_id", "number", "area_number"), "int4") | {"geom": "bytea"}
    columns |= dict.fromkeys(("method", "algorithm", "turbine_type"), "text")
    columns |= dict.fromkeys(
        ("hub_height_m", "rotor_diameter_m", "rated_power_kw", "direction_deg"), "float8"
    )
    columns |= dict.fromkeys(("along_m", "across_m", "grid_direction_deg"), "float8")
    by_area = {}
    for area in job.areas:
        kind = job.designs[area.id].kind
        turbine = (kind.name, area.hub_height_m, kind.rotor_diameter_m, kind.rated_power_kw)
        spacing = (job.true_direction_deg[area.id], area.along_m, area.across_m, area.direction_deg)
        by_area[area.id] = turbine + spacing
    towers = zip(
        layout.area_id.tolist(), shapely.to_wkb(shapely.points(layout.xy)), layout.algorithm, strict=True
    )
    method = run.scenario.placement.method
    rows = (
        (run.id, number, area_id, point, method, algorithm, *by_area[area_id])
        for number, (area_id, point, algorithm) in enumerate(towers, 1)
    )
    copy_rows(run.connection, "turbine", columns, rows)
