"""Spill: how much of a layout's spacing zones lies outside its area and so hinders the neighbours."""

import math
from functools import lru_cache

import numpy as np

from pgwind.model.placement.kernel import Floats, kernel
from pgwind.model.placement.outline import Outline, holds
from pgwind.model.placement.site import Site
from pgwind.model.placement.spacing import Stand, cell_of, form, zone_axes


@lru_cache
def _sunflower(samples: int) -> Floats:
    """Points that share the unit disc evenly."""
    k = np.arange(samples)
    radius, angle = np.sqrt((k + 0.5) / samples), k * math.pi * (3 - math.sqrt(5))
    return np.column_stack((radius * np.cos(angle), radius * np.sin(angle)))


def spill_m2(site: Site, samples: int = 200) -> float:
    """The spill of the towers on the site, from a number of sample points in each zone."""
    area = site.area
    disc = _sunflower(samples)
    outside = _count_outside(site.ground.outer, site.stand, site.neighbours, disc, zone_axes(area))
    return outside / samples * math.pi * area.along_m * area.across_m


@kernel
def _count_outside(outline: Outline, s: Stand, first: int, disc: Floats, axes: Floats) -> int:
    outside = 0
    for own in range(first, s.size[0]):
        for k in range(len(disc)):
            x = s.towers[own, 0] + disc[k, 0] * axes[0, 0] + disc[k, 1] * axes[1, 0]
            y = s.towers[own, 1] + disc[k, 0] * axes[0, 1] + disc[k, 1] * axes[1, 1]
            if holds(outline, x, y, False):
                continue
            # Where zones overlap, the earliest tower counts the point.
            counts = True
            column, row = cell_of(s, x, y)
            for r in range(max(row - 1, 0), min(row + 2, s.rows)):
                for c in range(max(column - 1, 0), min(column + 2, s.columns)):
                    t = s.top[r * s.columns + c]
                    while t >= first and counts:
                        dx, dy = x - s.towers[t, 0], y - s.towers[t, 1]
                        counts = t >= own or form(s.zone[0], s.zone[1], s.zone[2], dx, dy) >= 1
                        t = s.below[t]
            outside += counts
    return outside
