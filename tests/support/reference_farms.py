"""Public reference cases for wakes, shared by the tests and the benchmarks.

Horns Rev 1: layout, Vestas V80 curves and wind climate as DTU Wind Energy publishes them with PyWake (MIT).
IEA Wind Task 37, case study 1: Baker et al. (2019), doi:10.2514/6.2019-0540.
"""

import numpy as np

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
