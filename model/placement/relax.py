"""Push the towers of a small window apart until no zone holds another tower.

Overlaps and steps outside the room act as springs, and L-BFGS minimises their energy.
"""

import math
from typing import NamedTuple

import numpy as np

from pgwind.model.placement.kernel import Floats, Ints, helper
from pgwind.model.placement.room import Room, way_back
from pgwind.model.placement.spacing import form

AIM = 1.0002  # springs rest a little beyond the spacing, so that it is met after finitely many steps
ENOUGH = 1.000001
SKIN = 0.36  # pairs this much beyond the spacing are watched too
MEMORY = 4
WALL = 2.0  # the stiffness of the room's edge, relative to a zone
JAMMED = 0.015
LONGEST_STEP = 0.25


class Window(NamedTuple):
    """The first towers may move; the others hold still around them."""

    xy: Floats  # x0, y0, x1, ...
    zone: Ints  # per tower, a row of `zones`
    zones: Floats
    strain: Floats  # per tower, its share of the energy
    pairs: Ints
    pair_zone: Floats
    watched: Floats  # `xy` when the pairs were listed
    slope: Floats
    last_slope: Floats
    step: Floats
    steps: Floats  # the memory of L-BFGS
    changes: Floats
    weights: Floats
    slack: float  # how far outside the room a tower may end


def empty_window(capacity: int, zones: Floats, slack: float) -> Window:
    xy, watched, slope, last_slope, step = np.zeros((5, 2 * capacity))
    steps, changes = np.zeros((2, MEMORY, 2 * capacity))
    return Window(
        xy,
        np.zeros(capacity, np.int64),
        zones,
        np.zeros(capacity),
        np.empty((12 * capacity, 2), np.int64),
        np.empty((12 * capacity, 3)),
        watched,
        slope,
        last_slope,
        step,
        steps,
        changes,
        np.zeros((2, MEMORY)),
        slack,
    )


@helper
def gap2(zones: Floats, zone: int, dx: float, dy: float) -> float:
    """The square of a distance, in spacings of a zone."""
    return form(zones[zone, 0], zones[zone, 1], zones[zone, 2], dx, dy)


@helper
def _list_pairs(w: Window, moving: int, total: int) -> int:
    pairs = 0
    for i in range(moving):
        x, y, own = w.xy[2 * i], w.xy[2 * i + 1], w.zone[i]
        w.watched[2 * i], w.watched[2 * i + 1] = x, y
        for j in range(i + 1, total):
            dx, dy = x - w.xy[2 * j], y - w.xy[2 * j + 1]
            q, zone = gap2(w.zones, own, dx, dy), own
            if w.zone[j] != own and gap2(w.zones, w.zone[j], dx, dy) < q:
                q, zone = gap2(w.zones, w.zone[j], dx, dy), w.zone[j]
            if q < (1 + SKIN) ** 2 and pairs < len(w.pairs):
                w.pairs[pairs, 0], w.pairs[pairs, 1] = i, j
                for k in range(3):
                    w.pair_zone[pairs, k] = w.zones[zone, k]
                pairs += 1
    return pairs


@helper
def _energy(w: Window, room: Room, moving: int, pairs: int) -> tuple[float, bool]:
    """The energy and whether all is well. Fills in `slope` and `strain`."""
    energy, well = 0.0, True
    for i in range(moving):
        dx, dy, area = way_back(room, w.xy[2 * i], w.xy[2 * i + 1])
        out = dx * dx + dy * dy if area >= 0 else 1.0
        well &= out <= w.slack**2
        energy += WALL * out
        w.strain[i] = WALL * out
        w.slope[2 * i], w.slope[2 * i + 1] = -2 * WALL * dx, -2 * WALL * dy
    for p in range(pairs):
        i, j = w.pairs[p, 0], w.pairs[p, 1]
        dx, dy = w.xy[2 * i] - w.xy[2 * j], w.xy[2 * i + 1] - w.xy[2 * j + 1]
        gx = w.pair_zone[p, 0] * dx + w.pair_zone[p, 1] * dy
        gy = w.pair_zone[p, 1] * dx + w.pair_zone[p, 2] * dy
        q = gx * dx + gy * dy
        overlap = max(AIM * AIM - q, 0.0)
        well &= q >= ENOUGH
        e = 0.25 * overlap * overlap
        energy += e
        w.strain[i] += e
        w.strain[j] += e
        w.slope[2 * i] -= overlap * gx
        w.slope[2 * i + 1] -= overlap * gy
        w.slope[2 * j] += overlap * gx
        w.slope[2 * j + 1] += overlap * gy
    return energy, well


@helper
def _dot(a: Floats, b: Floats, size: int) -> float:
    even, odd = 0.0, 0.0
    for k in range(0, size, 2):
        even += a[k] * b[k]
        odd += a[k + 1] * b[k + 1]
    return even + odd


@helper
def _add(a: Floats, factor: float, b: Floats, size: int) -> None:
    for k in range(size):
        a[k] += factor * b[k]


@helper
def relax(w: Window, room: Room, moving: int, total: int) -> float:
    """Return 0 once all spacings hold, or else the energy at which the towers jam."""
    size, pairs, known, scale = 2 * moving, -1, 0, 0.25
    energy, share, descent = math.inf, 0.0, 0.0
    for turn in range(400):
        moved = 0.0
        for k in range(0, size, 2):
            moved = max(moved, (w.xy[k] - w.watched[k]) ** 2 + (w.xy[k + 1] - w.watched[k + 1]) ** 2)
        if pairs < 0 or moved > (SKIN / 2) ** 2:
            pairs = _list_pairs(w, moving, total)
        now, well = _energy(w, room, moving, pairs)
        if well:
            return 0.0
        if now > energy + 1e-4 * share * descent:
            share /= 3
            _add(w.xy, -2 * share, w.step, size)
            if share < 1e-3:
                break
            continue
        energy = now
        if turn:
            slot = known % MEMORY
            for k in range(size):
                w.steps[slot, k], w.changes[slot, k] = share * w.step[k], w.slope[k] - w.last_slope[k]
            curvature = _dot(w.steps[slot], w.changes[slot], size)
            if curvature > 1e-18:
                w.weights[0, slot] = 1 / curvature
                scale = curvature / _dot(w.changes[slot], w.changes[slot], size)
                known += 1
            else:
                known = 0
        # In a jam the forces cancel although springs are loaded. The higher the load, the sooner we stop.
        if _dot(w.slope, w.slope, size) < energy * max(JAMMED, 3 * energy):
            break
        for k in range(size):
            w.last_slope[k], w.step[k] = w.slope[k], -w.slope[k]
        oldest = max(known - MEMORY, 0)
        for m in range(known - 1, oldest - 1, -1):
            slot = m % MEMORY
            w.weights[1, slot] = w.weights[0, slot] * _dot(w.steps[slot], w.step, size)
            _add(w.step, -w.weights[1, slot], w.changes[slot], size)
        for k in range(size):
            w.step[k] *= scale
        for m in range(oldest, known):
            slot = m % MEMORY
            back = w.weights[0, slot] * _dot(w.changes[slot], w.step, size)
            _add(w.step, w.weights[1, slot] - back, w.steps[slot], size)
        longest = 1e-12
        for k in range(size):
            longest = max(longest, abs(w.step[k]))
        share, descent = min(1.0, LONGEST_STEP / longest), _dot(w.slope, w.step, size)
        _add(w.xy, share, w.step, size)
    return energy
