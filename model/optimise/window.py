"""The search within one window of the map, while all turbines around it stand still."""

from dataclasses import dataclass

import numpy as np
import shapely

from pgwind.model.optimise import kernels
from pgwind.model.optimise.kernels import Sites, State, Tables
from pgwind.model.optimise.search_state import search_state, thinned
from pgwind.model.optimise.sites import near_window, nearest_grid, permitted_points
from pgwind.model.optimise.wind_grid import WindGrid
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
    wind: list[WindGrid]  # per area
    tables: Tables
    turn_deg: Floats

    def search(self, cell_m: float, steps: int, restarts: int, seed: int) -> tuple[Floats, Indices]:
        """Each movable turbine's x, y and speed-up, and its area, which is -1 if it was dropped."""
        sites, state = self._sites(cell_m), self._state()
        best = sites.taken.copy()
        scale_mwh = max(float(state.yields[: best.size].sum(axis=1).mean()), 1e-6)
        cooling = steps * best.size, restarts, HOT * scale_mwh, COLD * scale_mwh
        kernels.anneal(self.tables, sites, state, *cooling, MIN_Q, seed, best)
        return sites.table[best], np.where(best < 0, -1, sites.area[best])

    def thinning(self) -> tuple[Indices, Floats]:
        """The turbines from most to least useful, and the energy that the first 0, 1, ... of them add."""
        return thinned(self.tables, self._state(), self.area.size)

    def _state(self) -> State:
        return search_state(self.turbines, self.curve, self.tables, self.turn_deg)

    def _sites(self, cell_m: float) -> Sites:
        """The permitted points and the present positions, in order of their area."""
        movers = self.area.size
        present = self.turbines[:movers, :3]
        found = [permitted_points(*near_window(a, self.box), a.rotor_radius_m, cell_m) for a in self.areas]
        points = np.concatenate(found)
        speed_up = np.concatenate([grid.at(each) for grid, each in zip(self.wind, found, strict=True)])
        table = np.concatenate([present, np.column_stack([points, speed_up])])
        area = np.append(self.area, np.repeat(np.arange(len(found)), [len(each) for each in found]))
        order = np.argsort(area, kind="stable")
        table, area = table[order], area[order]
        zones = np.array([zone_of(each) for each in self.areas])
        towers = np.concatenate([np.hstack([present[:, :2], zones[self.area]]), self.towers])
        choice = np.searchsorted(self.kind[area], self.kind[self.area, None] + [0, 1])
        grid = nearest_grid(table[:, :2], cell_m)
        return Sites(table, zones, area, *grid, cell_m, towers, np.argsort(order)[:movers], choice)
