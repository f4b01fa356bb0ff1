"""From the weather at a series' points to the wind at a hub (Tedjosantoso 2020)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial import KDTree

from pgwind.model.betz import STANDARD_AIR_DENSITY
from pgwind.model.power_curve import Floats

# Roughness length in m of the CORINE classes, after Silva et al. (2007).
_CLASSES = {
    1.2: (111,),
    0.75: (311, 312, 313),
    0.6: (141, 324, 334),
    0.5: (112, 121, 123, 133, 142),
    0.3: (242, 243, 244),
    0.1: (221, 222, 223, 241),
    0.075: (122,),
    0.05: (211, 212, 213, 411, 421),
    0.03: (231, 321, 322, 323),
    0.005: (124, 131, 132, 332, 333),
    0.001: (335, 511),
    0.0008: (522,),
    0.0005: (412, 422, 423, 512, 521),
    0.0003: (331,),
    0.0002: (523,),
}
ROUGHNESS_M = {code: roughness_m for roughness_m, codes in _CLASSES.items() for code in codes}

_GAS_CONSTANT_J_KG_K = 8.31446 / 0.028964
_GRAVITY_M_S2 = 9.80665
_EARTH_RADIUS_KM = 6371.0


def log_profile(from_m: ArrayLike, to_m: ArrayLike, roughness_m: ArrayLike) -> Floats:
    """The speed at one height over that at another."""
    return np.asarray(np.log(np.divide(to_m, roughness_m)) / np.log(np.divide(from_m, roughness_m)))


def density_terms(pressure_pa: NDArray[Any], temperature_k: NDArray[Any]) -> tuple[Floats, Floats]:
    """a and b, such that speed * a * exp(-b * height) gives the same power in standard air.

    Where the pressure or the temperature at the ground is missing, the air is standard.
    """
    per_pa = 1 / (_GAS_CONSTANT_J_KG_K * temperature_k)
    at_ground = np.cbrt(pressure_pa * per_pa / STANDARD_AIR_DENSITY)
    known = np.isfinite(at_ground)
    return np.where(known, at_ground, 1.0), np.where(known, _GRAVITY_M_S2 * per_pa / 3, 0.0)


def point_weights(
    point_lon: Floats, point_lat: Floats, lon: Floats, lat: Floats
) -> tuple[NDArray[np.intp], Floats, Floats]:
    """For each site: four points, heaviest first, their weights, and the km to the nearest point.

    The weights are bilinear where the grid has all four corners; elsewhere the nearest point has it all.
    """
    distance, nearest = KDTree(_on_sphere(point_lon, point_lat)).query(_on_sphere(lon, lat))
    points, weights = np.tile(nearest[:, None], 4), np.tile([1.0, 0, 0, 0], (lon.size, 1))
    (lons, column), (lats, row) = (np.unique(axis, return_inverse=True) for axis in (point_lon, point_lat))
    if lons.size > 1 and lats.size > 1:
        at = np.full((lons.size, lats.size), -1)
        at[column, row] = np.arange(point_lon.size)
        (i, east), (j, north) = _cell(lons, lon), _cell(lats, lat)
        corners = np.column_stack([at[i, j], at[i + 1, j], at[i, j + 1], at[i + 1, j + 1]])
        shares = np.column_stack([u * v for v in (1 - north, north) for u in (1 - east, east)])
        inside = ((corners >= 0) & (shares >= 0)).all(axis=1)
        order = np.argsort(-shares[inside], axis=1, kind="stable")
        points[inside] = np.take_along_axis(corners[inside], order, axis=1)
        weights[inside] = np.take_along_axis(shares[inside], order, axis=1)
    # A gap at a point without weight must not spoil the sum.
    return np.where(weights > 0, points, points[:, :1]), weights, distance * _EARTH_RADIUS_KM


def _cell(nodes: Floats, at: Floats) -> tuple[NDArray[np.intp], Floats]:
    """NaN across a gap in the grid."""
    below = np.clip(np.searchsorted(nodes, at, side="right") - 1, 0, nodes.size - 2)
    steps = np.diff(nodes)
    return below, (at - nodes[below]) / np.where(steps < 1.5 * steps.min(), steps, np.nan)[below]


def _on_sphere(lon: Floats, lat: Floats) -> Floats:
    east, north = np.radians(lon), np.radians(lat)
    return np.column_stack([np.cos(east) * np.cos(north), np.sin(east) * np.cos(north), np.sin(north)])
