"""The compiled wake calculation.

All kernels share this file because numba's cache does not notice changes in other files. They loop over plain
arrays and allocate nothing, which keeps the first compilation short. Lengths that end in `_d` are in rotor
diameters of the turbine that casts the wake.
"""

import math
from typing import NamedTuple

from pgwind.model.placement.kernel import helper, kernel
from pgwind.model.power_curve import Floats
from pgwind.model.wakes.farm import Indices

JENSEN, LARSEN, FRANDSEN, ISHIHARA, GAUSSIAN = range(5)
LOOKUP_STEPS_PER_MS = 16
GAUSSIAN_START_D = 1 / math.sqrt(8)
# The expansion of the stream tube, beta, has no bound as the thrust coefficient nears 1.
MAX_THRUST_WITH_BETA = 0.9
_ISHIHARA_DEPTH = (1.666 / 0.27) ** 2 / 32
_ISHIHARA_WIDTH = 0.27 / 0.833


class Constants(NamedTuple):
    kind: int
    decay: float
    turbulence: float
    alpha: float
    exponent: float
    cutoff_d: float
    chain: bool


@helper
def _overlap(rotor: float, wake: float, offset: float) -> float:
    """The share of a rotor disc inside a wake disc, from their radii and the distance of their centres."""
    if offset >= rotor + wake:
        return 0.0
    if offset <= wake - rotor:
        return 1.0
    if offset <= rotor - wake:
        return wake * wake / (rotor * rotor)
    near = _unit((offset * offset + rotor * rotor - wake * wake) / (2 * offset * rotor))
    far = _unit((offset * offset + wake * wake - rotor * rotor) / (2 * offset * wake))
    lens = rotor * rotor * math.acos(near) + wake * wake * math.acos(far)
    return (lens - offset * rotor * math.sqrt(1 - near * near)) / (math.pi * rotor * rotor)


@helper
def _unit(value: float) -> float:
    return -1.0 if value < -1 else 1.0 if value > 1 else value


@helper
def _shed(model: Constants, hub_d: float, wakes: Floats, place: int) -> None:
    """Turn the thrust coefficients in `wakes[place, 0]` into the terms that need no receiving turbine."""
    if model.kind == JENSEN:
        for u in range(wakes.shape[2]):
            deficit = 1 - math.sqrt(1 - wakes[place, 0, u])
            wakes[place, 0, u] = deficit * deficit
    elif model.kind == ISHIHARA:
        for u in range(wakes.shape[2]):
            wakes[place, 1, u] = math.sqrt(wakes[place, 0, u])
    elif model.kind != GAUSSIAN:
        unbounded = 1.08 + (21.7 * (model.turbulence - 0.05) if model.turbulence > 0.05 else 0.0)
        larsen_width = unbounded + (hub_d if hub_d < unbounded else unbounded)
        for u in range(wakes.shape[2]):
            if wakes[place, 0, u] > MAX_THRUST_WITH_BETA:
                wakes[place, 0, u] = MAX_THRUST_WITH_BETA
            beta = 0.5 + 0.5 / math.sqrt(1 - wakes[place, 0, u])
            if model.kind == FRANDSEN:
                wakes[place, 1, u] = beta if model.exponent == 2 else beta ** (model.exponent / 2)
            else:
                # Larsen's cubed radius grows linearly, from the expanded rotor to its value at 9.5 D.
                start = beta * math.sqrt(beta) / 8
                growth = (larsen_width * larsen_width * larsen_width / 8 - start) / 9.5
                wakes[place, 1, u] = start
                wakes[place, 2, u] = growth if growth > 0 else 0.0


@helper
def _add_wake(
    model: Constants, x_d: float, r_d: float, rotor_d: float, wakes: Floats, source: int, squares: Floats
) -> None:
    """Add the squared deficit of one wake, at every speed, for a rotor of radius `rotor_d`."""
    if model.kind == JENSEN:
        radius = 0.5 + model.decay * x_d
        factor = _overlap(rotor_d, radius, r_d) / (4 * radius * radius)
        for u in range(squares.size):
            squares[u] += factor * factor * wakes[source, 0, u]
    elif model.kind == GAUSSIAN:
        sigma = GAUSSIAN_START_D + model.decay * x_d
        dilution = 1 / (8 * sigma * sigma)
        profile = math.exp(-8 * r_d * r_d * dilution)
        for u in range(squares.size):
            deficit = 1 - math.sqrt(abs(1 - wakes[source, 0, u] * dilution))
            squares[u] += deficit * deficit * profile
    elif model.kind == ISHIHARA:
        made = 0.004 / (model.turbulence if model.turbulence > 0.03 else 0.03)
        made *= 1 - math.exp(-0.04 * x_d * x_d)
        log_x, spread = math.log(x_d), r_d * r_d / (_ISHIHARA_WIDTH * _ISHIHARA_WIDTH)
        for u in range(squares.size):
            if wakes[source, 0, u] > 0:
                recovery = math.exp(-6 * (model.turbulence + made * wakes[source, 0, u]) * log_x)
                off_axis = spread * recovery / wakes[source, 1, u]
                if off_axis < 16:
                    deficit = _unit(_ISHIHARA_DEPTH * wakes[source, 1, u] * recovery * math.exp(-off_axis))
                    squares[u] += deficit * deficit
    elif model.kind == LARSEN:
        for u in range(squares.size):
            cube = wakes[source, 1, u] + wakes[source, 2, u] * x_d
            if r_d * r_d * r_d < cube and wakes[source, 0, u] > 0:
                profile = 1 - math.sqrt(r_d * r_d * r_d / cube)
                deficit = (
                    35 / 72 * wakes[source, 0, u] * math.exp(-2 / 3 * math.log(cube)) * profile * profile
                )
                squares[u] += _unit(deficit * deficit)
    else:
        for u in range(squares.size):
            area = wakes[source, 1, u] + model.alpha * x_d
            if model.exponent != 2:
                area = area ** (2 / model.exponent)
            covered = _overlap(rotor_d, math.sqrt(area) / 2, r_d)
            deficit = covered * (1 - math.sqrt(abs(1 - 2 * wakes[source, 0, u] / area))) / 2
            squares[u] += deficit * deficit


@kernel
def sweep(
    model: Constants,
    order: Indices,
    along_m: Floats,
    cross_m: Floats,
    turbines: Floats,
    free_ms: Floats,
    reach_d: Floats,
    strip_m: float,
    curve_index: Indices,
    lookup: Indices,
    segments: Floats,
    latest: Indices,
    earlier: Indices,
    wakes: Floats,
    squares: Floats,
    speed_ms: Floats,
    power_kw: Floats,
) -> None:
    """Fill `speed_ms` and `power_kw`, of shape (directions, turbines, speeds), going downwind.

    `order`, `along_m` and `cross_m` list the turbines of each direction by their place from upwind.
    `turbines` has the columns hub height, diameter and 1/diameter. No wake reaches further sideways than
    `strip_m`, so a turbine looks only into three strips along the wind; `latest` and `earlier` link the
    turbines of each. `reach_d` bounds the radius of a wake at each whole number of diameters.
    """
    farthest_m = 0.0
    for turbine in range(turbines.shape[0]):
        if turbines[turbine, 1] * model.cutoff_d > farthest_m:
            farthest_m = turbines[turbine, 1] * model.cutoff_d
    for d in range(order.shape[0]):
        for strip in range(latest.size):
            latest[strip] = -1
        for place in range(order.shape[1]):
            turbine = order[d, place]
            hub_m, rotor_m = turbines[turbine, 0], turbines[turbine, 1] / 2
            for u in range(squares.size):
                squares[u] = 0.0
            parent, parent_rank, parent_x_d, parent_depth = -1, math.inf, 0.0, 0.0
            own_strip = int(cross_m[d, place] / strip_m) + 1
            for strip in range(own_strip - 1, own_strip + 2):
                source = latest[strip]
                while source >= 0 and along_m[d, place] - along_m[d, source] <= farthest_m:
                    x_m, other = along_m[d, place] - along_m[d, source], order[d, source]
                    per_d = turbines[other, 2]
                    x_d, rotor_d = x_m * per_d, rotor_m * per_d
                    aside_d = abs(cross_m[d, place] - cross_m[d, source]) * per_d
                    if x_m > 1e-6 and x_d <= model.cutoff_d and aside_d < reach_d[int(x_d)] + rotor_d:
                        above_d = (hub_m - turbines[other, 0]) * per_d
                        r_d = math.sqrt(aside_d * aside_d + above_d * above_d)
                        if not model.chain:
                            _add_wake(model, x_d, r_d, rotor_d, wakes, source, squares)
                        else:
                            # The nearest turbine whose axis hits the rotor, else whose cone does.
                            depth = (0.5 + model.decay * x_d + rotor_d - r_d) / rotor_d
                            rank = x_m if r_d <= rotor_d else x_m + farthest_m
                            if depth > 0 and rank < parent_rank:
                                parent, parent_rank, parent_x_d, parent_depth = source, rank, x_d, depth
                    source = earlier[source]
            earlier[place] = latest[own_strip]
            latest[own_strip] = place

            if parent >= 0:
                _add_wake(model, parent_x_d, 0.0, 0.0, wakes, parent, squares)
                chord, other = _unit(1 - parent_depth), order[d, parent]
                covered = (math.acos(chord) - chord * math.sqrt(1 - chord * chord)) / math.pi
                for u in range(squares.size):
                    inflow = speed_ms[d, other, u] / free_ms[other, u] if free_ms[other, u] > 0 else 1.0
                    deficit = covered * (1 - (1 - math.sqrt(squares[u])) * inflow)
                    squares[u] = deficit * deficit
            for u in range(squares.size):
                squares[u] = free_ms[turbine, u] * (1 - math.sqrt(squares[u])) if squares[u] < 1 else 0.0
            curve = curve_index[turbine]
            for u in range(squares.size):
                speed = squares[u]
                row = lookup[curve, int(speed * LOOKUP_STEPS_PER_MS)]
                while speed >= segments[row + 1, 0]:
                    row += 1
                excess = speed - segments[row, 0]
                speed_ms[d, turbine, u] = speed
                power_kw[d, turbine, u] = segments[row, 1] + segments[row, 2] * excess
                wakes[place, 0, u] = _unit(abs(segments[row, 3] + segments[row, 4] * excess))
            _shed(model, hub_m * turbines[turbine, 2], wakes, place)


@kernel
def weigh(power_kw: Floats, first: int, probability: Floats, turn: Floats, mean_kw: Floats) -> None:
    """Add to each turbine's mean power the directions from `first` on, under its own turned rose.

    `turn` is in direction steps and not negative.
    """
    count = probability.shape[0]
    for d in range(power_kw.shape[0]):
        for turbine in range(power_kw.shape[1]):
            steps = int(turn[turbine])
            row = (first + d - steps) % count
            before = row - 1 if row else count - 1
            here = there = 0.0
            for u in range(power_kw.shape[2]):
                here += power_kw[d, turbine, u] * probability[row, u]
                there += power_kw[d, turbine, u] * probability[before, u]
            mean_kw[turbine] += here + (turn[turbine] - steps) * (there - here)


@kernel
def tabulate(
    power_kw: Floats, first: int, park: Indices, turn: Indices, sector: Indices, table: Floats
) -> None:
    """Add each turbine's power to `table[park, sector, speed]`; a negative park means none."""
    for d in range(power_kw.shape[0]):
        for turbine in range(power_kw.shape[1]):
            row, column = park[turbine], sector[(first + d - turn[turbine]) % sector.size]
            if row >= 0:
                for u in range(power_kw.shape[2]):
                    table[row, column, u] += power_kw[d, turbine, u]
