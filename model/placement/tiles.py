"""The tiles that `pack` searches, each in a frame of its own.

Windows are centred in a tile but reach into its halo, so tiles leave no seams. Tiles that are worked on
at the same time lie a whole tile apart and cannot affect each other.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import shapely
from numpy.typing import NDArray

from pgwind.model.placement.groups import Group
from pgwind.model.placement.kernel import Floats, Ints, Mask, dice_from
from pgwind.model.placement.outline import edges_of_rings
from pgwind.model.placement.problem import Options
from pgwind.model.placement.relax import empty_window
from pgwind.model.placement.room import SLACK_M, room_of, room_spots, rooms_of
from pgwind.model.placement.search import LARGEST_WINDOW, LEEWAY, Field, search
from pgwind.model.placement.spacing import reach_of, towers_at, zone_axes, zone_of

TILE = 20  # in the longest spacing of the group


@dataclass
class Towers:
    xy: Floats
    area: Ints  # positions in the group's list


class Packing:
    """A group, its rooms, and the towers as they stand between two rounds of tiles."""

    def __init__(self, group: Group, options: Options, towers: Towers) -> None:
        self.group, self.options, self.towers = group, options, towers
        self.rooms = np.array(rooms_of(group.areas), object)
        self.bounds: Floats = shapely.bounds(self.rooms)
        self.zones = np.array([zone_of(area) for area in group.areas])
        self.reach_m = max(area.reach_m for area in group.areas)

    def tile_rounds(self) -> Iterator[list[Floats]]:
        """The boxes of all tiles with room, in the four colours of a chequered pattern."""
        bounds = self.bounds[~np.isnan(self.bounds[:, 0])]
        if len(bounds) == 0:
            return
        corner, side = bounds[:, :2].min(axis=0) - 1, TILE * self.reach_m
        tiles = {
            (column, row)
            for left, bottom, right, top in ((bounds - np.tile(corner, 2)) // side).astype(int).tolist()
            for column in range(left, right + 1)
            for row in range(bottom, top + 1)
        }
        for colour in range(4):
            if chosen := sorted(tile for tile in tiles if tile[0] % 2 + tile[1] % 2 * 2 == colour):
                yield [np.tile(corner + side * np.array(t), 2) + np.array([0, 0, side, side]) for t in chosen]

    def improve(self, box: Floats) -> tuple[Ints, Towers]:
        """Search one tile. Return which towers go and which come."""
        areas, towers = self.group.areas, self.towers
        windows = _widened(box, (LARGEST_WINDOW + LEEWAY + 0.5) * self.reach_m)
        present = np.flatnonzero(_overlap(self.bounds, windows))
        rooms = self.rooms[present]
        cut = ((self.bounds[present, :2] < windows[:2]) | (self.bounds[present, 2:] > windows[2:])).any(
            axis=1
        )
        if cut.any():
            rooms[cut] = shapely.intersection(rooms[cut], shapely.box(*windows))
        edges, edge_room = _edges_of(rooms)
        if len(edges) == 0:
            return _NO_CHANGE

        # In this frame the zone of the tile's largest area is the unit circle.
        axes = zone_axes(areas[present[0]])
        to_frame = partial(_to_frame, box[:2], np.linalg.inv(axes).astype(float))
        edges = to_frame(edges.reshape(-1, 2)).reshape(-1, 4)
        room = room_of(edges, present[edge_room])
        spots, spot_area = room_spots(room)
        core = np.flatnonzero(_within(box[:2] + _times(spots, axes), box))
        if len(core) == 0:
            return _NO_CHANGE

        existing = self.group.existing
        existing = existing[_within(existing, windows, reach_of(existing) + self.reach_m)]
        own = np.flatnonzero(_within(towers.xy, windows, self.reach_m))
        zones = _zones_in_frame(np.vstack((self.zones, existing[:, 2:])), axes)
        count, fixed = len(existing) + len(own), len(existing)
        capacity = 2 * count + 64
        xy, (zone, pinned, members) = np.zeros((capacity, 2)), np.zeros((3, capacity), np.int64)
        xy[:count] = to_frame(np.vstack((existing[:, :2], towers.xy[own])))
        zone[:count] = np.concatenate((len(areas) + np.arange(fixed), towers.area[own]))
        pinned[:fixed] = 1
        stretch = _stretch(zones[present], zones[zone[:count]])
        dice, near, kept = (
            dice_from(self.options.seed),
            np.empty(len(spots) + 1, np.int64),
            np.empty((capacity, 4)),
        )
        best = np.empty((capacity, 3))
        field = Field(xy, zone, pinned, best, spots, spot_area, core, stretch, dice, members, near, kept)
        window = empty_window(capacity, zones, SLACK_M / areas[present[0]].reach_m)
        steps = self.options.effort * max(1, int(_within(towers.xy[own], box).sum()))
        count = search(field, window, room, count, steps)
        if count == 0:
            return _NO_CHANGE
        return own, Towers(
            box[:2] + _times(best[fixed:count, :2], axes), best[fixed:count, 2].astype(np.int64)
        )


_NO_CHANGE = np.empty(0, np.int64), Towers(np.empty((0, 2)), np.empty(0, np.int64))


def _times(xy: Floats, matrix: Floats) -> Floats:
    # Written out, because BLAS may round differently from one call to the next.
    return np.asarray(xy[:, :1] * matrix[0] + xy[:, 1:] * matrix[1])


def _to_frame(origin: Floats, matrix: Floats, xy: Floats) -> Floats:
    return _times(xy - origin, matrix)


def _zones_in_frame(zones: Floats, axes: Floats) -> Floats:
    def product(u: Floats, v: Floats) -> Floats:
        terms: Floats = (zones * [u[0] * v[0], u[0] * v[1] + u[1] * v[0], u[1] * v[1]]).sum(axis=1)
        return terms

    return np.column_stack((product(axes[0], axes[0]), product(axes[0], axes[1]), product(axes[1], axes[1])))


def _stretch(present: Floats, others: Floats) -> float:
    """The longest semi-axis of any zone, measured in the shortest of those present."""
    zones = np.vstack((present, others))
    longest = reach_of(towers_at(np.zeros((len(zones), 2)), zones))
    # The inverse squares of the two semi-axes add up to xx + yy.
    shortest = (present[:, 0] + present[:, 2] - longest[: len(present)] ** -2) ** -0.5
    return float(longest.max() / shortest.min()) * 1.01


def _widened(box: Floats, by_m: float) -> Floats:
    return np.add(box, [-by_m, -by_m, by_m, by_m])


def _overlap(bounds: Floats, box: Floats) -> Mask:
    return np.asarray(((bounds[:, :2] < box[2:]) & (bounds[:, 2:] > box[:2])).all(axis=1))


def _within(xy: Floats, box: Floats, margin_m: float | Floats = 0.0) -> Mask:
    outside = np.maximum(box[:2] - xy[:, :2], xy[:, :2] - box[2:]).max(axis=1)
    return np.asarray(outside < margin_m)


def _edges_of(rooms: NDArray[np.object_]) -> tuple[Floats, Ints]:
    parts, room = shapely.get_parts(rooms, return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    edges, ring = edges_of_rings(rings)
    return edges, room[part[ring]]
