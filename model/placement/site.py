"""One area made ready for the kernels: its outlines and the towers around it."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from pgwind.model.placement.kernel import Floats, Ints, Mask, helper, kernel
from pgwind.model.placement.outline import Outline, holds, outline_of, ring_edges
from pgwind.model.placement.problem import Area
from pgwind.model.placement.spacing import Stand, blocker, empty_stand, pop_to, push, reach_of, zone_of


class Ground(NamedTuple):
    outer: Outline  # keeps the rotor in
    inner: Outline  # keeps the tower off tracks and ditches
    has_inner: bool


@helper
def may_stand(ground: Ground, x: float, y: float) -> bool:
    return holds(ground.outer, x, y, True) and (not ground.has_inner or holds(ground.inner, x, y, True))


def most_towers(area: Area) -> int:
    """An upper bound: zones of half the size do not overlap and lie in the land widened by as much."""
    half = area.reach_m / 2
    parts = shapely.get_num_geometries(area.land)
    widened = area.land.area + area.land.length * half + parts * math.pi * half**2
    return int(widened / (math.pi * area.along_m * area.across_m / 4)) + 1


class Shape(NamedTuple):
    ground: Ground
    outer_rings: Ints  # the ring of each edge
    inner_rings: Ints


def shape_of(area: Area) -> Shape:
    edges, outer_rings = ring_edges(area.outer_land)
    outer = outline_of(edges, area.rotor_radius_m)
    if area.rotor_land is None:
        return Shape(Ground(outer, outer, False), outer_rings, outer_rings)
    edges, inner_rings = ring_edges(area.land)
    return Shape(Ground(outer, outline_of(edges, 0.0), True), outer_rings, inner_rings)


class Site:
    """An area with the towers that constrain it. Those come first in `stand`, then its own."""

    def __init__(self, area: Area, neighbours: Floats, shape: Shape | None = None) -> None:
        self.area = area
        self.shape = shape or shape_of(area)
        self.ground = self.shape.ground
        self.bounds: Floats = shapely.bounds(area.land)
        self.neighbours = len(neighbours)
        reach_m = float(reach_of(neighbours).max(initial=area.reach_m))
        self.stand = empty_stand(self.bounds, zone_of(area), reach_m, self.neighbours + most_towers(area))
        admit(self.stand, np.ascontiguousarray(neighbours))

    def placed(self) -> Floats:
        return self.stand.towers[self.neighbours : self.stand.size[0], :2].copy()

    def allows(self, xs: Floats, ys: Floats) -> Mask:
        """For a grid of points, a row for each y, whether the land allows a tower there."""
        allowed = np.empty((len(ys), len(xs)), np.bool_)
        _allows(self.ground, xs, ys, allowed)
        return allowed

    def take(self) -> Floats:
        """Remove the site's own towers and return them."""
        placed = self.placed()
        _clear(self.stand, self.neighbours)
        return placed

    def occupy(self, xy: Floats) -> None:
        """Put a tower on each of the points in turn, if it may stand there."""
        _occupy(self.ground, self.stand, np.ascontiguousarray(xy))


@kernel
def admit(stand: Stand, towers: Floats) -> None:
    for t in range(len(towers)):
        push(stand, towers[t, 0], towers[t, 1])
        for k in range(2, 5):
            stand.towers[t, k] = towers[t, k]


@kernel
def _allows(ground: Ground, xs: Floats, ys: Floats, allowed: Mask) -> None:
    for row in range(len(ys)):
        for column in range(len(xs)):
            allowed[row, column] = may_stand(ground, xs[column], ys[row])


@kernel
def _clear(stand: Stand, count: int) -> None:
    pop_to(stand, count)


@kernel
def _occupy(ground: Ground, stand: Stand, xy: Floats) -> None:
    for k in range(len(xy)):
        if may_stand(ground, xy[k, 0], xy[k, 1]) and blocker(stand, xy[k, 0], xy[k, 1]) < 0:
            push(stand, xy[k, 0], xy[k, 1])
