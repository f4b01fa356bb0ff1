"""Simulated annealing of turbine positions over a list of permitted sites.

One turbine at a time is lifted out of the farm, tried on several sites and put down again. Its worth on a
site is its own yield less what its wake takes from the others, which one pass over the neighbours gives.
"""

import math
from typing import NamedTuple

import numpy as np

from pgwind.model.placement.kernel import helper, kernel
from pgwind.model.power_curve import Floats
from pgwind.model.wakes.farm import Indices

# Columns of `State.turbines`, of which the first three are also those of `Sites.table`.
X, Y, SPEED_UP, HUB, PER_D, WEIGHT, BREAK_EVEN = range(7)
YIELD_STEPS = 128  # per unit of speed-up
TOP_SPEED_UP = 3.0
DEFICIT_STEPS_PER_D = 4
# A turbine that is not built waits here, beyond the reach of every wake and spacing zone.
NOWHERE = 1e12
_TRIALS_PER_LIFT = 12
_JUMP_SHARE = 0.2


class Tables(NamedTuple):
    yield_mwh: Floats  # by curve, direction and waked speed-up
    deficit: Floats  # by distance along the wake and share of its width
    start_d: float  # the wake's half-width is start_d + growth * distance
    growth: float
    reach_d: float


class Sites(NamedTuple):
    table: Floats
    zone: Floats  # per area, the spacing ellipse as in `placement.spacing`
    area: Indices
    nearest: Indices  # per cell of a grid, the nearest site
    west: float
    south: float
    cell_m: float
    towers: Floats  # all that need spacing, as in `placement.spacing`, the movable ones first
    taken: Indices  # per movable turbine, its site; -1 if it is not built
    choice: Indices  # per movable turbine, the range of the sites open to it


class State(NamedTuple):
    """The turbines that may move come first."""

    turbines: Floats
    curve: Indices
    downwind: Floats  # per direction, the unit vector; the first points along `bearing`
    bearing: float
    squares: Floats  # per turbine and direction, the summed squared deficits
    yields: Floats  # and the yield that they leave
    own: Floats


@helper
def _yield_mwh(table: Floats, curve: int, direction: int, speed_up: float, squares: float) -> float:
    at = speed_up * (1 - math.sqrt(abs(squares))) * YIELD_STEPS if squares < 1 else 0.0
    low = table[curve, direction, int(at)]
    return float(low + (at - int(at)) * (table[curve, direction, int(at) + 1] - low))


@helper
def _square(tables: Tables, x_d: float, r_d: float) -> float:
    along = x_d * DEFICIT_STEPS_PER_D
    across = r_d / (tables.start_d + tables.growth * x_d) * (tables.deficit.shape[1] - 1)
    if not (0 < x_d < tables.reach_d and across < tables.deficit.shape[1] - 1):
        return 0.0
    row, column, table = int(along), int(across), tables.deficit
    near = table[row, column] + (across - column) * (table[row, column + 1] - table[row, column])
    far = table[row + 1, column] + (across - column) * (table[row + 1, column + 1] - table[row + 1, column])
    deficit = near + (along - row) * (far - near)
    return float(deficit * deficit)


@helper
def _bearing(east: float, north: float) -> float:
    """atan2 within 0.005 rad, at a fraction of its cost."""
    ratio = (abs(east) - abs(north)) / (abs(east) + abs(north))
    angle = math.pi / 4 + ratio * (0.9724 - 0.1919 * ratio * ratio)
    return math.copysign(angle if north >= 0 else math.pi - angle, east)


@kernel
def visit(
    tables: Tables, state: State, mover: int, x: float, y: float, speed_up: float, sign: float
) -> float:
    """The worth of a lifted turbine at a point (sign 0); or put it down there (1) or lift it (-1)."""
    turbines, squares, yields, own, table = (
        state.turbines,
        state.squares,
        state.yields,
        state.own,
        tables.yield_mwh,
    )
    count, per_d, worth = own.size, turbines[mover, PER_D], 0.0
    for d in range(count):
        own[d] = 0.0
    for other in range(turbines.shape[0]):
        east, north, other_per_d = turbines[other, X] - x, turbines[other, Y] - y, turbines[other, PER_D]
        distance_d = math.sqrt(east * east + north * north) * (per_d if per_d < other_per_d else other_per_d)
        if other == mover or not 0 < distance_d < tables.reach_d:
            continue
        # Only the directions near the line between the two can shade one of them.
        sine = tables.start_d / distance_d
        half = tables.growth + 0.005 + sine * (1 + 0.571 * sine * sine)
        half = half if half < math.pi / 2 else math.pi / 2
        centre = _bearing(east, north) - state.bearing + 4 * math.pi
        first, last = int((centre - half) * count / math.tau) + 1, int((centre + half) * count / math.tau)
        above = turbines[other, HUB] - turbines[mover, HUB]
        for d in range(first, last + 1):
            while d >= count:
                d -= count
            along = east * state.downwind[d, 0] + north * state.downwind[d, 1]
            aside = abs(east * state.downwind[d, 1] - north * state.downwind[d, 0])
            if above != 0:
                aside = math.sqrt(aside * aside + above * above)
            cast = _square(tables, along * per_d, aside * per_d)
            met = cast if per_d == other_per_d else _square(tables, along * other_per_d, aside * other_per_d)
            own[d - count // 2] += met
            if cast > 0:
                total = squares[other, d] + (cast if sign >= 0 else -cast)
                left = _yield_mwh(table, state.curve[other], d, turbines[other, SPEED_UP], total)
                worth += turbines[other, WEIGHT] * (left - yields[other, d])
                if sign != 0:
                    squares[other, d], yields[other, d] = total, left
    for d in range(count):
        mwh = _yield_mwh(table, state.curve[mover], d, speed_up, own[d])
        worth += mwh
        if sign > 0:
            squares[mover, d], yields[mover, d] = own[d], mwh
    if sign > 0:
        turbines[mover, X], turbines[mover, Y], turbines[mover, SPEED_UP] = x, y, speed_up
    elif sign < 0:
        turbines[mover, X] = NOWHERE
    return worth


@helper
def _at_site(tables: Tables, sites: Sites, state: State, mover: int, site: int, sign: float) -> float:
    if site < 0:
        return 0.0
    x, y = sites.table[site, X], sites.table[site, Y]
    if sign != 0:
        sites.taken[mover] = site if sign > 0 else -1
        sites.towers[mover, 0], sites.towers[mover, 1] = x if sign > 0 else NOWHERE, y
        for k in range(3):
            sites.towers[mover, 2 + k] = sites.zone[sites.area[site], k]
    worth = visit(tables, state, mover, x, y, sites.table[site, SPEED_UP], sign)
    return float(worth - state.turbines[mover, BREAK_EVEN])


@helper
def _has_room(sites: Sites, mover: int, site: int, least: float) -> bool:
    area, towers = sites.area[site], sites.towers
    xx, xy, yy = sites.zone[area, 0], sites.zone[area, 1], sites.zone[area, 2]
    for other in range(towers.shape[0]):
        dx, dy = towers[other, 0] - sites.table[site, X], towers[other, 1] - sites.table[site, Y]
        mine = xx * dx * dx + 2 * xy * dx * dy + yy * dy * dy
        theirs = towers[other, 2] * dx * dx + 2 * towers[other, 3] * dx * dy + towers[other, 4] * dy * dy
        if (mine < least or theirs < least) and other != mover:
            return False
    return True


@helper
def _propose(sites: Sites, state: State, mover: int, site: int) -> int:
    """Any site open to the turbine, or one between a cell and a few diameters away."""
    first, end = sites.choice[mover, 0], sites.choice[mover, 1]
    if site < 0 or np.random.random() < _JUMP_SHARE:
        return int(first + (end - first) * np.random.random())
    cells = 2 * (4 / (state.turbines[mover, PER_D] * sites.cell_m)) ** np.random.random()
    column = (sites.table[site, X] - sites.west) / sites.cell_m + cells * (np.random.random() - 0.5)
    row = (sites.table[site, Y] - sites.south) / sites.cell_m + cells * (np.random.random() - 0.5)
    if not (0 <= column < sites.nearest.shape[0] and 0 <= row < sites.nearest.shape[1]):
        return site
    found = sites.nearest[int(column), int(row)]
    return int(found) if first <= found < end else site


@kernel
def anneal(
    tables: Tables,
    sites: Sites,
    state: State,
    trials: int,
    restarts: int,
    hot_mwh: float,
    cold_mwh: float,
    least_spacing: float,
    seed: int,
    best: Indices,
) -> None:
    """Cool the farm `restarts` times, and keep in `best` the sites of the best layout seen."""
    np.random.seed(seed)
    movers, gain, best_gain = sites.taken.size, 0.0, 0.0
    lifts = trials // _TRIALS_PER_LIFT + 1
    for lift in range(lifts * restarts):
        temperature = hot_mwh * (cold_mwh / hot_mwh) ** (lift % lifts / lifts)
        mover = lift % movers
        site, worth, lifted = sites.taken[mover], 0.0, False
        for trial in range(_TRIALS_PER_LIFT):
            if trial == _TRIALS_PER_LIFT - 1 and state.turbines[mover, BREAK_EVEN] > 0:
                offered = -1
            else:
                offered = _propose(sites, state, mover, site)
            if offered == site or (offered >= 0 and not _has_room(sites, mover, offered, least_spacing)):
                continue
            if not lifted:
                _at_site(tables, sites, state, mover, site, -1.0)
                worth, lifted = _at_site(tables, sites, state, mover, site, 0.0), True
            change = _at_site(tables, sites, state, mover, offered, 0.0) - worth
            if change > 0 or change > temperature * math.log(np.random.random()):
                site, worth, gain = offered, worth + change, gain + change
        if lifted:
            _at_site(tables, sites, state, mover, site, 1.0)
        if gain > best_gain + 1e-6:
            best_gain = gain
            for turbine in range(movers):
                best[turbine] = sites.taken[turbine]
