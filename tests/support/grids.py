"""Write synthetic raster files."""

import numpy as np
import rasterio
from rasterio.transform import Affine

from support.rows import X0, Y0


def north_up(cell, west=X0, north=Y0):
    return Affine(cell, 0, west, 0, -cell, north)


def write_grid(path, values, transform=None, crs="EPSG:25832", *, driver="GTiff", dtype=None, **profile):
    """One band; by default cells of 100 m whose north-west corner is (X0, Y0)."""
    values = np.asarray(values)
    values = values.astype(dtype or ("float32" if values.dtype.kind == "f" else "int16"))
    height, width = values.shape
    place = {"transform": transform or north_up(100), "crs": crs}
    with rasterio.open(path, "w", driver, width, height, 1, dtype=values.dtype, **place, **profile) as file:
        file.write(values, 1)
    return path


def centres(transform, shape):
    """x and y of every cell's centre, row by row."""
    rows, columns = np.indices(shape)
    return transform @ (columns.ravel() + 0.5, rows.ravel() + 0.5)
