import numpy as np
import pyogrio
import pytest
import shapely
from shapely import box

from pgwind.model.placement import Area, Existing, Options, place
from support.layouts import assert_valid, awkward_areas


@pytest.mark.parametrize("seed", range(8))
def test_never_fewer_than_maxplace(seed):
    areas = awkward_areas(seed, circles=seed > 3)
    least = len(place(areas, Options("maxplace")))
    assert len(place(areas, Options("pack", effort=0))) == least
    assert len(place(areas, Options("pack", effort=5))) >= least


@pytest.mark.parametrize(("points", "distance"), [(5, 0.70711), (7, 0.53590), (10, 0.42128), (14, 0.34892)])
def test_reaches_the_proven_optima_in_a_square(points, distance):
    """The widest spacings of n points in a unit square: Szabó et al. (2007)."""
    areas = [Area(1, box(0, 0, 1000, 1000), 998 * distance, 998 * distance)]
    layout = place(areas, Options("pack", effort=50))
    assert len(layout) == points
    assert_valid(areas, layout)


def test_tiles_leave_no_seams_and_workers_change_nothing():
    ribbon = shapely.Point(0, 0).buffer(5000) - shapely.Point(0, 0).buffer(4640)
    areas, existing = [Area(1, ribbon, 200, 150, 240, 20)], Existing(np.array([(4800.0, 0.0)]))
    alone, shared = (place(areas, Options("pack", effort=2), existing, jobs) for jobs in (1, 3))
    assert np.array_equal(alone.xy, shared.xy)
    assert len(alone) > len(place(areas, Options("maxplace"), existing))
    assert_valid(areas, alone, existing.xy)


@pytest.mark.parametrize(("zone", "target"), [((500, 500, 0), 825), ((1088, 544, 45), 415)])
def test_aachen_benchmark(samples, zone, target):
    polygons = shapely.from_wkb(pyogrio.raw.read(samples / "benchmarks" / "aachen_open_land.gpkg")[2])
    areas = [Area(k, polygon, *zone) for k, polygon in enumerate(polygons)]
    layout = place(areas, Options())
    assert len(layout) >= target
    assert_valid(areas, layout)
