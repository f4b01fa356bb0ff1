"""Random awkward land, and a check of layouts that shares no code with the placement."""

import numpy as np
import shapely

from pgwind.model.placement import Area, Resource

ORIGIN = np.array([412_345.678, 5_612_345.678])


def awkward_land(seed, size_m=3000):
    """Polygons with holes, slivers and narrow necks, at coordinates like those of UTM."""
    rng = np.random.default_rng(seed)

    def points(count):
        return ORIGIN + rng.uniform(0, size_m, (count, 2))

    def strips(count, widest_m):
        lines = shapely.linestrings(points(2 * count).reshape(count, 2, 2))
        return shapely.union_all(shapely.buffer(lines, rng.uniform(0.2, widest_m, count), cap_style="flat"))

    blobs = shapely.buffer(shapely.points(points(7)), rng.uniform(60, size_m / 5, 7), quad_segs=12)
    holes = shapely.buffer(shapely.points(points(14)), rng.uniform(5, 160, 14), quad_segs=3)
    land = shapely.union_all([*blobs, strips(3, 70), strips(2, 1), shapely.Polygon(points(3))])
    land = land.difference(shapely.union_all(holes)).difference(strips(3, 25))
    return list(shapely.get_parts(shapely.set_precision(land, 0.001))), strips(8, 6)


def sloping_yields(polygon, cell_m=100):
    """Yields that rise towards the north-east."""
    west, south, east, north = polygon.bounds
    column, row = np.meshgrid(
        np.arange((east - west) // cell_m + 1), np.arange((north - south) // cell_m + 1)
    )
    return Resource(west, south, cell_m, 8000 + 7 * column + 11 * row)


def awkward_areas(seed, circles=False):
    """Areas of mixed types and directions; for odd seeds, tracks run through them."""
    rng = np.random.default_rng(seed)
    polygons, tracks = awkward_land(seed)
    areas = []
    for number, polygon in enumerate(polygons):
        along, across = [(505, 303), (420, 420), (700, 260)][rng.integers(3)]
        areas.append(
            Area(
                number + 1,
                polygon.difference(tracks) if seed % 2 else polygon,
                along,
                along if circles else across,
                direction_deg=rng.uniform(0, 360),
                rotor_radius_m=[0, 41, 50.5][seed % 3],
                rotor_land=polygon if seed % 2 else None,
                rotor_diameter_m=101,
                resource=sloping_yields(polygon),
            )
        )
    return areas


def assert_valid(areas, layout, existing_xy=()):
    by_id = {area.id: area for area in areas}
    everyone = np.vstack((layout.xy, np.reshape(existing_xy, (-1, 2))))
    for k, (area_id, xy) in enumerate(zip(layout.area_id, layout.xy, strict=True)):
        area, tower = by_id[area_id], shapely.Point(xy)
        assert area.land.contains(tower)
        assert area.outer_land.boundary.distance(tower) > area.rotor_radius_m
        dx, dy = (np.delete(everyone, k, axis=0) - xy).T
        bearing = np.radians(area.direction_deg)
        along = dx * np.sin(bearing) + dy * np.cos(bearing)
        across = dx * np.cos(bearing) - dy * np.sin(bearing)
        assert (np.hypot(along / area.along_m, across / area.across_m) >= 1).all()
