"""Invariant 1: a setback is never short, and too wide by at most 0.1 % or 5 cm."""

import numpy as np
import pytest
import shapely

from pgwind.db.connection import value
from support import rows, scenarios, shapes


def tolerance_m(distance_m):
    return max(0.001 * distance_m, 0.05)


def distances_of_outline(area, obstacle, step_m):
    """Judged by shapely, from points all along the outline."""
    points = shapely.points(shapely.get_coordinates(shapely.segmentize(area.boundary, step_m)))
    return shapely.distance(points, obstacle)


@pytest.mark.parametrize("distance_m", [0, 0.3, 1.5, 20, 90.5, 800, 5000])
def test_a_setback_is_never_short_nor_too_wide(connection, distance_m):
    for obstacle in shapes.obstacles(np.random.default_rng(int(distance_m)), 24, 1000):
        query = "SELECT ST_AsBinary(pgwind_core.setback(ST_GeomFromWKB(%s), %s))"
        zone = shapely.from_wkb(value(connection, query, (obstacle.wkb, distance_m)))
        assert zone.contains(obstacle)
        assert zone.boundary.distance(obstacle) > distance_m
        widest_m = distances_of_outline(zone, obstacle, max(distance_m / 40, 2)).max()
        assert widest_m <= distance_m + tolerance_m(distance_m)


def test_the_plain_buffer_would_fail_this(connection):
    bend = shapely.LineString([(0, 0), (0, 7), (2, 0.5), (1500, 0)])
    plain = shapely.from_wkb(
        value(connection, "SELECT ST_AsBinary(ST_Buffer(%s::geometry, 800))", (bend.wkt,))
    )
    assert plain.boundary.distance(bend) < 799


@pytest.mark.parametrize("seed", range(4))
def test_no_candidate_area_is_within_a_rules_distance_and_no_other_land_is_lost(database, connection, seed):
    rng = np.random.default_rng(seed)
    region = rows.at(shapes.ragged_polygon(rng, np.array([4000, 4000]), 4500, 30))
    rows.add_region(connection, "R", region)
    distances_m = {"wide": 800, "middle": 120, "narrow": 1.5, "footprint": 0}
    loaded = {name: shapes.obstacles(rng, 8 if name == "wide" else 32, 8000) for name in distances_m}
    village = [rows.at(shapes.ragged_polygon(rng, rng.normal(3000, 150, 2), 10, 5)) for _ in range(150)]
    loaded["wide"] += village
    for name, obstacles in loaded.items():
        rows.add_features(connection, name, obstacles)
    scenarios.run(database, {name: {"class": name, "distance_m": d} for name, d in distances_m.items()})

    for view in ("candidate_area", "eligible_land"):
        too_close = value(
            connection,
            f"""SELECT count(*) FROM pgwind.{view} a, pgwind.rule r
                JOIN pgwind.feature f ON f.class = ANY (r.class) WHERE ST_DWithin(a.geom, f.geom, r.distance_m)""",
        )
        assert too_close == 0

    land = scenarios.land(connection)
    assert land.area > 1e6
    # Every point of the outline must be explained by the region's border or by some rule.
    edge = shapely.points(shapely.get_coordinates(shapely.segmentize(land.boundary, 25)))
    probes = shapely.points(rng.uniform(region.bounds[:2], region.bounds[2:], (3000, 2)))
    lost = probes[shapely.contains(region, probes) & ~shapely.intersects(land, probes)]
    points = np.concatenate([edge, lost])
    explained = shapely.dwithin(points, region.boundary, 0.002)
    for name, distance_m in distances_m.items():
        near = shapely.STRtree(loaded[name]).query(points, "dwithin", distance_m + tolerance_m(distance_m))
        explained[near[0]] = True
    assert explained.all()


@pytest.mark.parametrize("distance_m", [0, 30, 700])
def test_a_require_rule_keeps_no_land_beyond_its_distance(database, connection, distance_m):
    rng = np.random.default_rng(distance_m)
    rows.add_region(connection, "R", rows.box(0, 0, 6000, 6000))
    obstacles = shapes.obstacles(rng, 40, 6000)
    rows.add_features(connection, "access", obstacles)
    scenarios.run(database, {"access": {"class": "access", "mode": "require", "distance_m": distance_m}})

    land, everything = scenarios.land(connection), shapely.GeometryCollection(obstacles)
    assert distances_of_outline(land, everything, 50).max() <= distance_m + (0.02 if distance_m == 0 else 0)
    probes = shapely.points(rng.uniform(0, 6000, (2000, 2)) + np.array([rows.X0, rows.Y0]))
    within = shapely.dwithin(probes, everything, max(distance_m - tolerance_m(distance_m), 0))
    assert within.any()
    assert shapely.intersects(land, probes[within]).all()
