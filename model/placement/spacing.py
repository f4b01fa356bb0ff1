"""Spacing zones, and a grid of the towers that stand so far.

A tower is a row (x, y, xx, xy, yy). Another tower at the offset (dx, dy) is inside its zone when
q = xx dx² + 2 xy dx dy + yy dy² is below 1.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pgwind.model.placement.kernel import Floats, Ints, helper
from pgwind.model.placement.problem import Area, Existing

# Towers are set a few micrometres beyond a zone's rim and accepted from a tenth of that, so that
# rounding neither rejects them at random nor lets a spacing come out short in SQL.
RIM = 1 + 1e-8
MIN_Q = 1 + 2e-9


def zone_form(along_m: ArrayLike, across_m: ArrayLike, direction_deg: ArrayLike) -> Floats:
    """The coefficients xx, xy, yy of q, along the last axis."""
    bearing = np.radians(direction_deg)
    east, north = np.sin(bearing), np.cos(bearing)
    along, across = np.asarray(along_m, float) ** -2, np.asarray(across_m, float) ** -2
    excess = along - across
    return np.array([across + excess * east * east, excess * east * north, across + excess * north * north]).T


def zone_of(area: Area) -> Floats:
    return zone_form(area.along_m, area.across_m, area.direction_deg)


def zone_axes(area: Area) -> Floats:
    """The zone's semi-axes as rows: across the wind, then towards it. They map a unit circle onto it."""
    east, north = math.sin(math.radians(area.direction_deg)), math.cos(math.radians(area.direction_deg))
    return np.array(
        [[north * area.across_m, -east * area.across_m], [east * area.along_m, north * area.along_m]]
    )


def towers_at(xy: Floats, zone: Floats) -> Floats:
    towers = np.empty((len(xy), 5))
    towers[:, :2], towers[:, 2:] = xy, zone
    return towers


def existing_towers(existing: Existing) -> Floats:
    zone = zone_form(existing.along_m, existing.across_m, existing.direction_deg)
    return towers_at(np.asarray(existing.xy, float).reshape(-1, 2), zone)


def reach_of(towers: Floats) -> Floats:
    """The long semi-axis of each tower's zone."""
    xx, xy, yy = towers[:, 2], towers[:, 3], towers[:, 4]
    reach: Floats = ((xx + yy) / 2 - np.hypot((xx - yy) / 2, xy)) ** -0.5
    return reach


class Stand(NamedTuple):
    """Towers in a grid. They are added and removed like a stack."""

    towers: Floats
    zone: Floats  # of the towers that are added
    size: Ints  # one element: the number of towers
    top: Ints  # per cell, the last tower added, or -1
    below: Ints  # per tower, the one added to its cell before
    west: float
    south: float
    cell: float  # at least the longest reach of any zone
    columns: int
    rows: int


def empty_stand(bounds: Floats, zone: Floats, reach_m: float, capacity: int) -> Stand:
    west, south, east, north = (float(side) for side in bounds)
    cell = max(reach_m * 1.001, math.sqrt((east - west) * (north - south) / (16 * capacity)))
    columns, rows = int((east - west) / cell) + 1, int((north - south) / cell) + 1
    top, below = np.full(columns * rows, -1, np.int64), np.empty(capacity, np.int64)
    count = np.zeros(1, np.int64)
    return Stand(np.empty((capacity, 5)), zone, count, top, below, west, south, cell, columns, rows)


@helper
def cell_of(s: Stand, x: float, y: float) -> tuple[int, int]:
    """Column and row. Points beyond the grid belong to its border cells."""
    column, row = int((x - s.west) / s.cell), int((y - s.south) / s.cell)
    return min(max(column, 0), s.columns - 1), min(max(row, 0), s.rows - 1)


@helper
def push(s: Stand, x: float, y: float) -> None:
    n = s.size[0]
    s.towers[n, 0], s.towers[n, 1] = x, y
    s.towers[n, 2], s.towers[n, 3], s.towers[n, 4] = s.zone[0], s.zone[1], s.zone[2]
    column, row = cell_of(s, x, y)
    s.below[n] = s.top[row * s.columns + column]
    s.top[row * s.columns + column] = n
    s.size[0] = n + 1


@helper
def pop_to(s: Stand, count: int) -> None:
    for n in range(s.size[0] - 1, count - 1, -1):
        column, row = cell_of(s, s.towers[n, 0], s.towers[n, 1])
        s.top[row * s.columns + column] = s.below[n]
    s.size[0] = count


@helper
def form(xx: float, xy: float, yy: float, dx: float, dy: float) -> float:
    return xx * dx * dx + 2 * xy * dx * dy + yy * dy * dy


@helper
def too_close(s: Stand, t: int, x: float, y: float) -> bool:
    """Whether a new tower would stand in the zone of tower t, or t in the new one's."""
    dx, dy = x - s.towers[t, 0], y - s.towers[t, 1]
    return (
        form(s.towers[t, 2], s.towers[t, 3], s.towers[t, 4], dx, dy) < MIN_Q
        or form(s.zone[0], s.zone[1], s.zone[2], dx, dy) < MIN_Q
    )


@helper
def blocker(s: Stand, x: float, y: float) -> int:
    """A tower that is too close to the point, or -1."""
    column, row = cell_of(s, x, y)
    for r in range(max(row - 1, 0), min(row + 2, s.rows)):
        for c in range(max(column - 1, 0), min(column + 2, s.columns)):
            t = s.top[r * s.columns + c]
            while t >= 0:
                if too_close(s, t, x, y):
                    return int(t)
                t = s.below[t]
    return -1
