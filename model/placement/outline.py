"""A polygon's edges in a grid, for exact and quick tests of where a tower may stand."""

import math
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from pgwind.model.placement.kernel import Flags, Floats, Ints, helper, kernel

# Towers are set this much further from an edge than they must be, and accepted at half of it.
# That is still more than stored areas, which are rounded to 1 mm, can stick out of their region.
EDGE_MARGIN_M = 4e-3

CENTRE_INSIDE, ALL_TOO_NEAR = 1, 2


class Outline(NamedTuple):
    edges: Floats  # x0, y0, x1, y1, with the land on the left
    first: Ints  # per cell, where its part of `listed` begins
    listed: Ints  # the edges that come within `clearance` of the cell
    flags: Flags
    west: float
    south: float
    cell: float
    columns: int
    rows: int
    clearance: float


def ring_edges(polygon: shapely.Geometry) -> tuple[Floats, Ints]:
    """Return the edges, each ring from its lowest (x, y) vertex, and the ring of each."""
    return edges_of_rings(shapely.get_rings(shapely.get_parts(shapely.reverse(shapely.normalize(polygon)))))


def edges_of_rings(rings: NDArray[np.object_]) -> tuple[Floats, Ints]:
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    edges = np.hstack((xy[:-1], xy[1:]))
    real = (ring[:-1] == ring[1:]) & ((edges[:, 0] != edges[:, 2]) | (edges[:, 1] != edges[:, 3]))
    return edges[real], ring[:-1][real]


def outline_of(edges: Floats, clearance: float, cell: float = 0.0) -> Outline:
    xs, ys = edges[:, 0], edges[:, 1]
    west, south = float(xs.min()), float(ys.min())
    width, height = float(xs.max()) - west, float(ys.max()) - south
    cells = 4 * len(edges) + 64
    cell = cell or max(clearance / 2, math.sqrt(width * height / cells), max(width, height) / cells)
    # Odd offsets keep the cell centres off edges that run along round coordinates.
    west, south = west - cell / math.pi, south - cell / math.e
    columns, rows = int(width / cell) + 2, int(height / cell) + 2
    first = np.zeros(columns * rows + 1, np.int64)
    flags = np.zeros(columns * rows, np.uint8)
    outline = Outline(edges, first, first, flags, west, south, cell, columns, rows, float(clearance))
    _register(outline, False)
    np.cumsum(first, out=first)
    outline = outline._replace(listed=np.empty(first[-1], np.int64))
    _register(outline, True)
    return outline


@helper
def foot(edges: Floats, e: int, x: float, y: float) -> tuple[float, float]:
    """The vector from a point to the nearest point of an edge."""
    ax, ay = edges[e, 0] - x, edges[e, 1] - y
    ex, ey = edges[e, 2] - edges[e, 0], edges[e, 3] - edges[e, 1]
    share = min(1.0, max(0.0, -(ax * ex + ay * ey) / (ex * ex + ey * ey)))
    return ax + share * ex, ay + share * ey


@helper
def crosses(edges: Floats, e: int, x: float, y: float, dx: float, dy: float) -> bool:
    """Whether an edge lies on the way from a point along a vector, turning inside into outside."""
    ax, ay, bx, by = edges[e, 0] - x, edges[e, 1] - y, edges[e, 2] - x, edges[e, 3] - y
    straddles = (dx * ay > dy * ax) != (dx * by > dy * bx)
    return bool(straddles & ((ax * by > ay * bx) != ((ax - dx) * (by - dy) > (ay - dy) * (bx - dx))))


@kernel
def _register(o: Outline, store: bool) -> None:
    """Count the edges of each cell; on the second call, list them and flag the cells."""
    half_diagonal = 0.7072 * o.cell
    reach = o.clearance + EDGE_MARGIN_M + half_diagonal
    for e in range(len(o.edges)):
        x0, y0, x1, y1 = o.edges[e, 0], o.edges[e, 1], o.edges[e, 2], o.edges[e, 3]
        left = max(0, int((min(x0, x1) - reach - o.west) / o.cell + 0.5))
        right = min(o.columns, int((max(x0, x1) + reach - o.west) / o.cell + 0.5))
        bottom = max(0, int((min(y0, y1) - reach - o.south) / o.cell + 0.5))
        top = min(o.rows, int((max(y0, y1) + reach - o.south) / o.cell + 0.5))
        for row in range(bottom, top):
            y = o.south + (row + 0.5) * o.cell
            if store and (y0 > y) != (y1 > y):
                crossing = x0 + (y - y0) / (y1 - y0) * (x1 - x0)
                column = int((crossing - o.west) / o.cell + 0.5)
                if column < o.columns:
                    o.flags[row * o.columns + column] ^= CENTRE_INSIDE
            for column in range(left, right):
                dx, dy = foot(o.edges, e, o.west + (column + 0.5) * o.cell, y)
                distance = math.sqrt(dx * dx + dy * dy)
                c = row * o.columns + column
                if distance <= reach and not store:
                    o.first[c] += 1
                elif distance <= reach:
                    o.first[c] -= 1
                    o.listed[o.first[c]] = e
                    if distance + half_diagonal < o.clearance:
                        o.flags[c] |= ALL_TOO_NEAR
    if store:
        for c in range(len(o.flags)):
            if c % o.columns:
                o.flags[c] ^= o.flags[c - 1] & CENTRE_INSIDE


@helper
def holds(o: Outline, x: float, y: float, with_clearance: bool) -> bool:
    """Whether the point lies in the polygon and, if asked, clear of every edge."""
    u, v = (x - o.west) / o.cell, (y - o.south) / o.cell
    if not (0.0 <= u < o.columns and 0.0 <= v < o.rows):
        return False
    c = int(v) * o.columns + int(u)
    if with_clearance and o.flags[c] & ALL_TOO_NEAR:
        return False
    inside = (o.flags[c] & CENTRE_INSIDE) != 0
    limit = (o.clearance + EDGE_MARGIN_M / 2) ** 2 if with_clearance else -1.0
    cx, cy = o.west + (int(u) + 0.5) * o.cell - x, o.south + (int(v) + 0.5) * o.cell - y
    for k in range(o.first[c], o.first[c + 1]):
        inside ^= crosses(o.edges, o.listed[k], x, y, cx, cy)
        dx, dy = foot(o.edges, o.listed[k], x, y)
        if dx * dx + dy * dy <= limit:
            return False
    return bool(inside)
