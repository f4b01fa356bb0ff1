"""Sight lines, groups of bearings and their flanks.

A point is a row of x, y, height above sea level, and column and row on the terrain's grid.
A group is a row of its first bearing and its span; unused rows of a table of groups are NaN.
"""

import math

from numpy import float32
from numpy.typing import NDArray

from pgwind.model.placement.kernel import Floats, Ints, helper, kernel

X, Y, Z, COLUMN, ROW = range(5)
TOLERANCE_DEG = 1e-9


@helper
def _is_visible(ground: NDArray[float32], cell_m: float, eye: Floats, hub: Floats, distance_m: float) -> bool:
    if math.isnan(eye[Z] + hub[Z]):
        return True
    rows, columns = ground.shape
    for step in range(1, math.ceil(distance_m / cell_m)):
        share = step * cell_m / distance_m
        column = eye[COLUMN] + share * (hub[COLUMN] - eye[COLUMN])
        row = eye[ROW] + share * (hub[ROW] - eye[ROW])
        is_on_grid = 0 <= row < rows and 0 <= column < columns
        if is_on_grid and ground[int(row), int(column)] > eye[Z] + share * (hub[Z] - eye[Z]):
            return False
    return True


@helper
def _bearing(dx: float, dy: float) -> float:
    return (math.degrees(math.atan2(dx, dy)) + 360) % 360


@kernel
def sight(
    ground: NDArray[float32], cell_m: float, eyes: Floats, hubs: Floats, pairs: Ints, bearings: Floats
) -> None:
    """For each pair of an eye and a hub, the bearing. It is left as it is where the hub is hidden."""
    for k in range(len(pairs)):
        eye, hub = eyes[pairs[k, 0]], hubs[pairs[k, 1]]
        dx, dy = hub[X] - eye[X], hub[Y] - eye[Y]
        distance_m = math.hypot(dx, dy)
        if distance_m > 0 and _is_visible(ground, cell_m, eye, hub, distance_m):
            bearings[k] = _bearing(dx, dy)


@kernel
def group(bearings: Floats, offsets: Ints, corridor: float, groups: Floats) -> None:
    """Group the sorted bearings of each observer. A ring without a corridor is cut at its widest gap."""
    for observer in range(len(groups)):
        own = bearings[offsets[observer] : offsets[observer + 1]]
        count, first, widest = len(own), 0, -1.0
        for k in range(1, count + 1):
            gap = own[k % count] - own[k - 1] + (360 if k == count else 0)
            if gap > widest + TOLERANCE_DEG:
                first, widest = k, gap
        last = -1
        for step in range(count):
            k = (first + step) % count
            if step == 0 or (own[k] - own[k - 1]) % 360 >= corridor - TOLERANCE_DEG:
                last += 1
                groups[observer, last, 0] = own[k]
            groups[observer, last, 1] = (own[k] - groups[observer, last, 0]) % 360


@helper
def _neighbours(groups: Floats, bearing: float) -> tuple[float, float, float, float]:
    """The angle back to the group before a bearing and that group's span; then the same for the next.

    The angles are infinite if there is no group, or if the bearing lies within one.
    """
    back, span_before, ahead, span_after = math.inf, 0.0, math.inf, 0.0
    for k in range(len(groups)):
        start, span = groups[k, 0], groups[k, 1]
        if math.isnan(start):
            break
        turn = (bearing - start) % 360
        if turn <= span + TOLERANCE_DEG or turn >= 360 - TOLERANCE_DEG:
            return math.inf, 0.0, math.inf, 0.0
        if turn - span < back:
            back, span_before = turn - span, span
        if 360 - turn < ahead:
            ahead, span_after = 360 - turn, span
    return back, span_before, ahead, span_after


@helper
def _is_forbidden(groups: Floats, bearing: float, corridor: float, max_span: float) -> bool:
    back, span_before, ahead, span_after = _neighbours(groups, bearing)
    near, full = corridor - TOLERANCE_DEG, max_span - TOLERANCE_DEG
    return (back < near and span_before >= full) or (ahead < near and span_after >= full)


@helper
def _factor(groups: Floats, bearing: float, corridor: float, max_span: float) -> float:
    back, span_before, ahead, span_after = _neighbours(groups, bearing)
    span, widening = 0.0, 0.0
    if back < corridor - TOLERANCE_DEG:
        span, widening = span_before + back, back
    if ahead < corridor - TOLERANCE_DEG:
        span, widening = span + ahead + span_after, max(widening, ahead)
    return 0.0 if span > max_span + TOLERANCE_DEG else (100 - widening) / 100


@kernel
def rate(
    ground: NDArray[float32],
    cell_m: float,
    eyes: Floats,
    hubs: Floats,
    first_groups: Floats,
    groups: Floats,
    limits: tuple[float, float, float],
    factors: Floats,
) -> None:
    """Lower the factor of each hub to the least that an observer gives it."""
    radius_m, corridor, max_span = limits
    for k in range(len(hubs)):
        for observer in range(len(eyes)):
            dx, dy = hubs[k, X] - eyes[observer, X], hubs[k, Y] - eyes[observer, Y]
            distance_m = math.sqrt(dx * dx + dy * dy)
            if not 0 < distance_m <= radius_m:
                continue
            bearing = _bearing(dx, dy)
            factor = _factor(groups[observer], bearing, corridor, max_span)
            # Land that was forbidden at the outset stays so, even where a turbine would be hidden.
            if _is_forbidden(first_groups[observer], bearing, corridor, max_span):
                factors[k] = 0
            elif factor < factors[k] and _is_visible(ground, cell_m, eyes[observer], hubs[k], distance_m):
                factors[k] = factor
            if factors[k] == 0:
                break
