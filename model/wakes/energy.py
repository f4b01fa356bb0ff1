"""Annual wake losses and park power tables, for farms up to the size of a country.

The work falls into tasks of one group of turbines and one range of directions. No wake leaves its group and
directions are independent, so the split is exact; it depends on the farm alone, never on the workers.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from pgwind.basics.errors import PgwindError
from pgwind.model.annual_yield import HOURS_PER_YEAR
from pgwind.model.power_curve import Floats
from pgwind.model.wakes import kernels
from pgwind.model.wakes.farm import Farm, Indices, WakeModel
from pgwind.model.wakes.flow import flow_blocks, longest_wake_d
from pgwind.model.wakes.rose import FlowCases

_TURBINES_PER_TASK = 1000
_MOST_TASKS_PER_GROUP = 36
_TURBINES_PER_WAVE = 600_000
_MOST_CELLS_PER_AXIS = 2000


@dataclass(frozen=True, eq=False)
class ParkPower:
    """Power by (park, sector, reference speed), and by (park, reference speed) without wakes.

    Sectors are evenly spaced, the first centred on true north. A turbine's own free speed is the reference
    speed times its `speed_up`.
    """

    speed_ms: Floats
    power_kw: Floats
    free_kw: Floats

    @property
    def direction_deg(self) -> Floats:
        return np.linspace(0.0, 360.0, self.power_kw.shape[1], endpoint=False)

    def efficiency_at(self, park: int | Indices, direction_deg: ArrayLike, speed_ms: ArrayLike) -> Floats:
        """The share of its free power that a park delivers; 1 where it has none, NaN without wind data.

        Multiply the free power by this: interpolating the power itself would blur cut-in and cut-out.
        """
        direction, speed = np.asarray(direction_deg, float), np.asarray(speed_ms, float)
        known = np.isfinite(direction) & np.isfinite(speed)
        sectors, last = self.power_kw.shape[1], self.speed_ms.size - 1
        turn = np.where(np.isfinite(direction), direction, 0.0) * sectors / 360
        step = np.interp(np.where(np.isfinite(speed), speed, 0.0), self.speed_ms, np.arange(last + 1))
        left, slow = np.floor(turn).astype(np.intp), step.astype(np.intp)
        waked, free = np.zeros(known.shape), np.zeros(known.shape)
        for column, weight in ((slow, 1 + slow - step), (np.minimum(slow + 1, last), step - slow)):
            free += weight * self.free_kw[park, column]
            for row, share in ((left, 1 + left - turn), (left + 1, turn - left)):
                waked += weight * share * self.power_kw[park, row % sectors, column]
        # Just above cut-out, wakes let turbines run that would stand still in the free wind.
        efficiency = np.minimum(np.divide(waked, free, out=np.ones(known.shape), where=free > 0), 1.0)
        return np.where(known, efficiency, np.nan)


@dataclass(frozen=True, eq=False)
class FarmEnergy:
    """Each turbine's MWh a year, summed over the flow cases, and the table of the parks."""

    gross_mwh: Floats
    net_mwh: Floats
    parks: ParkPower

    @property
    def efficiency(self) -> Floats:
        """The share of each turbine's yield that the wakes leave."""
        share = np.divide(
            self.net_mwh, self.gross_mwh, out=np.ones_like(self.net_mwh), where=self.gross_mwh > 0
        )
        return np.minimum(share, 1.0)


@dataclass(frozen=True, eq=False)
class WakeTask:
    """Calling it gives the mean power of its turbines, the sectors that it reaches, and its parks' power in these."""

    farm: Farm
    model: WakeModel
    cases: FlowCases
    directions: range
    rose_turn: Floats
    park: Indices
    park_turn: Indices
    sector: Indices

    def __call__(self) -> tuple[Floats, Indices, Floats]:
        mean_kw = np.zeros(len(self.farm))
        turned = np.subtract.outer(self.directions, np.unique(self.park_turn)) % self.sector.size
        reached = np.unique(self.sector[turned])
        column = np.searchsorted(reached, self.sector)
        table = np.zeros((self.park.max() + 1, reached.size, self.cases.speed_ms.size))
        direction_deg = self.cases.direction_deg[self.directions]
        for offset, _, power_kw in flow_blocks(self.farm, self.model, direction_deg, self.cases.speed_ms):
            first = self.directions.start + offset
            kernels.weigh(power_kw, first, self.cases.probability, self.rose_turn, mean_kw)
            if table.size:
                kernels.tabulate(power_kw, first, self.park, self.park_turn, column, table)
        return mean_kw, reached, table


# Calls each task, perhaps in parallel, and gives the results in the order of the tasks.
RunTasks = Callable[[Sequence[Callable[[], Any]]], Iterable[Any]]


def one_by_one(tasks: Sequence[Callable[[], Any]]) -> Iterator[Any]:
    return (task() for task in tasks)


def farm_energy(
    farm: Farm,
    model: WakeModel,
    cases: FlowCases,
    *,
    north_deg: ArrayLike = 0.0,
    rose_turn_deg: ArrayLike = 0.0,
    park: ArrayLike = -1,
    sectors: int | None = None,
    run: RunTasks = one_by_one,
) -> FarmEnergy:
    """The annual energy of every turbine, with and without wakes.

    Per turbine: `north_deg` is the grid bearing of true north, `rose_turn_deg` turns its rose clockwise,
    and `park` numbers its row in the park table from 0 (-1 for none). The table has `sectors` directions, by
    default those of the cases. `run` may execute the tasks in parallel but returns their results in order.
    """
    count, steps = len(farm), len(cases.probability)
    if not 1 <= (sectors := sectors or steps) <= steps:
        raise PgwindError(f"A park table of {sectors} sectors needs as many directions; there are {steps}.")
    north = np.broadcast_to(np.asarray(north_deg, dtype=np.float64), count)
    rose_turn = (north + np.asarray(rose_turn_deg, dtype=np.float64)) % 360 * steps / 360
    if not np.isfinite(rose_turn).all():
        raise PgwindError("Wakes need the direction of north and of the wind rose at every turbine.")
    park_turn = np.rint(north * steps / 360).astype(np.intp)
    parks = np.broadcast_to(np.asarray(park, dtype=np.intp), count)
    sector = (2 * np.arange(steps) * sectors + steps) // (2 * steps) % sectors

    tasks, targets = [], []
    for members in wake_groups(farm, model):
        group, rows = farm.subset(members), np.unique(parks[members][parks[members] >= 0])
        local = np.where(parks[members] < 0, -1, np.searchsorted(rows, parks[members]))
        pieces = min(max(members.size // _TURBINES_PER_TASK, 1), _MOST_TASKS_PER_GROUP, steps)
        for piece in range(pieces):
            span = range(piece * steps // pieces, (piece + 1) * steps // pieces)
            tasks.append(
                WakeTask(group, model, cases, span, rose_turn[members], local, park_turn[members], sector)
            )
            targets.append((members, rows))

    mean_kw, table = np.zeros(count), np.zeros((parks.max(initial=-1) + 1, sectors, cases.speed_ms.size))
    for (members, rows), (task_kw, reached, task_table) in zip(targets, _in_waves(tasks, run), strict=True):
        mean_kw[members] += task_kw
        table[np.ix_(rows, reached)] += task_table
    table /= np.bincount(sector)[:, None]
    free_kw, park_free_kw = farm.free_power_kw(cases.speed_ms), np.zeros_like(table[:, 0])
    np.add.at(park_free_kw, parks[parks >= 0], free_kw[parks >= 0])
    return FarmEnergy(
        (free_kw * cases.probability.sum(axis=0)).sum(axis=1) * HOURS_PER_YEAR / 1000,
        mean_kw * HOURS_PER_YEAR / 1000,
        ParkPower(cases.speed_ms, table, park_free_kw),
    )


def _in_waves(tasks: Sequence[WakeTask], run: RunTasks) -> Iterator[Any]:
    """The results of all tasks of a country would not fit into memory at once."""
    largest = max((len(task.farm) for task in tasks), default=1)
    size = 2 * max(_TURBINES_PER_WAVE // largest // 2, 1)
    for start in range(0, len(tasks), size):
        yield from run(tasks[start : start + size])


def park_power(
    farm: Farm,
    model: WakeModel,
    park: ArrayLike = 0,
    *,
    north_deg: ArrayLike = 0.0,
    sectors: int = 72,
    speed_ms: ArrayLike | None = None,
    run: RunTasks = one_by_one,
) -> ParkPower:
    """The power table of each park, averaged from 1° steps. Speeds default to 1, 2, ... 30 m/s.

    Turbines of other parks and of none (`park` -1) cast wakes too.
    """
    speed = np.arange(1.0, 31.0) if speed_ms is None else np.array(speed_ms, dtype=np.float64, ndmin=1)
    cases = FlowCases(speed, np.zeros((360, speed.size)))
    return farm_energy(farm, model, cases, north_deg=north_deg, park=park, sectors=sectors, run=run).parks


def wake_groups(farm: Farm, model: WakeModel) -> list[Indices]:
    """Sets of turbines between which no wake passes; small ones are joined to make a task worthwhile."""
    if len(farm) <= _TURBINES_PER_TASK:
        return [np.arange(len(farm))] if len(farm) else []
    points = np.array([farm.x_m - farm.x_m.min(), farm.y_m - farm.y_m.min()])
    cell_m = max(longest_wake_d(model) * farm.rotor_diameter_m.max(), points.max() / _MOST_CELLS_PER_AXIS)
    column, row = (points / cell_m).astype(np.intp)
    occupied = np.zeros((column.max() + 1, row.max() + 1), dtype=bool)
    occupied[column, row] = True
    label = ndimage.label(occupied, np.ones((3, 3)))[0][column, row]
    sizes = np.bincount(label)
    batch = ((np.cumsum(sizes) - sizes) // _TURBINES_PER_TASK)[label]
    order = np.argsort(batch, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(batch[order])) + 1)
