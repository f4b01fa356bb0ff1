"""The points on which the search may put a tower: a fine grid, and the edge of the permitted land."""

import numpy as np
import shapely
from scipy import ndimage

from pgwind.model.placement.problem import Area
from pgwind.model.power_curve import Floats
from pgwind.model.wakes.farm import Indices

_MARGIN_M = 0.002


def near_window(area: Area, window: shapely.Polygon) -> tuple[shapely.Geometry, shapely.Geometry]:
    """The land for towers inside a window, and as much of the land for rotors as these can reach."""
    around = shapely.buffer(window, 2 * area.rotor_radius_m + 1, join_style="mitre")
    return shapely.intersection(area.land, window), shapely.intersection(area.outer_land, around)


def permitted_points(
    land: shapely.Geometry, rotor_land: shapely.Geometry, radius_m: float, cell_m: float
) -> Floats:
    """Points at most a cell apart in `land` whose rotor stays in `rotor_land`."""
    inner = shapely.buffer(land, -_MARGIN_M)
    room = shapely.intersection(
        inner, shapely.buffer(rotor_land, -1.002 * radius_m - 2 * _MARGIN_M, quad_segs=16)
    )
    found = [np.empty((0, 2))]
    for part in shapely.get_parts(room):
        if part.area > 0:
            west, south, east, north = np.array(part.bounds) / cell_m
            grid = (np.mgrid[int(west) - 1 : east, int(south) - 1 : north].reshape(2, -1).T + 0.5) * cell_m
            shapely.prepare(part)
            found += [grid[shapely.contains_xy(part, grid)], shapely.get_coordinates(part.segmentize(cell_m))]
    points = np.concatenate(found)
    # Buffers only approximate the distance, so points near the edge are measured.
    safe, edge = shapely.buffer(rotor_land, -1.05 * radius_m - 1), shapely.buffer(rotor_land, 0).boundary
    shapely.prepare([safe, edge])
    keep = shapely.contains_xy(safe, points)
    keep[~keep] = ~shapely.dwithin(edge, shapely.points(points[~keep]), radius_m + _MARGIN_M / 2)
    return np.asarray(points[keep])


def nearest_grid(points: Floats, cell_m: float) -> tuple[Indices, float, float]:
    """For each cell of a grid over the points, the last one in the nearest cell that has any; west; south."""
    corner = (np.floor(points.min(axis=0) / cell_m) - 8) * cell_m
    column, row = ((points - corner) / cell_m).astype(np.intp).T
    grid = np.full((column.max() + 9, row.max() + 9), -1, dtype=np.intp)
    np.maximum.at(grid, (column, row), np.arange(len(points)))
    source = ndimage.distance_transform_edt(grid < 0, return_distances=False, return_indices=True)
    return grid[tuple(source)], float(corner[0]), float(corner[1])
