"""RotationGrid (Masurowski 2016, section 2.3.2.3): the best of many turned and shifted square grids."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import shapely

from pgwind.model.placement.kernel import Floats, Ints, kernel
from pgwind.model.placement.problem import Options
from pgwind.model.placement.site import Ground, Site, may_stand
from pgwind.model.placement.spacing import RIM, Stand, blocker, pop_to, push, zone_axes

TIES = 4  # of the fullest grids, so many compete on spill


@lru_cache
def _trials(count: int, step_deg: float, seed: int) -> Floats:
    """Each trial has the next of the angles from 0 to 90 degrees and a random shift."""
    angles = np.radians(np.arange(0, 90 + 1e-9, step_deg))
    shifts = np.random.default_rng(seed).random((count, 2))
    return np.column_stack((angles[np.arange(count) % len(angles)], shifts))


def fullest_grids(site: Site, options: Options, triangular: bool = False) -> Iterator[Floats]:
    trials = _trials(options.grid_trials, options.angle_step_deg, options.seed)
    counts = lay_grids(site, trials, triangular)
    site.take()
    for k in np.flatnonzero(counts == counts.max())[:TIES]:
        lay_grids(site, trials[k : k + 1], triangular)
        yield site.take()


def lay_grids(site: Site, trials: Floats, triangular: bool = False) -> Ints:
    """Count the towers for each row of angle and shift (in cells). The last grid stays on the site.

    The triangular grid is not part of MAXPLACE. It is the densest there is, and `pack` starts from it.
    """
    area = site.area
    # For an ellipse, the land is squeezed along the wind until the zone is a circle.
    axes = np.eye(2) if area.along_m == area.across_m else zone_axes(area) / area.across_m
    origin = shapely.bounds(area.land)[:2]
    hull = (shapely.get_coordinates(area.land.convex_hull) - origin) @ np.linalg.inv(axes)
    if triangular:
        pitch = area.across_m * RIM
        sizes = (-pitch, pitch, pitch, pitch / 2)
    else:
        cell = float(area.diameter_m or area.across_m)
        sizes = (area.diameter_m / 2, cell, cell * math.ceil(area.across_m / cell - 1e-9) * RIM, 0.0)
    counts = np.empty(len(trials), np.int64)
    _lay(site.ground, site.stand, np.vstack((axes, origin)), hull, sizes, trials, counts)
    return counts


@kernel
def _lay(
    ground: Ground,
    stand: Stand,
    frame: Floats,
    hull: Floats,
    sizes: tuple[float, float, float, float],
    trials: Floats,
    counts: Ints,
) -> None:
    inset, cell, pitch, stagger = sizes
    column_pitch = math.sqrt(pitch**2 - stagger**2)
    before = stand.size[0]
    for trial in range(len(trials)):
        pop_to(stand, before)
        cos, sin = math.cos(trials[trial, 0]), math.sin(trials[trial, 0])
        left, right, bottom, top = math.inf, -math.inf, math.inf, -math.inf
        for k in range(len(hull)):
            u, v = hull[k, 0] * cos - hull[k, 1] * sin, hull[k, 0] * sin + hull[k, 1] * cos
            left, right, bottom, top = min(left, u), max(right, u), min(bottom, v), max(top, v)
        left, bottom = left + inset + trials[trial, 1] * cell, bottom + inset + trials[trial, 2] * cell
        for column in range(int((right - left) / column_pitch) + 1):
            for row in range(int((top - bottom) / pitch) + 1):
                u, v = left + column * column_pitch, bottom + row * pitch + column % 2 * stagger
                a, b = u * cos + v * sin, v * cos - u * sin
                x = frame[2, 0] + a * frame[0, 0] + b * frame[1, 0]
                y = frame[2, 1] + a * frame[0, 1] + b * frame[1, 1]
                if may_stand(ground, x, y) and blocker(stand, x, y) < 0:
                    push(stand, x, y)
        counts[trial] = stand.size[0] - before
