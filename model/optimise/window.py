"""The search within one window of the map, while all turbines around it stand still."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import KDTree

from pgwind.model.optimise import kernels
from pgwind.model.optimise.kernels import Sites, State, Tables
from pgwind.model.optimise.sites import near_window, nearest_grid, permitted_points
from pgwind.model.placement.problem import Area
from pgwind.model.placement.spacing import MIN_Q, zone_of
from pgwind.model.power_curve import Floats
from pgwind.model.wakes.farm import Indices

# The temperature falls between these shares of one turbine's yield.
HOT, COLD = 0.02, 0.0005


@dataclass(frozen=True, eq=False)
class Window:
    """`turbines` has the columns of `kernels.State`; those that may move come first, one for each `area`."""

    box: shapely.Polygon
    areas: list[Area]
    kind: Indices  # per area, ascending; a turbine may go to any area of its own kind
    area: Indices
    turbines: Floats
    curve: Indices
    towers: Floats  # of the turbines that stand still
    wind: Floats  # rows of x, y and speed-up; without any, a site takes that of the nearest turbine
    tables: Tables
    turn_deg: float

    def search(self, cell_m: float, steps: int, restarts: int, seed: int) -> tuple[Floats, Indices]:
        """Each movable turbine's x, y and speed-up, and its area, which is -1 if it was dropped."""
        sites, state = self._prepare(cell_m)
        best = state.site.copy()
        scale_mwh = max(float(state.yields[: best.size].sum(axis=1).mean()), 1e-6)
        cooling = steps * best.size, restarts, HOT * scale_mwh, COLD * scale_mwh
        kernels.anneal(self.tables, sites, state, *cooling, MIN_Q, seed, best)
        return sites.table[best], np.where(best < 0, -1, sites.area[best])

    def thinning(self) -> tuple[Indices, Floats]:
        """The turbines from most to least useful, and the energy that the first 0, 1, ... of them add."""
        sites, state = self._prepare(None)
        standing, order, worths = list(range(self.area.size)), [], []
        while standing:
            worth = [kernels.worth_mwh(self.tables, sites, state, mover) for mover in standing]
            order.append(standing.pop(int(np.argmin(worth))))
            worths.append(min(worth))
            kernels.move(self.tables, sites, state, order[-1], -1)
        return np.array(order[::-1], dtype=np.intp), np.cumsum([0.0, *worths[::-1]])

    def _prepare(self, cell_m: float | None) -> tuple[Sites, State]:
        movers = self.area.size
        table, area = self.turbines[:movers, :3], self.area
        if cell_m is not None:
            wind = self.wind if len(self.wind) else table
            found = [
                permitted_points(*near_window(a, self.box), a.rotor_radius_m, cell_m) for a in self.areas
            ]
            points = np.concatenate(found)
            speed_up = wind[KDTree(wind[:, :2]).query(points)[1], 2]
            table = np.concatenate([table, np.column_stack([points, speed_up])])
            area = np.append(area, np.repeat(np.arange(len(found)), [len(each) for each in found]))
        order = np.argsort(area, kind="stable")
        start = np.argsort(order)[:movers]
        table, area, cell_m = table[order], area[order], cell_m or 1000.0
        zones = np.array([zone_of(each) for each in self.areas])
        sites = Sites(table, zones, area, *nearest_grid(table[:, :2], cell_m), cell_m)

        count = self.tables.yield_mwh.shape[1]
        bearing = np.radians((self.turn_deg + 180) % 360)
        angles = bearing + np.arange(count) * 2 * np.pi / count
        state = State(
            self.turbines.copy(),
            self.curve,
            np.concatenate([np.zeros((movers, 5)), self.towers]),
            np.full(movers, -1, dtype=np.intp),
            np.searchsorted(self.kind[area], self.kind[self.area, None] + [0, 1]),
            np.column_stack([np.sin(angles), np.cos(angles)]),
            float(bearing),
            np.zeros((len(self.turbines), count)),
            np.zeros((len(self.turbines), count)),
            np.zeros(count),
        )
        state.turbines[:, kernels.X] = kernels.NOWHERE
        for turbine in range(movers, len(self.turbines)):
            kernels.stand(self.tables, state, turbine, *self.turbines[turbine, :3])
        for mover in range(movers):
            kernels.move(self.tables, sites, state, mover, int(start[mover]))
        return sites, state
