"""`pack`: start from a good layout, then insert and relax. MAXPLACE's layout is the one to beat."""

import math
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from pgwind.model.placement.groups import Group, area_by_area, split_by
from pgwind.model.placement.growth import grow, rim_offsets
from pgwind.model.placement.kernel import Floats
from pgwind.model.placement.maxplace import maxplace
from pgwind.model.placement.problem import Area, Layout, Options
from pgwind.model.placement.rotation_grid import fullest_grids
from pgwind.model.placement.site import Site
from pgwind.model.placement.starts import corner_starts
from pgwind.model.placement.tiles import Packing, Towers

WIDE = 25  # from this many times along x across, an area starts as a lattice


def pack(group: Group, options: Options, jobs: int) -> Layout:
    sites: list[Site] = []

    def baseline(site: Site) -> str:
        sites.append(site)
        return maxplace(site, options)

    first = area_by_area(group, baseline)
    if options.effort == 0 or _is_full(group, first):
        return first
    shapes, grown = [site.shape for site in sites], {site.area.id: site.placed() for site in sites}
    start = (
        area_by_area(group, partial(_start, grown, options), shapes)
        if any(map(_is_wide, group.areas))
        else first
    )
    position = {area.id: k for k, area in enumerate(group.areas)}
    towers = Towers(start.xy, np.array([position[i] for i in start.area_id.tolist()], np.int64))
    packing = Packing(group, options, towers)
    with ThreadPoolExecutor(jobs) as pool:
        for boxes in packing.tile_rounds():
            changes = list((pool.map if len(boxes) > 1 else map)(packing.improve, boxes))
            gone = np.concatenate([going for going, _ in changes])
            towers.xy = np.vstack([np.delete(towers.xy, gone, axis=0), *(new.xy for _, new in changes)])
            towers.area = np.concatenate([np.delete(towers.area, gone), *(new.area for _, new in changes)])
    if len(towers.xy) <= len(first):
        return first

    # The search worked on shrunken, stretched land. The exact tests have the last word.
    proposed = iter(split_by(towers.area, np.arange(len(towers.xy)), len(sites)))

    def confirm(site: Site) -> str:
        site.occupy(towers.xy[next(proposed)])
        return "pack"

    packed = area_by_area(group, confirm, shapes)
    return packed if len(packed) > len(first) else first


def _is_wide(area: Area) -> bool:
    return bool(area.land.area > WIDE * area.along_m * area.across_m)


def _start(grown: dict[int, Floats], options: Options, site: Site) -> str:
    """Growth leaves flaws deep inside a wide area that no window can mend, so those begin as a lattice."""
    starts = corner_starts(site)
    site.occupy(next(fullest_grids(site, options, True)) if _is_wide(site.area) else grown[site.area.id])
    grow(site, rim_offsets(site.stand.zone, options.angle_step_deg), starts, False)
    return "pack"


def _is_full(group: Group, layout: Layout) -> bool:
    """Whether the group is one area that holds a tower and is too small for any two."""
    area = group.areas[0]
    if len(group.areas) > 1 or len(layout) != 1:
        return False
    west, south, east, north = area.outer_land.bounds
    margin_m = 2 * area.rotor_radius_m
    return math.hypot(east - west - margin_m, north - south - margin_m) < min(area.along_m, area.across_m)
