"""Turbine counts and times of the placement methods, and how the time grows with the land.

python benchmarks/placement.py [methods] [effort] [copies] [connected] [state] [--jobs N]

`methods` (the default), `effort` and `copies` need aachen_open_land.gpkg under PGWIND_SAMPLES/benchmarks.
Times are warm, and are also given relative to `scan`, the row scan that GLAES uses, in the same run.
"""

import argparse
import os
import resource
import time
from pathlib import Path

import numpy as np
import pyogrio
import shapely

from pgwind.model.placement import Area, Options, place

ZONES = {"500 m circle": (500, 500, 0), "1088 x 544 m ellipse": (1088, 544, 45)}
METHODS = ["scan", "lattice", "rotation-grid", "recursive-angle", "list-angle", "maxplace", "pack"]


def aachen():
    path = Path(os.environ.get("PGWIND_SAMPLES", ".")) / "benchmarks" / "aachen_open_land.gpkg"
    if not path.exists():
        raise SystemExit(f"{path} is missing. Set PGWIND_SAMPLES, or run 'connected' or 'state'.")
    return shapely.from_wkb(pyogrio.raw.read(path)[2])


def on(polygons, zone):
    return [Area(k, polygon, *zone) for k, polygon in enumerate(polygons)]


def measure(label, areas, options, jobs, scan_s=None):
    place(on([shapely.box(0, 0, 1500, 1500)], (500, 500, 0)), Options(options.method, effort=1))
    wall, cpu = time.perf_counter(), time.process_time()
    count = len(place(areas, options, jobs=jobs))
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    ratio = f" {cpu / scan_s:6.1f} x scan" if scan_s else ""
    times = f"{wall:7.2f} s wall {cpu:7.2f} s CPU{ratio}"
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    print(f"{label:46} {count:7} turbines {times}, peak so far {peak_mb} MB", flush=True)
    return cpu


def methods(jobs):
    for name, zone in ZONES.items():
        areas, scan_s = on(aachen(), zone), None
        for method in METHODS:
            cpu = measure(f"{name}, {method}", areas, Options(method), jobs, scan_s)
            scan_s = scan_s or cpu


def effort(jobs):
    for name, zone in ZONES.items():
        for steps in (1, 20, 200):
            measure(f"{name}, effort {steps}", on(aachen(), zone), Options(effort=steps), jobs)


def copies(jobs):
    land = aachen()
    for count in (1, 10, 100):
        shifts = [np.array([40_000 * (k % 10), 60_000 * (k // 10)]) for k in range(count)]
        polygons = np.concatenate([shapely.transform(land, shift.__add__) for shift in shifts])
        measure(f"{count} x Aachen, circle", on(polygons, ZONES["500 m circle"]), Options(), jobs)


def connected(jobs):
    for area_km2 in (100, 1000):
        angle = np.linspace(0, 2 * np.pi, 4000, endpoint=False)
        radius = 1 + 0.2 * np.sin(5 * angle) + 0.05 * np.sin(23 * angle)
        outline = np.column_stack((radius * np.cos(angle), radius * np.sin(angle)))
        land = shapely.Polygon(outline * np.sqrt(area_km2 * 1e6 / shapely.Polygon(outline).area))
        for method in ("maxplace", "pack"):
            measure(f"one area of {area_km2} km², {method}", on([land], (500, 500, 0)), Options(method), jobs)


def synthetic_county(seed, side_m=18_700):
    """What is left of 350 km² between dwellings and roads, with farm tracks cut out for the towers."""
    rng = np.random.default_rng(seed)

    def lines(count, length_m):
        steps = rng.normal(0, length_m / 12, (count, 8, 2)) + rng.normal(0, length_m / 8, (count, 1, 2))
        return shapely.linestrings(rng.uniform(0, side_m, (count, 1, 2)) + steps.cumsum(axis=1))

    dwellings = shapely.points(rng.uniform(-600, side_m + 600, (1150, 2)))
    taken = [
        *shapely.buffer(dwellings, 600, quad_segs=36),
        *shapely.buffer(lines(90, 3000), 40, quad_segs=36),
    ]
    polygons = shapely.get_parts(shapely.box(0, 0, side_m, side_m) - shapely.union_all(taken))
    tracks = shapely.union_all(shapely.buffer(lines(500, 900), 5, quad_segs=36))
    return polygons, shapely.difference(polygons, tracks)


def state(jobs, counties=100):
    kinds = [synthetic_county(seed) for seed in range(4)]
    areas = []
    for k in range(counties):
        shift = np.array([300_000 + 18_750 * (k % 10), 5_500_000 + 18_750 * (k // 10)])
        for outer, land in zip(*(shapely.transform(g, shift.__add__) for g in kinds[k % 4]), strict=True):
            areas.append(Area(len(areas), land, 850, 510, 240 + k / 100, 85, outer))
    area_km2 = sum(area.outer_land.area for area in areas) / 1e6
    measure(f"synthetic state, {len(areas)} areas, {area_km2:.0f} km²", areas, Options(), jobs)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (methods, effort, copies, connected, state)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    arguments = parser.parse_args()
    for name in arguments.parts or ["methods"]:
        parts[name](arguments.jobs)
