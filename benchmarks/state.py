"""A whole state: scaling, the full run with germany-2026, reuse, and a map window.

    PGWIND_SAMPLES=FOLDER python benchmarks/state.py [COPIES]

The land is the real Bayreuth sample, repeated COPIES x COPIES times (default 22: 34,848 km²), with a
synthetic wind field. Commands are timed as whole processes, with numba's kernels compiled already.
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyogrio.raw
import shapely
from landscape import SOUTH, WEST, extent, load_landscape, scratch_database, ten_rules
from measure import forget_results, pgwind, server_memory

from pgwind.analysis.scenario_rows import store_scenario
from pgwind.etl.regions import load_regions
from pgwind.etl.vector import load_vector

SMALL = 6
SCENARIO = """
name = "{region}"
extends = "germany-2026"
region = "{region}"
[rules.nests]
class = "nest"
distance_m = 500
"""


def write_layer(path, geometries, **fields):
    columns = [np.array(values, object) for values in fields.values()]
    kind = geometries[0].geom_type
    pyogrio.raw.write(
        path, shapely.to_wkb(geometries), columns, list(fields), geometry_type=kind, crs="EPSG:25832"
    )
    return path


def load_nests(database, folder, east_m):
    nests = [shapely.Point(WEST + east_m, SOUTH + north_m) for north_m in range(1000, 8000, 1500)]
    path = write_layer(folder / f"nests-{east_m}.gpkg", nests)
    load_vector(database, path, "nest", name="nests", covers="land")


def scaling(database, large):
    runs = []
    for region in ("small", "large"):
        with database.connect() as connection:
            store_scenario(connection, ten_rules(region=region))
        forget_results(database)
        runs.append(pgwind(database, "run", "ten-rules", "--until", "areas", "--json"))
        run = runs[-1]
        print(
            f"Areas, {run.result['studied_ha'] / 100:,.0f} km²: {run.seconds:.1f} s, client {run.peak_mb:.0f} MB"
        )
    size = (large / SMALL) ** 2
    print(
        f"  {size:.1f} times the size takes {runs[1].seconds / runs[0].seconds:.1f} times as long (target: 12)"
    )


def report(label, run):
    steps = run.result["steps"]
    redone = sorted(
        (name for name in steps if not steps[name]["is_reused"]), key=lambda name: -steps[name]["seconds"]
    )
    print(f"{label}: {run.seconds:.1f} s, client {run.peak_mb:.0f} MB")
    print(f"  {steps['areas']['tiles_computed']:,} of {steps['areas']['tiles']:,} tiles computed;", end=" ")
    print(", ".join(f"{name} {steps[name]['seconds']:.1f} s" for name in redone))


def query_ms(database, query, parameters):
    with database.connect() as connection:
        started = time.perf_counter()
        connection.execute(query, parameters).fetchall()
        return 1000 * (time.perf_counter() - started)


def full_run(database, folder):
    for region in ("m0", "land"):  # the first compiles the kernels
        path = folder / f"{region}.toml"
        path.write_text(SCENARIO.format(region=region))
        forget_results(database)
        with server_memory(database) as server_mb:
            run = pgwind(database, "run", path, "--json")
    totals = run.result
    report(f"germany-2026, {totals['studied_ha'] / 100:,.0f} km² (target: 300 s, 4,096 MB)", run)
    print(f"  server {server_mb[0]:.0f} MB; {totals['area_ha']:,.0f} ha, {totals['turbines']:,} turbines")

    unchanged_s = statistics.median(pgwind(database, "run", path).seconds for _ in range(5))
    print(f"Nothing changed: {unchanged_s:.2f} s (target: 1)")
    with database.connect() as connection:
        connection.execute(
            "UPDATE pgwind.rule SET distance_m = 1200 WHERE scenario = 'land' AND name = 'nests'"
        )
    query = (
        "SELECT geom FROM pgwind.eligible_land WHERE scenario = 'land' AND tile && ST_GeomFromWKB(%s, 25832)"
    )
    print(
        f"Live view after an edit, window of 9 x 8 km: {query_ms(database, query, (extent(1, 1).wkb,)):.0f} ms"
    )
    report("One rule edited", pgwind(database, "run", "land", "--json"))
    load_nests(database, folder, 6000)
    report("One local dataset replaced", pgwind(database, "run", "land", "--json"))


def main():
    copies = int(sys.argv[1]) if len(sys.argv) > 1 else 22
    large = min(copies, 19)
    with scratch_database() as database, tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        print(
            f"--help: {statistics.median(pgwind(database, '--help').seconds for _ in range(5)):.2f} s (target: 0.4)"
        )
        load_landscape(database, copies, copies)
        parts = write_layer(
            folder / "parts.gpkg", [extent(SMALL, SMALL), extent(large, large)], key=["small", "large"]
        )
        load_regions(database, parts, key_field="key", name_field="key")
        load_nests(database, folder, 3000)
        scaling(database, large)
        full_run(database, folder)


if __name__ == "__main__":
    main()
