"""Modular Full Stock against values computed independently from Hennecke (2024)."""

import numpy as np
import pytest
from shapely import box

from pgwind.model.placement import Area, Options, Resource, place
from pgwind.model.placement.full_stock import park_of, score_terms, without_strips
from pgwind.model.placement.site import Site

FIELD = box(0, 0, 2000, 1000)


def area_of(land, yield_mwh=8000.0, number=1):
    west, south, east, north = land.bounds
    cells = np.full((int((north - south) // 200) + 1, int((east - west) // 200) + 1), yield_mwh)
    return Area(number, land, 500, 500, 270, rotor_diameter_m=140, resource=Resource(west, south, 200, cells))


def terms_at(candidate, placed=(), land=FIELD):
    site = Site(area_of(land), np.empty((0, 5)))
    site.occupy(np.array(placed, float).reshape(-1, 2))
    return score_terms(site, park_of(site), np.array([candidate], float), 1000)[0]


@pytest.mark.parametrize(
    ("offset", "ratio"),
    [
        ((500.001, 0), 0.34160),
        ((1000, 0), 0.57051),
        ((2000, 0), 0.78779),
        ((6000, 0), 0.95810),
        ((500, 104), 0.34160),
        ((500, 105), 1),
        ((-501, 0), 1),
    ],
)
def test_wake(offset, ratio):
    land = box(-1000, -500, 7000, 500)
    assert terms_at(offset, [(0, 0)], land)[0] / 8000 == pytest.approx(ratio, abs=1e-5)


def test_wakes_multiply():
    assert terms_at((1100.002, 100), [(100, 100), (600.001, 100)])[0] == pytest.approx(1559.1, abs=0.1)


@pytest.mark.parametrize(
    ("candidate", "placed", "expected"),
    [
        ((900, 500), [], (8000, 0, 4105.6, 4440.4)),
        ((100, 100), [], (3047.6, 0, 3128.8, 0)),
        ((900, 500), [(1900, 500)], (8000, 3435.9, 0, 4440.4)),
    ],
)
def test_score_terms(candidate, placed, expected):
    assert terms_at(candidate, placed)[1:] == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize(("yield_mwh", "count"), [(8000, 1), (900, 0), (np.nan, 0)])
def test_small_square(yield_mwh, count):
    assert len(place([area_of(box(0, 0, 300, 300), yield_mwh)], Options("full-stock"))) == count


def test_every_turbine_keeps_the_least_yield():
    xy = place([area_of(box(0, 0, 5000, 600))], Options("full-stock", min_yield_mwh=4000)).xy
    behind, beside = xy[:, None, 0] - xy[:, 0], np.abs(xy[:, None, 1] - xy[:, 1])
    width = 70 + 0.068369 * np.abs(behind)
    ratio = np.where((behind > 0) & (beside <= width), (1 - 2 / 3 * (70 / width) ** 2) ** 3, 1)
    assert len(xy) > 4
    assert 8000 * ratio.prod(axis=1).min() >= 4000


def test_strip_removal():
    cells = np.zeros((5, 11), bool)
    cells[:, :4] = cells[1:3, 4:8] = cells[1:4, 8:] = True
    assert (cells.sum(), without_strips(cells).sum()) == (37, 29)


def test_no_turbine_stands_in_a_removed_strip():
    area = area_of(box(0, 0, 1000, 1000) | box(1000, 0, 4000, 400))
    assert place([area], Options("full-stock")).xy[:, 0].max() > 3000
    assert place([area], Options("full-stock", remove_strips=True)).xy[:, 0].max() < 1000.01


class AtMostThreeInTheNorth:
    reach_m = 9000

    def start(self, areas):
        self.count = 0
        return self

    def factors(self, xy):
        return (xy[:, 1] > 600) * float(self.count < 3)

    def placed(self, x, y):
        self.count += 1


def test_a_scoring_module_vetoes_and_hears_of_all_turbines_within_its_reach():
    areas = [area_of(FIELD), area_of(box(8000, 0, 9000, 1000), number=2)]
    layout = place(areas, Options("full-stock", scoring=(AtMostThreeInTheNorth(),)))
    assert len(layout) == 3
    assert layout.xy[:, 1].min() > 600
