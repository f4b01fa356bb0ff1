"""Ripley's L as a measure of how clustered polygons are."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial import KDTree

SCALES_M = np.arange(100.0, 4001, 100)


def clustering_m(xy: ArrayLike, area_m2: float, scales_m: ArrayLike = SCALES_M) -> NDArray[np.float64]:
    """L(r) - r without edge correction: above 0 is clustered, below 0 even. NaN for under two points."""
    points, radii_m = np.asarray(xy, float).reshape(-1, 2), np.asarray(scales_m, float)
    count = len(points)
    if count < 2:
        return np.full(len(radii_m), np.nan)
    tree = KDTree(points)
    pairs = tree.count_neighbors(tree, radii_m) - count
    return np.asarray(np.sqrt(area_m2 * pairs / (np.pi * count * (count - 1))) - radii_m)
