"""Start turbines of MAXPLACE (Masurowski 2016, section 2.3.1): one in each corner of an area."""

import math

import numpy as np
import shapely

from pgwind.model.placement.kernel import Floats, Ints, kernel
from pgwind.model.placement.outline import EDGE_MARGIN_M, Outline, holds
from pgwind.model.placement.room import rooms_of
from pgwind.model.placement.site import Ground, Site, may_stand
from pgwind.model.placement.spacing import Stand, blocker, empty_stand, push, too_close

SHIFT_SHARE = 0.1  # of the rotor radius, for each step away from a corner that is taken


def corner_starts(site: Site) -> Floats:
    """Every start of the area. They are alternatives and may lie close together."""
    ground = site.ground
    step_m = max(SHIFT_SHARE * site.area.rotor_radius_m, 1.0)
    starts = _from_corners(site, ground.outer, site.shape.outer_rings, step_m, math.inf)
    if ground.has_inner:
        # Corners made by tracks are many, and the outer ones already search the depth of the area.
        farthest_m = 2 * site.area.rotor_radius_m
        starts = np.vstack(
            (starts, _from_corners(site, ground.inner, site.shape.inner_rings, step_m, farthest_m))
        )
    if len(starts) == 0:
        pockets = shapely.get_parts(rooms_of([site.area])[0])
        site.occupy(shapely.get_coordinates(shapely.point_on_surface(pockets)))
        starts = site.take()
    return starts


def _from_corners(site: Site, outline: Outline, rings: Ints, step_m: float, farthest_m: float) -> Floats:
    starts = np.empty((len(rings), 2))
    return starts[
        : _shift_inwards(site.ground, site.stand, outline, rings, step_m, float(farthest_m), starts)
    ]


@kernel
def _shift_inwards(
    ground: Ground, stand: Stand, o: Outline, rings: Ints, step: float, farthest: float, starts: Floats
) -> int:
    found, last_blocker = 0, -1
    for e in range(len(rings)):
        before = e - 1
        if e == 0 or rings[before] != rings[e]:
            before = e
            while before + 1 < len(rings) and rings[before + 1] == rings[e]:
                before += 1
        bx, by = o.edges[e, 0], o.edges[e, 1]
        ax, ay = bx - o.edges[before, 0], by - o.edges[before, 1]
        cx, cy = o.edges[e, 2] - bx, o.edges[e, 3] - by
        a, c = math.sqrt(ax * ax + ay * ay), math.sqrt(cx * cx + cy * cy)
        # The two inward normals add up to the bisector, with the length 2 sin(angle / 2).
        ux, uy = -ay / a - cy / c, ax / a + cx / c
        length = math.sqrt(ux * ux + uy * uy)
        if length < 1e-9:
            continue
        shift = 2 * (o.clearance + EDGE_MARGIN_M) / length
        while True:
            x, y = bx + shift * ux / length, by + shift * uy / length
            if not holds(o, x, y, False):
                break
            if (last_blocker < 0 or not too_close(stand, last_blocker, x, y)) and may_stand(ground, x, y):
                last_blocker = blocker(stand, x, y)
                if last_blocker < 0:
                    starts[found, 0], starts[found, 1] = x, y
                    found += 1
                    break
            shift += step
            if shift > farthest:
                break
    return found


def thinned(starts: Floats, distance_m: float, most: int) -> Floats:
    """Drop starts near an earlier one, then keep at most `most`, evenly spread over the rest."""
    if distance_m > 0 and len(starts) > 1:
        bounds = np.concatenate((starts.min(axis=0), starts.max(axis=0)))
        circle = np.array([distance_m**-2, 0.0, distance_m**-2])
        kept = empty_stand(bounds, circle, distance_m, len(starts))
        _keep_apart(kept, starts)
        starts = kept.towers[: kept.size[0], :2].copy()
    return starts if len(starts) <= most else starts[np.arange(most) * len(starts) // most]


@kernel
def _keep_apart(kept: Stand, xy: Floats) -> None:
    for k in range(len(xy)):
        if blocker(kept, xy[k, 0], xy[k, 1]) < 0:
            push(kept, xy[k, 0], xy[k, 1])
