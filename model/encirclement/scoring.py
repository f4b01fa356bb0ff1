"""The encirclement module of `full-stock`, with the strict test of each candidate."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from pgwind.model.encirclement import kernels
from pgwind.model.encirclement.groups import Limits, groups_of
from pgwind.model.encirclement.sight import NO_TERRAIN, Terrain, bearings_of
from pgwind.model.placement import Area
from pgwind.model.placement.groups import split_by
from pgwind.model.placement.kernel import Floats, Ints

Bounds = tuple[float, float, float, float]


@dataclass(frozen=True)
class EncirclementModule:
    """Observers, and the bearings of the existing turbines that they see."""

    limits: Limits
    observers: Floats
    seen_by: Ints
    bearings: Floats
    terrain_in: Callable[[Bounds], Terrain] | None = None
    sights_tip: bool = False

    @property
    def reach_m(self) -> float:
        return 2 * self.limits.radius_m

    def start(self, areas: Sequence[Area]) -> "EncirclementScorer":
        return EncirclementScorer(self, areas)


class EncirclementScorer:
    """Rules out a turbine that would widen or join groups beyond the largest span for any observer.

    Other turbines that widen a group by d degrees get the factor (100 - d) / 100.
    """

    def __init__(self, module: EncirclementModule, areas: Sequence[Area]) -> None:
        self._module, self._limits, self._areas = module, module.limits, areas
        self._tree = shapely.STRtree([area.land for area in areas])
        count, is_seen = len(module.observers), ~np.isnan(module.bearings)
        self._first_groups = groups_of(module.seen_by, module.bearings, count, module.limits)
        self._groups = self._first_groups.copy()
        self._bearings = [
            module.bearings[rows]
            for rows in split_by(module.seen_by[is_seen], np.flatnonzero(is_seen), count)
        ]
        self._area: Area | None = None

    def _hubs_at(self, xy: Floats) -> Floats:
        """Rows for the kernels. It also fetches the terrain and the observers of the candidates' area."""
        area = self._areas[self._tree.nearest(shapely.Point(xy[0]))]
        if area is not self._area:
            module, bounds = self._module, np.reshape(area.land.bounds, (2, 2))
            low, high = bounds[0] - self._limits.radius_m, bounds[1] + self._limits.radius_m
            self._near = np.flatnonzero(((module.observers >= low) & (module.observers <= high)).all(axis=1))
            self._terrain = NO_TERRAIN
            if module.terrain_in is not None and len(self._near):
                self._terrain = module.terrain_in((low[0], low[1], high[0], high[1]))
            self._eyes = self._terrain.points(module.observers[self._near], self._limits.eye_height_m)
            self._area = area
        return self._terrain.points(xy, area.hub_height_m + self._module.sights_tip * area.diameter_m / 2)

    def factors(self, xy: Floats) -> Floats:
        """The candidates must lie in one area."""
        hubs = self._hubs_at(xy)
        limits, terrain, factors = self._limits, self._terrain, np.ones(len(xy))
        kernels.rate(
            terrain.ground_m,
            float(terrain.cell_m),
            self._eyes,
            hubs,
            self._first_groups[self._near],
            self._groups[self._near],
            (float(limits.radius_m), float(limits.corridor_deg), float(limits.max_span_deg)),
            factors,
        )
        return factors

    def placed(self, x: float, y: float) -> None:
        xy = np.array([[x, y]], float)
        hubs = self._hubs_at(xy)
        rows = np.flatnonzero(np.hypot(*(self._eyes[:, :2] - xy).T) <= self._limits.radius_m)
        if not len(rows):
            return
        pairs = np.column_stack((rows, np.zeros_like(rows)))
        new = bearings_of(self._terrain, self._eyes, hubs, pairs)
        observers = self._near[rows]
        for observer, bearing in zip(observers, new, strict=True):
            self._bearings[observer] = np.append(self._bearings[observer], bearing)
        seen = [self._bearings[observer] for observer in observers]
        owner = np.repeat(np.arange(len(seen)), [len(each) for each in seen])
        self._groups[observers] = groups_of(owner, np.concatenate(seen), len(seen), self._limits)
