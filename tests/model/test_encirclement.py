import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from pgwind.model.encirclement.groups import Limits, groups_of, sectors_of
from pgwind.model.encirclement.scoring import EncirclementModule
from pgwind.model.encirclement.sight import (
    NO_TERRAIN,
    Terrain,
    bearings_of,
    centre_observers,
    outline_observers,
    pairs_within,
)
from pgwind.model.placement import Area, Options, Resource, place

LIMITS = Limits()
VILLAGE = shapely.box(0, 0, 400, 400)


def groups(bearings):
    table = groups_of(np.zeros(len(bearings), int), np.array(bearings, float), 1, LIMITS)
    return sorted(tuple(row) for row in table[0].tolist() if not np.isnan(row[0]))


def look(observers, turbines, terrain=NO_TERRAIN, hub_height_m=150):
    turbines = np.array(turbines, float)
    pairs = pairs_within(observers, turbines, 3500)
    eyes, hubs = terrain.points(observers, 1.65), terrain.points(turbines, hub_height_m)
    return pairs[:, 0], bearings_of(terrain, eyes, hubs, pairs)


def spans(observers, turbines, terrain=NO_TERRAIN):
    table = groups_of(*look(observers, turbines, terrain), len(observers), LIMITS)
    return np.nan_to_num(table[:, :, 1]).max(axis=1)


@pytest.mark.parametrize(
    ("bearings", "expected", "forbidden", "restricted"),
    [
        ([], [], [], []),
        ([90], [(90, 0)], [], [(330, 570)]),
        ([10, 40, 70], [(10, 60)], [], [(310, 370), (70, 130)]),
        ([350, 20], [(350, 30)], [], [(260, 350), (20, 110)]),
        ([170, 190], [(170, 20)], [], [(70, 170), (190, 290)]),
        ([0, 60], [(0, 0), (60, 0)], [], [(240, 540)]),
        ([0, 120, 240], [(0, 0), (120, 0), (240, 0)], [], [(0, 360)]),
        ([0, 50, 100, 120], [(0, 120)], [(300, 360), (120, 180)], []),
        ([0, 50, 100, 130, 250], [(0, 130), (250, 0)], [(300, 360), (130, 190)], [(190, 300), (0, 10)]),
        ([0, 50, 100, 150, 200, 250, 305], [(305, 305)], [(250, 305)], []),
    ],
)
def test_groups_and_sectors_of_one_observer(bearings, expected, forbidden, restricted):
    assert groups(bearings) == expected
    found = sectors_of(groups_of(np.zeros(len(bearings), int), np.array(bearings, float), 1, LIMITS), LIMITS)

    def degrees(arcs):
        return {degree % 360 for start, end in arcs for degree in range(round(start), round(end))}

    arcs = np.column_stack((found.start_deg, found.start_deg + found.width_deg))
    assert degrees(arcs[found.is_forbidden]) == degrees(forbidden)
    assert degrees(arcs) - degrees(forbidden) == degrees(restricted)


@given(st.lists(st.integers(0, 359), min_size=1, max_size=12), st.integers(0, 359))
def test_turning_all_bearings_keeps_the_spans(bearings, turn):
    turned = [(bearing + turn) % 360 for bearing in bearings]
    assert sorted(span for _, span in groups(turned)) == sorted(span for _, span in groups(bearings))


def test_spans_around_the_square_village():
    turbines = [(-1500, 1200), (-500, 2000), (900, 2000), (1900, 1200)]
    observers, _ = outline_observers(np.array([VILLAGE]), 200)
    found = dict(zip(map(tuple, observers.tolist()), spans(observers, turbines), strict=True))
    assert len(found) == 8
    assert (found[0, 0], found[200, 400]) == pytest.approx((109.06, 129.60), abs=0.005)
    assert {xy for xy, span in found.items() if span >= 120} == {(0, 400), (200, 400), (400, 400)}
    assert spans(centre_observers(np.array([VILLAGE]))[0], turbines) == pytest.approx([119.07], abs=0.005)


def test_observers_ignore_holes_and_how_a_ring_was_drawn():
    ring = [(0, 0), (530, 40), (470, 390), (20, 300)]
    drawn_otherwise = shapely.Polygon((ring[2:] + ring[:2])[::-1], [[(99, 99), (300, 99), (300, 250)]])
    two_parts = shapely.MultiPolygon([shapely.box(0, 0, 10, 10), shapely.box(900, 0, 1000, 100)])
    xy, owner = outline_observers(
        np.array([shapely.Polygon(ring), drawn_otherwise, two_parts, shapely.Point(5, 5)]), 200
    )
    assert np.bincount(owner).tolist() == [9, 9, 3, 1]
    assert xy[owner == 0].tolist() == xy[owner == 1].tolist()


def ridge(height_m, far_end_m=100):
    """Level ground at 100 m, with a ridge from north to south at x = 1000."""
    ground = np.full((401, 401), 100, np.float32)
    ground[:, 240], ground[:, 280] = height_m, far_end_m
    return Terrain(ground, 25, lambda x, y: (x / 25 + 200.5, 200.5 - y / 25))


@pytest.mark.parametrize(
    ("terrain", "hub_height_m", "is_seen"),
    [
        (ridge(176), 150, False),
        (ridge(175), 150, True),
        (ridge(np.nan), 150, True),
        (ridge(900, far_end_m=np.nan), 150, True),
        (ridge(900), np.nan, True),
    ],
)
def test_a_ridge_hides_the_hub(terrain, hub_height_m, is_seen):
    _, bearings = look(np.zeros((1, 2)), [(2000, 0)], terrain, hub_height_m)
    assert (bearings[0] == 90) == is_seen


def test_only_turbines_within_the_radius_have_a_bearing():
    _, bearings = look(np.zeros((1, 2)), [(0, 0), (0, -3500), (3500.01, 0)])
    assert bearings[~np.isnan(bearings)].tolist() == [180]


def towards(bearing, distance_m=2000):
    return distance_m * np.array([[np.sin(np.radians(bearing)), np.cos(np.radians(bearing))]])


def scorer(bearings, terrain=None):
    module = EncirclementModule(
        LIMITS,
        np.zeros((1, 2)),
        np.zeros(len(bearings), int),
        np.array(bearings, float),
        terrain and (lambda _bounds: terrain),
    )
    return module.start([Area(1, shapely.box(-4000, -4000, 4000, 4000), 500, 500)])


@pytest.mark.parametrize(
    ("bearings", "candidate", "factor"),
    [
        ([10, 40, 70], 50, 1),
        ([10, 40, 70], 95, 0.75),
        ([10, 40, 70], 340, 0.70),
        ([10, 40, 70], 200, 1),
        ([0, 50, 100, 120], 150, 0),
        ([0, 50, 100, 120], 180, 1),
        ([0, 50, 100], 120, 0.8),
        ([0, 50, 100], 140, 0),  # on land that the map shows as unaffected
        ([0, 40, 110, 150], 75, 0),  # joins two groups
        ([0, 70], 30, 0.6),
    ],
)
def test_factor_of_a_candidate(bearings, candidate, factor):
    assert scorer(bearings).factors(towards(candidate)) == pytest.approx([factor])


@given(st.lists(st.integers(0, 359), max_size=9), st.integers(0, 359))
def test_the_strict_test_agrees_with_grouping_anew(bearings, candidate):
    ring_is_closed = any(span > 300 for _, span in groups(bearings))
    widened = set(groups([*bearings, candidate])) - set(groups(bearings))
    if not ring_is_closed:
        is_vetoed = scorer(bearings).factors(towards(candidate))[0] == 0
        assert is_vetoed == any(span > 120 for _, span in widened)


def test_both_flanks_cannot_be_used_up():
    judge = scorer([0, 50, 100])
    assert judge.factors(towards(345))[0] > 0
    judge.placed(*towards(115)[0])
    assert judge.factors(towards(345))[0] == 0
    assert judge.factors(towards(345, 3501))[0] == 1


def test_a_hidden_candidate_widens_nothing_but_stays_out_of_forbidden_land():
    assert scorer([310, 0, 50], ridge(175)).factors(towards(90))[0] == 0
    assert scorer([310, 0, 50], ridge(176)).factors(towards(90))[0] == 1
    assert scorer([290, 340, 10, 50], ridge(176)).factors(towards(90))[0] == 0


def test_full_stock_leaves_no_observer_encircled():
    observers, _ = outline_observers(np.array([VILLAGE]), 200)
    resource = Resource(-3000, -3000, 200, np.full((30, 30), 8000.0))
    halves = shapely.box(-2000, 1000, 2400, 2000), shapely.box(1400, -2000, 2400, 600)
    areas = [Area(k, land, 500, 500, 240, resource=resource) for k, land in enumerate(halves)]
    module = EncirclementModule(LIMITS, observers, np.empty(0, int), np.empty(0))
    limited = place(areas, Options("full-stock", scoring=(module,))).xy
    assert spans(observers, place(areas, Options("full-stock")).xy).max() > 180
    assert len(limited) > 12
    assert spans(observers, limited).max() <= 120 + 1e-9
