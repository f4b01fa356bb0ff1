"""A large input for benchmarks: the real Bayreuth sample, clipped to 9 x 8 km and repeated.

with scratch_database() as database:
    load_landscape(database, 6, 6)      # 2,592 km², as the region "land"
    run_scenario(database, ten_rules())
"""

import os
import shutil
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import rasterio
import shapely

from pgwind.analysis.validation import validated
from pgwind.db.cluster import Cluster
from pgwind.db.connection import Database
from pgwind.etl.dataset import drop_dataset, loading
from pgwind.etl.features import Label, writing_features
from pgwind.etl.osm import load_osm
from pgwind.etl.wind import load_wind
from pgwind.install import init

CLIP = (677_700, 5_538_800, 686_700, 5_546_800)
WIDTH_M, HEIGHT_M = 9000, 8000
WEST, SOUTH = 420_000, 5_500_000

# Widths are left out, so that a peer that knows none does the same work.
TEN_RULES = {
    "settlements": (["settlement.residential", "settlement.mixed", "settlement.special"], 800),
    "houses": (["building.dwelling", "building.unknown"], 500),
    "industry": (["settlement.industry"], 300),
    "power-lines": (["power.line", "power.minor_line"], 150),
    "railways": (["rail.main"], 120),
    "motorways": (["road.motorway"], 90),
    "main-roads": (["road.federal", "road.state", "road.district"], 50),
    "water": (["water.lake", "water.river", "water.stream"], 10),
    "local-roads": (["road.municipal", "road.other"], 4),
    "tracks": (["road.track"], 1.5),
}


def sample(relative_path):
    folder = os.environ.get("PGWIND_SAMPLES")
    if not folder or not (Path(folder) / relative_path).exists():
        sys.exit(
            f"This benchmark needs real data: set PGWIND_SAMPLES to the folder that holds {relative_path}."
        )
    return Path(folder) / relative_path


@contextmanager
def scratch_database():
    """An initialised database in a temporary cluster with the usual tuning."""
    home = Path(tempfile.mkdtemp(prefix="pgwind-bench-"))
    home.chmod(0o711)  # under root, the server runs as another user
    cluster = Cluster(home)
    try:
        cluster.start()
        database = Database(cluster.url())
        init(database)
        yield database
    finally:
        cluster.stop("immediate")
        shutil.rmtree(home)


def ten_rules(name="ten-rules", **keys):
    rules = {
        rule: {"class": classes, "distance_m": distance_m, "width_m": 0}
        for rule, (classes, distance_m) in TEN_RULES.items()
    }
    turbine = {"type": "E-115/3000", "hub_height_m": 149}
    return validated({"name": name, "region": "land", "turbine": turbine, "rules": rules} | keys, name)


def extent(columns, rows):
    return shapely.box(WEST, SOUTH, WEST + columns * WIDTH_M, SOUTH + rows * HEIGHT_M)


def load_landscape(database, columns, rows):
    """Load the features, the region "land", a municipality for each copy, and a synthetic wind field."""
    source = sample("bayreuth/north-bayreuth.osm.pbf")
    load_osm(database, [source], name="sample")
    with database.connect() as connection:
        classes = [name for (name,) in connection.execute("SELECT class FROM pgwind.feature_class")]
        found = connection.execute(
            """SELECT class AS name, source_id, attributes, width_m,
                      ST_AsBinary(ST_CollectionExtract(ST_Intersection(geom, box), ST_Dimension(geom) + 1)) AS wkb
               FROM pgwind.feature, ST_MakeEnvelope(%s, %s, %s, %s, 25832) AS box
               WHERE ST_Intersects(geom, box) ORDER BY id""",
            CLIP,
        ).fetchall()
    drop_dataset(database, "sample")

    geometries = shapely.from_wkb([row.wkb for row in found])
    is_single = shapely.get_num_geometries(geometries) == 1
    geometries[is_single] = shapely.get_geometry(geometries[is_single], 0)
    labels = [Label({row.name: row.width_m}, row.attributes) for row in found]
    corners = [(WEST + i * WIDTH_M, SOUTH + j * HEIGHT_M) for i in range(columns) for j in range(rows)]
    options = {"repeated": [columns, rows]}
    with loading(database, "osm", [source], "repeated", options) as load, writing_features(load) as writer:
        writer.serve(classes)
        writer.coverage = extent(columns, rows)
        for copy, corner in enumerate(corners):
            shift = np.subtract(corner, CLIP[:2])
            moved = shapely.transform(geometries, lambda xy, shift=shift: xy + shift)
            writer.write(moved, [f"{copy}/{row.source_id}" for row in found], labels)

    regions = [("land", "state", extent(columns, rows))]
    regions += [
        (f"m{i}", "municipality", shapely.box(x, y, x + WIDTH_M, y + HEIGHT_M))
        for i, (x, y) in enumerate(corners)
    ]
    with loading(database, "regions", [source], "regions", options) as load:
        load.connection.cursor().executemany(
            """INSERT INTO pgwind_core.region (dataset_id, key, name, level, geom)
               VALUES (%s, %s, %s, %s, ST_Multi(ST_GeomFromWKB(%s, 25832)))""",
            [(load.dataset_id, key, key, level, box.wkb) for key, level, box in regions],
        )
    _load_wind(database, extent(columns, rows).buffer(1000).bounds)


def _load_wind(database, bounds, cell_m=250):
    west, south, east, north = bounds
    y, x = np.mgrid[north:south:-cell_m, west:east:cell_m]
    speed_ms = 6.2 + 0.6 * np.sin(x / 3100) * np.cos(y / 4300)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "synthetic-wind.tif"
        transform = rasterio.Affine(cell_m, 0, west, 0, -cell_m, north)
        with rasterio.open(
            path, "w", "GTiff", *speed_ms.shape[::-1], 1, "EPSG:25832", transform, "float32"
        ) as file:
            file.write(speed_ms.astype("float32"), 1)
        load_wind(database, path, height_m=100)
