"""A layout while it is searched, window by window.

The map is cut into windows that are coloured like a 2 x 2 chequerboard. Windows of one colour lie too far
apart to affect each other, so any number of workers may search them and the result is the same.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from pgwind.model.expansion import best_split
from pgwind.model.optimise.kernels import BREAK_EVEN, HUB, NOWHERE, SPEED_UP, WEIGHT, X, Y
from pgwind.model.optimise.search_state import turbine_rows
from pgwind.model.optimise.tables import search_tables
from pgwind.model.optimise.wind_grid import SpeedUpAt, wind_grids
from pgwind.model.optimise.window import Window
from pgwind.model.placement.problem import Area, Existing, Layout
from pgwind.model.placement.spacing import existing_towers, reach_of, zone_of
from pgwind.model.power_curve import Floats
from pgwind.model.wakes.energy import RunTasks, farm_energy
from pgwind.model.wakes.farm import Farm, Indices, WakeModel
from pgwind.model.wakes.rose import FlowCases

_WINDOW_D = 60.0
# Distant wakes hardly change when a turbine moves, so large farms leave them out of the search.
_SMALL_FARM, _SMALL_FARM_REACH_D, _LARGE_FARM_REACH_D = 100, 50.0, 25.0


@dataclass(frozen=True)
class Search:
    """Effort and aim. `count` keeps only that many turbines of the start, and lets them change areas.

    With `break_even_mwh` (one value, or one per turbine), a turbine that adds less to the farm is dropped.
    """

    steps: int = 2000  # trial positions per turbine and restart
    restarts: int = 1
    count: int | None = None
    break_even_mwh: ArrayLike = 0.0
    cell_d: float = 0.1
    seed: int = 0


class Plan:
    """The layout while it changes. Turbines that are dropped keep their row, with area -1."""

    def __init__(
        self,
        areas: Sequence[Area],
        start: Layout,
        farm: Farm,
        model: WakeModel,
        cases: FlowCases,
        search: Search,
        existing: Existing | None,
        speed_up_at: SpeedUpAt,
        turn_deg: ArrayLike,
        run: RunTasks,
    ) -> None:
        self.farm, self.model, self.cases, self.search, self.run = farm, model, cases, search, run
        self.areas, self.movers = sorted(areas, key=lambda area: area.id), len(start)
        self.area = np.searchsorted([area.id for area in self.areas], start.area_id)
        self.zones = np.array([zone_of(area) for area in self.areas])
        self.existing = existing_towers(existing or Existing())
        self.speed_up_at, self.hub_height_m = speed_up_at, np.zeros(len(self.areas))
        self.hub_height_m[self.area] = farm.hub_height_m[: self.movers]
        self.turn_deg = np.broadcast_to(np.asarray(turn_deg, dtype=np.float64), len(farm))
        self.turbines = turbine_rows(farm, self.movers)
        self.turbines[: self.movers, BREAK_EVEN] = search.break_even_mwh

        self.kind = np.arange(len(self.areas))
        if search.count is not None:
            designs = np.column_stack([farm.curve_index, farm.hub_height_m, farm.rotor_diameter_m])[
                : self.movers
            ]
            self.kind[self.area] = (
                len(self.areas) + np.unique(designs, axis=0, return_inverse=True)[1].ravel()
            )
        self.used = np.unique(self.area)
        self.tree = shapely.STRtree([self.areas[index].land for index in self.used])

        reach_d = min(
            model.cutoff_d, _SMALL_FARM_REACH_D if len(farm) <= _SMALL_FARM else _LARGE_FARM_REACH_D
        )
        self.tables = search_tables(farm, model, cases, float(reach_d))
        self.diameter_m = float(farm.rotor_diameter_m[: self.movers].max())
        spacing_m = reach_of(self.existing).max(initial=max(area.reach_m for area in self.areas))
        self.margin_m = max(reach_d * self.diameter_m, spacing_m) + 1
        self.side_m = max(_WINDOW_D * self.diameter_m, self.margin_m)
        self.corner = shapely.total_bounds(self.tree.geometries)[:2]

    def thin_out(self, count: int) -> None:
        """Rank the turbines within each window, then share the count among the windows."""
        windows = [window for colour in range(4) for window in self._windows(colour)]
        ranked = list(self.run([window.thinning for _, _, window in windows]))
        split = best_split([energy_mwh for _, energy_mwh in ranked], count)
        for (movers, _, _), (order, _), kept in zip(windows, ranked, split, strict=True):
            self._drop(movers[order[kept:]])

    def improve(self) -> None:
        search = self.search
        effort = search.cell_d * self.diameter_m, search.steps, search.restarts, search.seed
        for colour in range(4):
            windows = self._windows(colour)
            found = self.run([partial(window.search, *effort) for _, _, window in windows])
            for (movers, areas, _), (table, area) in zip(windows, found, strict=True):
                self.turbines[movers, :3], self.area[movers] = table, areas[area]
                self._drop(movers[area < 0])

    def layout(self) -> Layout:
        built = np.flatnonzero(self.area >= 0)
        ids = np.array([self.areas[index].id for index in self.area[built]], dtype=np.int64)
        return Layout.merged([Layout(ids, self.turbines[built, :2], np.full(built.size, "optimise", object))])

    def energy(self) -> tuple[float, float]:
        """The net MWh of the new turbines, and what is left above their break-even."""
        built = np.flatnonzero(self.turbines[:, X] != NOWHERE)
        rows, farm = self.turbines[built], self.farm.subset(built)
        # The search saw the wind on a grid of its own.
        new = rows[: np.searchsorted(built, self.movers)]
        new[:, SPEED_UP] = self.speed_up_at(new[:, X], new[:, Y], new[:, HUB])
        farm = farm.moved(rows[:, 0], rows[:, 1], rows[:, SPEED_UP])
        found = farm_energy(farm, self.model, self.cases, rose_turn_deg=self.turn_deg[built], run=self.run)
        net_mwh = float((found.net_mwh * rows[:, WEIGHT]).sum())
        return net_mwh, net_mwh - float(rows[:, BREAK_EVEN].sum())

    def _drop(self, movers: Indices) -> None:
        self.turbines[movers, X], self.area[movers] = NOWHERE, -1

    def _windows(self, colour: int) -> list[tuple[Indices, Indices, Window]]:
        """The windows of one colour, each with the indices of its movable turbines and of its areas."""
        built = np.flatnonzero(self.area >= 0)
        cells = ((self.turbines[built, :2] - self.corner) // self.side_m).astype(np.intp)
        towers = np.concatenate(
            [np.hstack([self.turbines[built, :2], self.zones[self.area[built]]]), self.existing]
        )
        windows = []
        for cell in np.unique(cells[cells % 2 @ [1, 2] == colour], axis=0):
            inside = (cells == cell).all(axis=1)
            movers, centre = built[inside], self.corner + (cell + 0.5) * self.side_m
            # A hair short, so that no turbine lands in the next window and is searched twice.
            box = shapely.box(*(centre - self.side_m / 2), *(centre + self.side_m / 2 - 1e-3))
            areas = np.union1d(self.used[self.tree.query(box)], self.area[movers])
            areas = areas[np.isin(self.kind[areas], self.kind[self.area[movers]])]
            areas = areas[np.argsort(self.kind[areas], kind="stable")]
            around, near = self._near(self.turbines, centre), self._near(towers, centre)
            around[movers], near[: built.size] = False, near[: built.size] & ~inside
            rows = np.append(movers, np.flatnonzero(around))
            bounds = np.clip(
                shapely.bounds([self.areas[i].land for i in areas]), box.bounds[:2] * 2, box.bounds[2:] * 2
            )
            window = Window(
                box,
                [self.areas[index] for index in areas],
                self.kind[areas],
                (self.area[movers, None] == areas).argmax(axis=1),
                self.turbines[rows],
                self.farm.curve_index[rows],
                towers[near],
                wind_grids(bounds, self.hub_height_m[areas], self.speed_up_at),
                self.tables,
                self.turn_deg[movers],
            )
            windows.append((movers, areas, window))
        return windows

    def _near(self, rows: Floats, centre: Floats) -> NDArray[np.bool_]:
        half_m = self.side_m / 2 + self.margin_m
        return np.asarray(np.maximum(np.abs(rows[:, 0] - centre[0]), np.abs(rows[:, 1] - centre[1])) < half_m)
