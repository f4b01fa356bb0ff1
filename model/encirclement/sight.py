"""Who looks, and which turbines they see."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray
from scipy.spatial import KDTree

from pgwind.model.encirclement import kernels
from pgwind.model.placement.kernel import Floats, Ints


@dataclass(frozen=True)
class Terrain:
    """Ground heights in m, NaN where unknown. `locate` turns x and y into fractional column and row."""

    ground_m: NDArray[np.float32]
    cell_m: float
    locate: Callable[[Floats, Floats], tuple[Floats, Floats]]

    def points(self, xy: Floats, height_m: ArrayLike) -> Floats:
        """Rows for the kernels. Without a height above sea level, a point is never hidden."""
        column, row = self.locate(xy[:, 0], xy[:, 1])
        rows, columns = self.ground_m.shape
        inside = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
        ground_m = np.full(len(xy), np.nan)
        ground_m[inside] = self.ground_m[row[inside].astype(int), column[inside].astype(int)]
        return np.column_stack((xy, ground_m + np.asarray(height_m), column, row))


NO_TERRAIN = Terrain(np.empty((0, 0), np.float32), 1.0, lambda x, y: (x, y))


def outline_observers(settlements: NDArray[Any], spacing_m: float) -> tuple[Floats, Ints]:
    """Points along the outer ring of each part, and the index of each point's settlement.

    A walk starts at the westernmost vertex and runs clockwise, however the ring was drawn.
    """
    parts, owner = shapely.get_parts(shapely.normalize(settlements), return_index=True)
    paths = np.where(shapely.get_dimensions(parts) == 2, shapely.get_exterior_ring(parts), parts)
    walks = [np.empty((0, 2))]
    for path in paths:
        xy = shapely.get_coordinates(path)
        along_m = np.append(0, np.hypot(*np.diff(xy, axis=0).T).cumsum())
        stops_m = np.arange(0, max(along_m[-1] - 1e-6, 1e-6), spacing_m)
        walks.append(np.column_stack([np.interp(stops_m, along_m, axis) for axis in xy.T]))
    return np.concatenate(walks), np.repeat(owner, [len(walk) for walk in walks[1:]])


def centre_observers(settlements: NDArray[Any]) -> tuple[Floats, Ints]:
    return shapely.get_coordinates(shapely.centroid(settlements), return_index=True)  # type: ignore[no-any-return]


def pairs_within(observers: Floats, turbines: Floats, radius_m: float) -> Ints:
    """Rows of an observer's index and that of a turbine within the radius."""
    near = KDTree(observers).sparse_distance_matrix(KDTree(turbines), radius_m, output_type="ndarray")
    return np.column_stack((near["i"], near["j"])).astype(np.int64)


def bearings_of(terrain: Terrain, eyes: Floats, hubs: Floats, pairs: Ints) -> Floats:
    """For each pair of rows from `Terrain.points`, the bearing; NaN if the terrain hides the hub."""
    bearings = np.full(len(pairs), np.nan)
    kernels.sight(terrain.ground_m, float(terrain.cell_m), eyes, hubs, pairs, bearings)
    return bearings
