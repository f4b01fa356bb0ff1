"""Typical sizes and curves, so that a turbine with gaps in its record still casts a wake."""

from collections.abc import Sequence

import numpy as np

from pgwind.model.power_curve import Floats, PowerCurve
from pgwind.model.wakes.farm import Farm, Indices

_SPECIFIC_POWER_KW_M2 = 0.35
_USUAL_DIAMETER_M = 90.0
_HUB_HEIGHT_D = 1.15
_RATED_SPEED_MS = 11.0


def completed_farm(
    x_m: Floats,
    y_m: Floats,
    hub_height_m: Floats,
    rotor_diameter_m: Floats,
    rated_power_kw: Floats,
    curves: Sequence[PowerCurve],
    curve_index: Indices,
) -> Farm:
    """Sizes may be NaN and curve indices -1. The stand-in curve has a typical thrust, but no real power."""
    from_power_m = np.sqrt(4 * np.abs(rated_power_kw) / (np.pi * _SPECIFIC_POWER_KW_M2))
    diameter_m = np.select(
        [rotor_diameter_m > 0, rated_power_kw > 0, hub_height_m > 0],
        [rotor_diameter_m, from_power_m, hub_height_m / _HUB_HEIGHT_D],
        _USUAL_DIAMETER_M,
    )
    hub_m = np.where(hub_height_m > 0, hub_height_m, _HUB_HEIGHT_D * diameter_m)
    speed_ms = np.arange(3.0, 25.5, 0.5)
    stand_in = PowerCurve(speed_ms, np.minimum(speed_ms / _RATED_SPEED_MS, 1) ** 3)
    index = np.where(curve_index < 0, len(curves), curve_index)
    return Farm(x_m, y_m, hub_m, diameter_m, [*curves, stand_in], index)
