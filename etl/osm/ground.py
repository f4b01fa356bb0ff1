"""The ground that an OSM extract describes."""

from typing import Any

import numpy as np
import shapely

from pgwind.etl.crs import Bounds, Floats, Projection, usable_degrees

_CELL_DEG = np.array([0.02, 0.0125])  # about 1.4 km each way in Germany
_GAP_CELLS = 3  # empty land up to twice as wide, such as a lake, still counts as mapped
_DENSE_FROM_OBJECTS = 5000


class Ground:
    """Collects where an extract has objects.

    The header of a state's extract gives the state's box, which takes in much of its neighbours.
    That land has no data and must not pass for free.
    """

    def __init__(self) -> None:
        self._cells: set[complex] = set()
        self._objects = 0
        self._low, self._high = np.full(2, np.nan), np.full(2, np.nan)

    def add(self, lon_lat: Floats, low: Floats, high: Floats) -> None:
        """Record some objects, each by one position and the corners of its box."""
        self._low = np.fmin.reduce(np.vstack([self._low, low]))
        self._high = np.fmax.reduce(np.vstack([self._high, high]))
        cells = np.floor(lon_lat[np.isfinite(lon_lat).all(axis=1)] / _CELL_DEG)
        self._cells.update(np.unique(cells[:, 0] + 1j * cells[:, 1]).tolist())
        self._objects += len(cells)

    def _occupied(self) -> Any:
        cells = np.sort(np.array(list(self._cells)))
        squares = shapely.union_all(shapely.box(cells.real, cells.imag, cells.real + 1, cells.imag + 1))
        closed = squares.buffer(_GAP_CELLS, join_style="mitre").buffer(-_GAP_CELLS, join_style="mitre")
        return shapely.transform(closed.union(squares).simplify(0), lambda xy: xy * _CELL_DEG)

    def polygon(self, box: Bounds | None, srid: int) -> Any:
        """The part of the header's box, or else of the objects' extent, that has data; in `srid`."""
        if box is None and not self._objects:
            return shapely.Polygon()
        ground = shapely.box(*(box or (*self._low - 1e-5, *self._high + 1e-5)))
        if self._objects >= _DENSE_FROM_OBJECTS:
            ground = ground.intersection(self._occupied())
        ground = ground.intersection(shapely.box(*usable_degrees(srid))).buffer(0)
        return shapely.make_valid(Projection.from_degrees(srid).geometry(ground)).simplify(0.01)
