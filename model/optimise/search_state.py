"""Setting up the arrays of the search, and ranking turbines with them."""

import heapq

import numpy as np

from pgwind.model.optimise.kernels import NOWHERE, TOP_SPEED_UP, WEIGHT, State, Tables, X, visit
from pgwind.model.power_curve import Floats
from pgwind.model.wakes.farm import Farm, Indices


def turbine_rows(farm: Farm, own: int) -> Floats:
    """The farm in the columns of `State.turbines`. Only the yield of the first `own` turbines counts."""
    columns = (
        farm.x_m,
        farm.y_m,
        np.minimum(farm.speed_up, TOP_SPEED_UP),
        farm.hub_height_m,
        1 / farm.rotor_diameter_m,
    )
    rows = np.column_stack([*columns, np.zeros((len(farm), 2))])
    rows[:own, WEIGHT] = 1.0
    return rows


def search_state(turbines: Floats, curve: Indices, tables: Tables, turn_deg: Floats) -> State:
    """All turbines standing, under a rose that is turned by the circular mean of `turn_deg`."""
    count = tables.yield_mwh.shape[1]
    bearing = float(np.angle(np.exp(1j * np.radians(turn_deg)).sum()) + np.pi)
    angles = bearing + np.arange(count) * 2 * np.pi / count
    downwind = np.column_stack([np.sin(angles), np.cos(angles)])
    squares, yields = np.zeros((2, len(turbines), count))
    state = State(turbines.copy(), curve, downwind, bearing, squares, yields, np.zeros(count))
    state.turbines[:, X] = NOWHERE
    for turbine, (x, y, speed_up) in enumerate(turbines[:, :3]):
        visit(tables, state, turbine, x, y, speed_up, 1.0)
    return state


def thinned(tables: Tables, state: State, count: int) -> tuple[Indices, Floats]:
    """Take away the first `count` turbines, each time the one that adds least.

    Returns them from last to first, and the energy that the first 0, 1, ... of that order add.
    """
    places = state.turbines[:count, :3].tolist()

    def change(turbine: int, sign: float) -> float:
        x, y, speed_up = places[turbine]
        return visit(tables, state, turbine, x, y, speed_up, sign)

    # A turbine gains when others go, as a rule, so only the lowest figures need renewing.
    queue, order, worths = [(-np.inf, turbine) for turbine in range(count)], [], []
    while queue:
        turbine = heapq.heappop(queue)[1]
        change(turbine, -1.0)
        worth = change(turbine, 0.0)
        if queue and worth > queue[0][0] + 1e-6:
            change(turbine, 1.0)
            heapq.heappush(queue, (worth, turbine))
        else:
            order.append(turbine)
            worths.append(worth)
    return np.array(order[::-1], dtype=np.intp), np.cumsum([0.0, *worths[::-1]])
