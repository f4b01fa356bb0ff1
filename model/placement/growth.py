"""ListAngle and RecursiveAngle (Masurowski 2016, section 2.3.2): fill the rim of each turbine's zone."""

from functools import lru_cache

import numpy as np

from pgwind.model.placement.kernel import Floats, Ints, kernel
from pgwind.model.placement.site import Ground, Site, may_stand
from pgwind.model.placement.spacing import RIM, Stand, blocker, push, too_close


@lru_cache
def _compass(step_deg: float) -> tuple[Floats, Floats]:
    angle = np.radians(np.arange(0, 360 - 1e-9, step_deg))
    east, north = np.cos(angle), np.sin(angle)
    return np.column_stack((east, north)), np.column_stack((east**2, 2 * east * north, north**2))


def rim_offsets(zone: Floats, step_deg: float) -> Floats:
    """Points on the rim of a zone, counter-clockwise from east."""
    unit, terms = _compass(step_deg)
    rim: Floats = unit * (RIM / np.sqrt((terms * zone).sum(axis=1)))[:, None]
    return rim


def grow(site: Site, rim: Floats, starts: Floats, depth_first: bool) -> None:
    """Grow from each start in turn that is still free."""
    _grow(site.ground, site.stand, rim, starts, depth_first, np.empty_like(site.stand.below))


@kernel
def _grow(ground: Ground, stand: Stand, rim: Floats, starts: Floats, depth_first: bool, todo: Ints) -> None:
    for s in range(len(starts)):
        if blocker(stand, starts[s, 0], starts[s, 1]) >= 0:
            continue
        todo[0], head, tail = stand.size[0], 0, 1
        push(stand, starts[s, 0], starts[s, 1])
        while head < tail:
            if depth_first:
                tail -= 1
                t = todo[tail]
            else:
                t = todo[head]
                head += 1
            first_new, last_blocker = stand.size[0], t
            for k in range(len(rim)):
                x, y = stand.towers[t, 0] + rim[k, 0], stand.towers[t, 1] + rim[k, 1]
                # One neighbour blocks a long arc, so asking it first settles nearly every point.
                if too_close(stand, last_blocker, x, y) or not may_stand(ground, x, y):
                    continue
                last_blocker = blocker(stand, x, y)
                if last_blocker < 0:
                    last_blocker = stand.size[0]
                    push(stand, x, y)
            for k in range(stand.size[0] - first_new):
                todo[tail] = stand.size[0] - 1 - k if depth_first else first_new + k
                tail += 1
