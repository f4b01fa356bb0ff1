"""The search of `pack`: squeeze one more tower into a window, or else shift its gaps."""

import math
from typing import NamedTuple

from pgwind.model.placement.kernel import Floats, Ints, chance, helper, kernel
from pgwind.model.placement.relax import ENOUGH, Window, gap2, relax
from pgwind.model.placement.room import Room, way_back

SMALLEST_WINDOW, LARGEST_WINDOW = 2.2, 4.0  # radii, in spacings
LEEWAY = 0.5  # how far towers may be pushed out of their window
HOPS = 8
HOPELESS = 0.12  # the energy of a jam above which no hop follows; it falls with each hop
TRIES = 10
# At first, steps also remove a tower now and then. That loosens layouts which no single window can improve.
HEAT = 0.15  # the chance of that at the outset; it falls to 0
HOT_FROM, HOT_UNTIL = 0.08, 0.7  # as shares of the steps
AWAY = 1e6  # where a tower waits that is not in play


class Field(NamedTuple):
    """The towers of one tile, and scratch space for its windows."""

    xy: Floats
    zone: Ints
    pinned: Ints
    best: Floats  # x, y and zone of each tower in the fullest layout so far
    spots: Floats  # points of the room where a tower may be tried
    spot_zone: Ints
    core: Ints  # the spots that windows are centred on
    stretch: float  # the longest semi-axis of any zone over the shortest
    dice: Ints
    members: Ints  # of the window: each tower's number in the field
    near: Ints  # of the window: its spots
    kept: Floats  # of the window: x, y, zone and strain of each tower in the best jam so far


@helper
def _offset2(f: Field, w: Window, centre: int, x: float, y: float) -> float:
    return gap2(w.zones, f.spot_zone[centre], x - f.spots[centre, 0], y - f.spots[centre, 1])


@helper
def _open_window(f: Field, w: Window, count: int, centre: int, radius: float) -> tuple[int, int, int]:
    """Count its moving towers, the last of which is new, all its towers, and its spots."""
    moving = 0
    for t in range(count):
        f.members[moving] = t
        moving += (_offset2(f, w, centre, f.xy[t, 0], f.xy[t, 1]) < radius**2) & (f.pinned[t] == 0)
    f.members[moving], f.xy[count, 0] = count, AWAY
    moving += 1
    total = moving
    for t in range(count):
        q = _offset2(f, w, centre, f.xy[t, 0], f.xy[t, 1])
        f.members[total] = t
        total += (q < (radius + LEEWAY + f.stretch) ** 2) & ((f.pinned[t] != 0) | (q >= radius**2))
    for i in range(total):
        t = f.members[i]
        w.xy[2 * i], w.xy[2 * i + 1], w.zone[i] = f.xy[t, 0], f.xy[t, 1], f.zone[t]
    spots = 0
    for s in range(len(f.spots)):
        f.near[spots] = s
        spots += _offset2(f, w, centre, f.spots[s, 0], f.spots[s, 1]) < (radius - 0.5) ** 2
    return moving, total, spots


@helper
def _put_in_gap(f: Field, w: Window, tower: int, total: int, spots: int) -> None:
    """Move a tower of the window to the least crowded of some random spots."""
    least, best = math.inf, 0
    for _ in range(TRIES):
        s = f.near[int(chance(f.dice) * spots)]
        crowding = 0.0
        for j in range(total):
            crowding += max(1 - _offset2(f, w, s, w.xy[2 * j], w.xy[2 * j + 1]), 0.0) ** 2
        if crowding < least:
            least, best = crowding, s
    w.xy[2 * tower], w.xy[2 * tower + 1] = f.spots[best, 0], f.spots[best, 1]
    w.zone[tower] = f.spot_zone[best]


@helper
def _squeeze(f: Field, w: Window, room: Room, moving: int, total: int, spots: int) -> int:
    """Find room for all moving towers and return -1, or else return one that is much in the way."""
    tower, least = moving - 1, math.inf
    for hop in range(HOPS):
        _put_in_gap(f, w, tower, total, spots)
        energy = relax(w, room, moving, total)
        if energy == 0:
            return -1
        most = -1.0
        for i in range(moving):
            if energy < least:
                f.kept[i, 0], f.kept[i, 1] = w.xy[2 * i], w.xy[2 * i + 1]
                f.kept[i, 2], f.kept[i, 3] = w.zone[i], w.strain[i]
            else:
                w.xy[2 * i], w.xy[2 * i + 1], w.zone[i] = f.kept[i, 0], f.kept[i, 1], int(f.kept[i, 2])
            strain = f.kept[i, 3] * (0.5 + chance(f.dice))
            if strain > most:
                most, tower = strain, i
        least = min(least, energy)
        if least > HOPELESS / (1 + hop):
            break
    return tower


@helper
def _commit(f: Field, w: Window, room: Room, moving: int, total: int, centre: int, radius: float) -> bool:
    """Adopt the window if it is sound. A tower that has slipped into another area takes that one's zone."""
    for i in range(moving):
        if _offset2(f, w, centre, w.xy[2 * i], w.xy[2 * i + 1]) > (radius + LEEWAY) ** 2:
            return False
        w.zone[i] = way_back(room, w.xy[2 * i], w.xy[2 * i + 1])[2]
    for i in range(moving):
        for j in range(i + 1, total):
            dx, dy = w.xy[2 * i] - w.xy[2 * j], w.xy[2 * i + 1] - w.xy[2 * j + 1]
            if min(gap2(w.zones, w.zone[i], dx, dy), gap2(w.zones, w.zone[j], dx, dy)) < ENOUGH:
                return False
    for i in range(moving):
        t = f.members[i]
        f.xy[t, 0], f.xy[t, 1], f.zone[t] = w.xy[2 * i], w.xy[2 * i + 1], w.zone[i]
    return True


@helper
def _remove_nearest(f: Field, w: Window, count: int, centre: int) -> int:
    least, nearest = 1.0, count
    for t in range(count):
        q = _offset2(f, w, centre, f.xy[t, 0], f.xy[t, 1])
        if q < least and not f.pinned[t]:
            least, nearest = q, t
    if nearest == count:
        return count
    last = count - 1
    f.xy[nearest, 0], f.xy[nearest, 1], f.zone[nearest] = f.xy[last, 0], f.xy[last, 1], f.zone[last]
    f.pinned[nearest], f.pinned[last] = f.pinned[last], 0
    return last


@kernel
def search(f: Field, w: Window, room: Room, count: int, steps: int) -> int:
    """Try a number of windows. Return the count of towers in `best`, or 0 if it holds no gain."""
    most, before = count, count
    for t in range(count):
        # A tower may stand on a spot so tight that the room, with its safety margin, misses it.
        dx, dy, area = way_back(room, f.xy[t, 0], f.xy[t, 1])
        if area < 0 or dx * dx + dy * dy > 0.02**2:
            f.pinned[t] = 1
    for step in range(steps):
        if count + 2 >= len(f.xy):
            break
        centre = f.core[int(chance(f.dice) * len(f.core))]
        if step > HOT_FROM * steps and chance(f.dice) < HEAT * (1 - step / steps / HOT_UNTIL):
            count = _remove_nearest(f, w, count, centre)
            continue
        radius = SMALLEST_WINDOW + (LARGEST_WINDOW - SMALLEST_WINDOW) * chance(f.dice)
        moving, total, spots = _open_window(f, w, count, centre, radius)
        surplus = _squeeze(f, w, room, moving, total, spots)
        if surplus >= 0:
            # Without it the count is as before, but the gaps lie elsewhere and may add up later.
            moving -= 1
            w.xy[2 * surplus], w.xy[2 * surplus + 1] = w.xy[2 * moving], w.xy[2 * moving + 1]
            w.zone[surplus], w.xy[2 * moving] = w.zone[moving], AWAY
            if relax(w, room, moving, total) > 0:
                continue
        if _commit(f, w, room, moving, total, centre, radius) and surplus < 0:
            count += 1
        if count > most:
            most = count
            for t in range(count):
                f.best[t, 0], f.best[t, 1], f.best[t, 2] = f.xy[t, 0], f.xy[t, 1], f.zone[t]
    return most if most > before else 0
