"""Public reference cases for wakes, shared by the tests and the benchmarks.

Horns Rev 1: layout, Vestas V80 curves and wind climate as DTU Wind Energy publishes them with PyWake (MIT).
IEA Wind Task 37, case study 1: Baker et al. (2019), doi:10.2514/6.2019-0540.
"""

import numpy as np
import shapely

from pgwind.model.optimise import optimise
from pgwind.model.placement import Area, Layout
from pgwind.model.power_curve import PowerCurve
from pgwind.model.wakes.farm import Farm, WakeModel
from pgwind.model.wakes.rose import FlowCases, WindRose


def _numbers(text):
    return np.array(text.split(), dtype=float)


V80 = PowerCurve(
    np.arange(3, 26),
    [*_numbers("0 66.6 154 282 460 696 996 1341 1661 1866 1958 1988 1997 1999"), *[2000] * 9],
    _numbers("0 818 806 804 805 806 807 793 739 709 409 314 249 202 167 140 119 102 88 77 67 60 53") / 1000,
)
HORNS_REV_ROSE = WindRose(
    np.arange(0, 360, 30),
    _numbers("3.597152 3.948682 5.167395 7.000154 8.364547 6.43485 8.643194 11.77051 15.15757 14.73792 "
             "10.01205 5.165975"),
    _numbers("9.176929 9.782334 9.531809 9.909545 10.04269 9.593921 9.584007 10.51499 11.39895 11.68746 "
             "11.63732 10.08803"),
    _numbers("2.392578 2.447266 2.412109 2.591797 2.755859 2.595703 2.583984 2.548828 2.470703 2.607422 "
             "2.626953 2.326172"),
)  # fmt: skip
HORNS_REV_CASES = HORNS_REV_ROSE.cases(1, np.arange(3, 26))
HORNS_REV_MODEL = WakeModel("jensen", decay=0.04)


def horns_rev():
    x = 423974 + _numbers("0 68 137 205 273 341 410 478") + 560 * np.arange(10)[:, None]
    y = np.tile(6151447 - _numbers("0 556 1112 1668 2223 2779 3335 3891"), 10)
    return Farm(x.ravel(), y, 70, 80, V80)


def v80_grid(side, spacing_d=7):
    x, y = np.mgrid[:side, :side].reshape(2, -1) * 80.0 * spacing_d
    return Farm(x, y, 70, 80, V80)


_RAMP_MS = np.linspace(4, 9.8, 5801)
IEA37_CURVE = PowerCurve([0, *_RAMP_MS, 25], [0, *3350 * ((_RAMP_MS - 4) / 5.8) ** 3, 3350], [8 / 9] * 5803)
IEA37_CASES = FlowCases(
    np.array([9.8]), _numbers("25 24 29 36 63 65 100 122 63 38 39 83 213 46 32 22")[:, None] / 1000
)
IEA37_MODEL = WakeModel("gaussian")
IEA37_SPACING_M = 260
IEA37_RADIUS_M = {16: 1300, 36: 2000, 64: 3000}


def iea37_baseline(count):
    rings = {16: (5, 10), 36: (5, 12, 18), 64: (5, 12, 18, 28)}[count]
    points = [0j]
    for ring, turbines in enumerate(rings, start=1):
        radius_m = IEA37_RADIUS_M[count] * ring / len(rings)
        points.extend(radius_m * np.exp(2j * np.pi * np.arange(turbines) / turbines))
    return Farm(np.real(points), np.imag(points), 110, 130, IEA37_CURVE)


def iea37_optimised(count, search):
    """Search from the baseline, drawn in by 0.01 % so that it lies strictly inside the boundary."""
    farm = iea37_baseline(count)
    farm = farm.moved(farm.x_m * 0.9999, farm.y_m * 0.9999)
    circle = shapely.Point(0, 0).buffer(IEA37_RADIUS_M[count], quad_segs=128)
    start = Layout.of_area(1, np.column_stack([farm.x_m, farm.y_m]), "rings")
    area = Area(1, circle, IEA37_SPACING_M, IEA37_SPACING_M)
    return optimise([area], start, farm, IEA37_MODEL, IEA37_CASES, search)


def iea37_mwh(xy):
    """The case study's own formula, independent of the wake code."""
    angle = np.radians(IEA37_CASES.direction_deg)[:, None, None]
    east, north = (xy[:, None, axis] - xy[:, axis] for axis in (0, 1))
    x, r = -east * np.sin(angle) - north * np.cos(angle), east * np.cos(angle) - north * np.sin(angle)
    sigma = 0.0324555 * np.maximum(x, 0) + 130 / np.sqrt(8)
    deficit = (1 - np.sqrt(1 - 8 / 9 * 130**2 / (8 * sigma**2))) * np.exp(-(r**2) / (2 * sigma**2)) * (x > 0)
    speed = 9.8 * (1 - np.sqrt((deficit**2).sum(axis=2)))
    return float(8760 * (IEA37_CASES.probability * 3.35 * (np.maximum(speed - 4, 0) / 5.8) ** 3).sum())
