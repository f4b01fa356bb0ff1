"""The turbines of a loaded fleet that new ones must keep their distance from."""

from functools import cache
from typing import Any

import numpy as np

from pgwind.analysis.context import Run
from pgwind.analysis.north import true_north_deg
from pgwind.analysis.placement.designs import Design, sizes, spacing_m
from pgwind.analysis.placement.directions import main_directions_deg
from pgwind.db.connection import database_srid
from pgwind.db.fleets import find_fleet
from pgwind.model.placement import Existing
from pgwind.model.wakes.rose import MAIN_DIRECTION_DEG

NEAR_M = 15_000.0  # as far as wakes are followed


def standing_turbines(run: Run) -> list[Any]:
    """The fleet's turbines in and around the study area that are left after repowering.

    Rows have x, y, turbine_type, rotor_diameter_m, hub_height_m and rated_power_kw; None is unknown.
    """
    settings, connection = run.scenario.placement, run.connection
    if settings.method == "fleet":  # type: ignore[comparison-overlap, unused-ignore]
        return []
    if settings.fleet is None:
        if settings.repower_after_years is not None:
            raise run.refusal('placement.repower_after_years needs a fleet. Add fleet = "NAME".')
        return []
    fleet = find_fleet(connection, settings.fleet, run.refusal)

    rows = connection.execute(
        """SELECT ST_X(t.geom) AS x, ST_Y(t.geom) AS y, t.turbine_type, t.rotor_diameter_m, t.hub_height_m,
                  t.rated_power_kw, extract(year FROM t.commissioned_on)::integer AS year
           FROM pgwind_core.fleet_turbine t, pgwind_core.run r
           WHERE r.id = %s AND t.dataset_id = %s AND t.status <> 'decommissioned'
             AND (t.geom IS NULL OR ST_DWithin(t.geom, r.geom, %s))
           ORDER BY x, y, t.id""",
        (run.id, fleet.id, NEAR_M),
    ).fetchall()
    if unplaced := sum(row.x is None for row in rows):
        run.warn(
            f"{unplaced} turbines of the fleet '{fleet.name}' have no position, so none keeps clear of them."
        )
    rows = [row for row in rows if row.x is not None]
    found = len(rows)
    if found == 0:
        run.warn(f"The fleet '{fleet.name}' has no turbine within 15 km of the region.")
    elif settings.repower_after_years is not None:
        year = settings.repower_year or fleet.year
        first_kept = year - settings.repower_after_years
        rows = [row for row in rows if row.year is None or row.year >= first_kept]
        run.assume(
            f"By {year}, {found - len(rows)} of the {found} turbines of '{fleet.name}' within 15 km of the region "
            f"are gone, as they were commissioned before {first_kept}."
        )
        if undated := sum(row.year is None for row in rows):
            run.assume(f"{undated} turbines of '{fleet.name}' have no date of commissioning, and so stay.")
    return rows


def existing_turbines(run: Run, usual: Design) -> Existing:
    """Each keeps the scenario's spacing for its own size, and stays out of the new turbines' zones."""
    settings, rows = run.scenario.placement, standing_turbines(run)
    if not rows:
        return Existing()

    @cache
    def own_zone_m(rotor_diameter_m: float | None, hub_height_m: float | None) -> tuple[float, float]:
        variables = sizes(rotor_diameter_m or usual.kind.rotor_diameter_m, hub_height_m or usual.hub_height_m)
        along_m, across_m = spacing_m(run, settings.spacing_m, "placement.spacing_m", variables)
        return max(along_m, 1), max(across_m, 1)

    xy = np.array([(row.x, row.y) for row in rows])
    along_m, across_m = np.array([own_zone_m(row.rotor_diameter_m, row.hub_height_m) for row in rows]).T
    if usual.direction_deg is None:
        true_deg = np.nan_to_num(main_directions_deg(run, xy, usual.hub_height_m), nan=MAIN_DIRECTION_DEG)
    else:
        true_deg = np.full(len(rows), usual.direction_deg)
    return Existing(xy, along_m, across_m, true_deg + true_north_deg(database_srid(run.connection), *xy.T))
