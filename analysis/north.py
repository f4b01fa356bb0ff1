"""Wind directions are from true north, coordinates from grid north."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pyproj import CRS, Transformer


def true_north_deg(srid: int, x: ArrayLike, y: ArrayLike) -> NDArray[np.float64]:
    """The grid bearing of true north at each point. Add it to a true bearing to get a grid bearing."""
    crs = CRS.from_epsg(srid)
    transformer = Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True)
    east, north = np.asarray(x, float).tolist(), np.asarray(y, float).tolist()
    lon, lat = transformer.transform(east, north)
    ahead = transformer.transform(lon, np.add(lat, 1e-3).tolist(), direction="INVERSE")
    return np.asarray(np.degrees(np.arctan2(np.subtract(ahead[0], east), np.subtract(ahead[1], north))))
