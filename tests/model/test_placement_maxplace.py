"""MAXPLACE against values computed independently from Masurowski (2016), chapter 2."""

import numpy as np
import pytest
import shapely
from shapely import Polygon, box

from pgwind.model.placement import Area, Options, place
from pgwind.model.placement.growth import grow, rim_offsets
from pgwind.model.placement.rotation_grid import lay_grids
from pgwind.model.placement.site import Site
from pgwind.model.placement.spacing import towers_at, zone_form
from pgwind.model.placement.spill import spill_m2
from pgwind.model.placement.starts import corner_starts, thinned
from support.layouts import awkward_areas

SQUARE = box(0, 0, 1000, 1000)
CIRCLE, ELLIPSE = (300, 300, 0), (505, 303, 240)
GROWTH = ["list-angle", "recursive-angle"]


def area_of(polygon, zone):
    return Area(1, polygon, *zone, rotor_radius_m=50.5)


def site_of(polygon, zone, neighbours=()):
    return Site(area_of(polygon, zone), towers_at(np.reshape(neighbours, (-1, 2)), zone_form(*zone)))


def grown(polygon, zone, corner, depth_first):
    site = site_of(polygon, zone)
    grow(site, rim_offsets(site.stand.zone, 0.5), corner_starts(site)[[corner]], depth_first)
    return site.placed()


def near(expected):
    return pytest.approx(np.array(expected), abs=0.01)


def test_rim_of_an_ellipse():
    rim = rim_offsets(zone_form(*ELLIPSE), 0.5)
    assert rim[[0, 60, 180, 240]] == near([(420.19, 0), (437.34, 252.5), (0, 330.6), (-151.5, 262.41)])


def test_zone_blocks_along_the_wind():
    site = site_of(box(-900, -900, 900, 900), ELLIPSE, [(0, 0)])
    site.occupy(np.array([(400.0, 200.0), (200.0, 400.0)]))
    assert site.placed() == near([(200, 400)])


def test_starts_sit_in_the_corners():
    assert corner_starts(site_of(SQUARE, CIRCLE))[0] == near((50.5, 50.5))
    triangle = Polygon([(0, 0), (1000, 0), (500, 500 * 3**0.5)])
    assert corner_starts(site_of(triangle, CIRCLE))[0] == near((87.47, 50.5))


def test_start_shifts_away_from_a_neighbour():
    assert corner_starts(site_of(SQUARE, CIRCLE, [(-100, -100)]))[0] == near((114.78, 114.78))


def test_thinning_and_cap():
    starts = np.column_stack((np.arange(12) * 100.0, np.zeros(12)))
    assert thinned(starts, 150, 99)[:, 0].tolist() == [0, 200, 400, 600, 800, 1000]
    assert thinned(starts, 150, 3)[:, 0].tolist() == [0, 400, 800]


@pytest.mark.parametrize("method", GROWTH)
@pytest.mark.parametrize(
    ("polygon", "zone", "count"),
    [
        (box(0, 0, 101, 101), CIRCLE, 0),
        (box(0, 0, 102, 102), CIRCLE, 1),
        (box(0, 0, 2000, 102), (505, 303, 90), 4),
        (box(0, 0, 2000, 102), (505, 303, 0), 7),
    ],
)
def test_tight_areas(method, polygon, zone, count):
    assert len(place([area_of(polygon, zone)], Options(method))) == count


@pytest.mark.parametrize(("depth_first", "sixth"), [(True, (949.36, 76.65)), (False, (350.5, 570.12))])
def test_order_of_growth(depth_first, sixth):
    first = [(50.5, 50.5), (350.5, 50.5), (200.5, 310.31), (650.5, 50.5), (500.5, 310.31)]
    assert grown(SQUARE, CIRCLE, 0, depth_first)[:6] == near([*first, sixth])


@pytest.mark.parametrize(
    ("polygon", "zone", "recursive", "listed"),
    [
        (SQUARE, CIRCLE, [14, 14, 14, 14], [14, 14, 14, 15]),
        (box(0, 0, 2000, 1500), ELLIPSE, [24, 24, 24, 25], [21, 25, 21, 25]),
        (box(0, 0, 2000, 1500) - box(800, 500, 1200, 1000), ELLIPSE, [23, 22, 23, 24], [22, 24, 22, 24]),
    ],
)
def test_counts_from_each_corner(polygon, zone, recursive, listed):
    assert [len(grown(polygon, zone, corner, True)) for corner in range(4)] == recursive
    assert [len(grown(polygon, zone, corner, False)) for corner in range(4)] == listed


@pytest.mark.parametrize(("tower", "expected_m2"), [((500, 500), 0), ((50.51, 500), 111_215)])
def test_spill(tower, expected_m2):
    site = site_of(SQUARE, CIRCLE)
    site.occupy(np.array([tower], float))
    assert spill_m2(site, samples=4000) == pytest.approx(expected_m2, rel=0.005)


def test_spill_counts_overlapping_zones_once():
    site = site_of(SQUARE, CIRCLE)
    site.occupy(grown(SQUARE, CIRCLE, 0, False))
    zones = shapely.union_all(shapely.buffer(shapely.points(site.placed()), 300, quad_segs=64))
    assert spill_m2(site) == pytest.approx((zones - SQUARE).area, rel=0.02)


@pytest.mark.parametrize(("fill", "count"), [(False, 1), (True, 2)])
def test_fill_reaches_a_lobe_behind_a_neck(fill, count):
    dumbbell = box(0, 0, 200, 200) | box(200, 90, 2200, 110) | box(2200, 0, 2400, 200)
    assert len(place([area_of(dumbbell, CIRCLE)], Options("list-angle", fill=fill))) == count


@pytest.mark.parametrize(("first_cell_m", "count"), [(31, 36), (75, 25)])
def test_rotation_grid(first_cell_m, count):
    site = Site(Area(1, SQUARE, 175, 175, rotor_radius_m=30), np.empty((0, 5)))
    shift = (first_cell_m - 30) / 60
    assert lay_grids(site, np.array([(0, shift, shift)])).tolist() == [count]
    assert site.placed()[:2] == near([(first_cell_m, first_cell_m), (first_cell_m, first_cell_m + 180)])


def test_rotation_grid_finds_the_angle():
    turned = shapely.affinity.rotate(SQUARE, 33)
    assert len(place([Area(1, turned, 175, 175, rotor_radius_m=30)], Options("rotation-grid"))) == 36


@pytest.mark.parametrize("seed", range(3))
def test_maxplace_is_the_best_of_all_in_an_area(seed):
    area = max(awkward_areas(seed, circles=True), key=lambda area: area.land.area)
    counts = {m: len(place([area], Options(m, fill=False))) for m in [*GROWTH, "rotation-grid"]}
    best = place([area], Options("maxplace", fill=False))
    assert len(best) == max(counts.values()) == counts[best.algorithm[0]]


def test_ties_go_to_the_least_spill():
    # One turbine fits. From the east, its zone covers more of the tail, which is too narrow for a rotor.
    area = area_of(box(0, 0, 200, 200) | box(200, 50, 1200, 150), CIRCLE)
    ((x, _),) = place([area], Options("list-angle", thin_starts=False)).xy
    assert x > 149
