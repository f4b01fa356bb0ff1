"""The raster park of Gelder (2017, section 3.1.1): rows across the wind on cells one rotor wide."""

import math

import numpy as np
import shapely

from pgwind.model.placement.problem import Options
from pgwind.model.placement.site import Site
from pgwind.model.placement.spacing import RIM, zone_axes

ALONG_OVER_ACROSS = 4 / 3


def spread(count: int, cells: int) -> list[int]:
    """Indices from the first cell to the last, with the wider gaps at the end."""
    if count <= 1:
        return [0][:count]
    gap, wider = divmod(cells - 1, count - 1)
    return [k * gap + max(0, k - (count - 1 - wider)) for k in range(count)]


def park_cells(cells: int, turbines: int) -> list[tuple[int, int]]:
    """Row and column of each turbine in a square of cells by cells. Row 0 faces the wind."""
    if turbines <= cells:
        front = [(0, column) for column in spread(turbines // 2, cells)]
        return front + [(cells - 1, column) for column in spread(turbines - turbines // 2, cells)]
    choices = []
    for per_row in range(2, cells + 1):
        rows = math.ceil(turbines / per_row)
        if 2 <= rows <= cells:
            across, along = (cells - 1) // (per_row - 1), (cells - 1) // (rows - 1)
            if along >= across:
                misfit = abs(along / across - ALONG_OVER_ACROSS)
                choices.append((misfit, per_row * rows - turbines, per_row, rows))
    _, surplus, per_row, rows = min(choices)
    columns = [spread(per_row, cells) for _ in range(rows)]
    for k in range(1, surplus + 1):
        del columns[(k * (per_row * rows // surplus) - 1) // per_row][1]
    return [(row, c) for row, kept in zip(spread(rows, cells), columns, strict=True) for c in kept]


def raster_park(site: Site, options: Options) -> str:
    """Turn the raster into the wind, centre it on the area, and keep the turbines that may stand."""
    area = site.area
    cell_m = (area.diameter_m or min(area.along_m, area.across_m)) * RIM
    unit = zone_axes(area) / [[area.across_m], [area.along_m]]
    hull = shapely.get_coordinates(area.land.convex_hull) @ unit.T

    def cells_in(length_m: float) -> int:
        # As published, the raster may overhang the park; but not if the rotor must stay inside.
        return max(1, math.ceil(length_m * (1 - 1e-7) / cell_m) - (area.rotor_radius_m > 0))

    if area.park_turbines is None:
        columns, rows = (cells_in(length_m) for length_m in np.ptp(hull, axis=0))
        per_row = (columns - 1) // math.ceil(area.across_m / cell_m) + 1
        per_column = (rows - 1) // math.ceil(area.along_m / cell_m) + 1
        cells = [(row, column) for row in spread(per_column, rows) for column in spread(per_row, columns)]
        centre = (hull.min(axis=0) + hull.max(axis=0)) / 2 @ unit
    else:
        columns = rows = cells_in(math.sqrt(area.land.area))
        cells = park_cells(rows, min(area.park_turbines, rows * columns))
        centre = shapely.get_coordinates(area.land.centroid)[0]
    row, column = np.array(cells, float).reshape(-1, 2).T
    across, upwind = (column - (columns - 1) / 2) * cell_m, ((rows - 1) / 2 - row) * cell_m
    site.occupy(centre + across[:, None] * unit[0] + upwind[:, None] * unit[1])
    return "raster-park"
