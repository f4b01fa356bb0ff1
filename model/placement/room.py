"""The room that `pack` moves towers in: the land shrunk by the rotor, and the way back into it.

Lengths are in spacings here: the land is stretched so that the usual zone is a circle of radius 1.
"""

import math
from typing import NamedTuple

import numpy as np
import shapely

from pgwind.model.placement.kernel import Floats, Ints, helper, kernel
from pgwind.model.placement.outline import CENTRE_INSIDE, Outline, crosses, foot, outline_of
from pgwind.model.placement.problem import Area

SLACK_M = 0.05  # a tower this far outside the room still stands on the land
DETAIL_M = 0.1
BAND = 0.2  # the way back is known up to this far outside
CELL = 0.1
SPOT_STEP = 0.1  # along edges; inside the room, every third cell in each direction is a spot


class Room(NamedTuple):
    outline: Outline
    last: Ints  # per cell, the end of its list once only edges that can be the nearest are left
    edge_area: Ints
    cell_area: Ints


def rooms_of(areas: list[Area]) -> list[shapely.Geometry]:
    """Where towers may stand, erring a little on the safe side."""

    def exact(land: shapely.Geometry) -> shapely.Geometry:
        # A precision grid would alter the buffers, and it does not survive the way to another worker.
        return shapely.set_precision(land, 0) if shapely.get_precision(land) else land

    def shrunk(land: shapely.Geometry, by_m: float) -> shapely.Geometry:
        # The chords of a buffer's arcs fall short by up to 0.3 %.
        corners = "round" if by_m else "mitre"
        return shapely.buffer(land, -(by_m * 1.003 + SLACK_M * 1.2), quad_segs=16, join_style=corners)

    rooms = []
    for area in areas:
        if area.rotor_radius_m == 0:
            rooms.append(shrunk(exact(area.land), 0))
            continue
        room = shrunk(shapely.simplify(exact(area.outer_land), DETAIL_M), area.rotor_radius_m + DETAIL_M)
        if area.rotor_land is not None and not room.is_empty:
            room = shrunk(room & exact(area.land), 0)
        rooms.append(room)
    return rooms


def room_of(edges: Floats, edge_area: Ints) -> Room:
    outline = outline_of(edges, BAND, CELL)
    cells = len(outline.flags)
    room = Room(outline, np.empty(cells, np.int64), edge_area, np.zeros(cells, np.int64))
    _prune(room)
    return room


def room_spots(room: Room) -> tuple[Floats, Ints]:
    """Points to try towers on, dense along the edges, where most is to be won; and the area of each."""
    o = room.outline
    start, vector = o.edges[:, :2], o.edges[:, 2:] - o.edges[:, :2]
    length = np.hypot(vector[:, 0], vector[:, 1])
    before = np.cumsum(length) - length
    # However small a ring is, its first point is a spot.
    opens_ring = np.concatenate(([True], (start[1:] != o.edges[:-1, 2:]).any(axis=1)))
    way = np.concatenate((before[opens_ring], np.arange(SPOT_STEP, length.sum(), SPOT_STEP)))
    edge = np.searchsorted(before, way, "right") - 1
    on_edges = start[edge] + vector[edge] * ((way - before[edge]) / length[edge])[:, None]
    row, column = np.nonzero(o.flags.reshape(o.rows, o.columns)[::3, ::3] & CENTRE_INSIDE)
    inside = np.column_stack((o.west + (3 * column + 0.5) * o.cell, o.south + (3 * row + 0.5) * o.cell))
    areas = np.concatenate((room.edge_area[edge], room.cell_area[3 * (row * o.columns + column)]))
    return np.vstack((on_edges, inside)), areas


@kernel
def _prune(room: Room) -> None:
    o = room.outline
    for c in range(len(o.flags)):
        x, y = o.west + (c % o.columns + 0.5) * o.cell, o.south + (c // o.columns + 0.5) * o.cell
        least = math.inf
        room.cell_area[c] = room.cell_area[max(c - 1, 0)]
        for k in range(o.first[c], o.first[c + 1]):
            dx, dy = foot(o.edges, o.listed[k], x, y)
            if dx * dx + dy * dy < least:
                least, room.cell_area[c] = dx * dx + dy * dy, room.edge_area[o.listed[k]]
        room.last[c] = o.first[c]
        if o.flags[c] & CENTRE_INSIDE and least > 0.51 * o.cell**2:
            continue
        limit = (math.sqrt(least) + 1.42 * o.cell) ** 2
        for k in range(o.first[c], o.first[c + 1]):
            dx, dy = foot(o.edges, o.listed[k], x, y)
            if dx * dx + dy * dy <= limit:
                o.listed[room.last[c]] = o.listed[k]
                room.last[c] += 1


@helper
def way_back(room: Room, x: float, y: float) -> tuple[float, float, int]:
    """The vector to the nearest point of the room, zero inside it, and the area there (-1: lost)."""
    o = room.outline
    u, v = (x - o.west) / o.cell, (y - o.south) / o.cell
    column, row = min(max(int(u), 0), o.columns - 1), min(max(int(v), 0), o.rows - 1)
    c = row * o.columns + column
    inside = (o.flags[c] & CENTRE_INSIDE) != 0
    if o.first[c] == room.last[c]:
        return 0.0, 0.0, room.cell_area[c] if inside else -1
    cx, cy = o.west + (column + 0.5) * o.cell - x, o.south + (row + 0.5) * o.cell - y
    least, back_x, back_y, nearest = math.inf, 0.0, 0.0, 0
    for k in range(o.first[c], room.last[c]):
        e = o.listed[k]
        inside ^= crosses(o.edges, e, x, y, cx, cy)
        dx, dy = foot(o.edges, e, x, y)
        if dx * dx + dy * dy < least:
            least, back_x, back_y, nearest = dx * dx + dy * dy, dx, dy, e
    if inside:
        return 0.0, 0.0, room.edge_area[nearest]
    return back_x, back_y, room.edge_area[nearest]
