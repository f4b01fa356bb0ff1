"""Seeded synthetic obstacles with the dents, spikes and holes that make buffers go wrong."""

import numpy as np
import shapely

from support.rows import at


def ragged_polygon(rng, centre, radius_m, corners):
    angles = np.sort(rng.uniform(0, 2 * np.pi, corners))
    radii = radius_m * rng.uniform(rng.choice([0.2, 0.97]), 1, corners)
    ring = centre + np.column_stack([radii * np.cos(angles), radii * np.sin(angles)])
    parts = shapely.get_parts(shapely.make_valid(shapely.Polygon(ring), method="structure"))
    polygon = max(parts, key=lambda part: part.area)
    return (
        polygon - shapely.Point(centre).buffer(radius_m / 8, quad_segs=2) if rng.random() < 0.3 else polygon
    )


def winding_line(rng, start, length_m, corners):
    """Very short edges beside very long ones are what GEOS simplifies away."""
    heading = rng.uniform(0, 2 * np.pi) + np.cumsum(rng.normal(0, rng.choice([0.05, 1.2]), corners))
    step_m = rng.lognormal(0, 2, corners)
    step_m *= length_m / step_m.sum()
    steps = np.column_stack([step_m * np.cos(heading), step_m * np.sin(heading)])
    return shapely.LineString(start + np.vstack([[0, 0], np.cumsum(steps, axis=0)]))


def obstacles(rng, count, extent_m, size_m=400):
    """Points, houses, ragged areas and lines, scattered over a square around the tests' origin."""
    makers = (
        lambda at_xy: shapely.Point(at_xy),
        lambda at_xy: ragged_polygon(rng, at_xy, 12, 6),
        lambda at_xy: ragged_polygon(rng, at_xy, size_m, rng.choice([9, 40, 300])),
        lambda at_xy: winding_line(rng, at_xy, 4 * size_m, rng.choice([2, 12, 300])),
    )
    return [at(makers[i % 4](rng.uniform(0, extent_m, 2))) for i in range(count)]
