"""Sound at places, by the Interimsverfahren: octave bands, a ground term of -3 dB and no screening.

Sound is added up as intensity, 10^(L / 10) for a level L in dB(A).
"""

import math
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pgwind.model.compiled import compiled
from pgwind.model.nearness import Lists
from pgwind.model.noise.spectra import ABSORPTION_DB_KM
from pgwind.model.places import Indices, Places, patches
from pgwind.model.power_curve import Floats
from pgwind.model.wakes.energy import RunTasks, one_by_one

RECEPTOR_HEIGHT_M = 5.0
_STEP_M = 10.0
_MOST_RISE_M = 4000.0
_FEW_TOWERS = 1000  # sorting the places costs more than trying them all
_BLOCK = 256

_Paths = tuple[NDArray[np.uint32], Floats, Floats]  # room for what _path gives, for each of some places


@dataclass(frozen=True)
class Propagation:
    margin_db: float = 2.1  # the upper 90 % bound of measurement, production and model
    radius_m: float = 10_000.0

    def tables(self, bands_dba: Floats) -> tuple[Floats, Indices]:
        """Intensity times d² every 10 m for each distinct spectrum, and the table of each given one.

        The last axis of `bands_dba` holds the bands. They are NaN for a turbine that is silent.
        """
        power = np.nan_to_num(10 ** ((bands_dba + self.margin_db - 11 + 3) / 10))
        rows = np.ascontiguousarray(power.reshape(-1, len(ABSORPTION_DB_KM)))
        # Sorting rows as bytes is many times quicker than sorting them as numbers.
        _, first, index = np.unique(
            rows.view(f"V{8 * len(ABSORPTION_DB_KM)}"), return_index=True, return_inverse=True
        )
        return np.einsum("sb,bd->sd", rows[first], _left_by_air(self.radius_m)), index.reshape(
            power.shape[:-1]
        )


@cache
def _left_by_air(radius_m: float) -> Floats:
    distance_km = np.arange(0, math.hypot(radius_m, _MOST_RISE_M), _STEP_M) / 1000
    return np.asarray(10 ** (-np.outer(ABSORPTION_DB_KM, distance_km) / 10))


def intensity_of(level_dba: ArrayLike) -> Floats:
    return np.asarray(10 ** (np.asarray(level_dba, float) / 10))


def level_dba(intensity: Floats) -> Floats:
    """NaN where there is no sound."""
    return 10 * np.log10(np.where(intensity > 0, intensity, np.nan))


def intensities(
    places: Places, towers: Floats, bands_dba: Floats, propagation: Propagation, run: RunTasks = one_by_one
) -> Floats:
    """The sum at each place. `towers` are places with the hub height as a fourth column."""
    tables, spectrum = propagation.tables(bands_dba)
    if len(towers) <= _FEW_TOWERS:
        return _sums(
            np.ascontiguousarray(places), np.ascontiguousarray(towers), spectrum, tables, propagation.radius_m
        )
    parts, tasks = list(patches(places, towers, propagation.radius_m)), []
    for part in parts:
        used, own = np.unique(spectrum[part.towers], return_inverse=True)
        sources = towers[part.towers], own, tables[used], propagation.radius_m
        tasks.append(partial(_sums, places[part.places], *sources))
    found = np.zeros(len(places))
    for part, sums in zip(parts, run(tasks), strict=True):
        found[part.places] = sums
    return found


@compiled
def _path(flat_m2: float, rise_m: float, hub_height_m: float, steps: int) -> tuple[int, float, float]:
    """The step of the tables below the distance, and the weights of that step and the next."""
    height_m = (0.0 if math.isnan(rise_m) else rise_m) + hub_height_m - RECEPTOR_HEIGHT_M
    squared_m2 = max(flat_m2 + height_m * height_m, 1.0)
    position = min(math.sqrt(squared_m2) * (1 / _STEP_M), steps - 1.001)
    step, spread = int(position), 1 / squared_m2
    return step, (step + 1 - position) * spread, (position - step) * spread


@compiled
def _paths(columns: Floats, tower: Floats, radius_m: float, steps: int, found: _Paths) -> None:
    """From one tower to places that are given column by column. Without branches, it takes several at a time."""
    x, y, ground_m, hub_height_m = tower[0], tower[1], tower[2], tower[3]
    step, low, high = found
    for i in range(columns.shape[1]):
        flat_m2 = (x - columns[0, i]) ** 2 + (y - columns[1, i]) ** 2
        step[i], near, far = _path(flat_m2, ground_m - columns[2, i], hub_height_m, steps)
        is_heard = flat_m2 <= radius_m * radius_m
        low[i], high[i] = near * is_heard, far * is_heard


@compiled
def _sums(places: Places, towers: Floats, spectrum: Indices, tables: Floats, radius_m: float) -> Floats:
    sums = np.zeros(len(places))
    step, low, high = np.empty(_BLOCK, np.uint32), np.empty(_BLOCK), np.empty(_BLOCK)
    for start in range(0, len(places), _BLOCK):
        columns, own = places[start : start + _BLOCK].T.copy(), sums[start : start + _BLOCK]
        west, south, east, north = columns[0].min(), columns[1].min(), columns[0].max(), columns[1].max()
        for j in range(len(towers)):
            x, y, k = towers[j, 0], towers[j, 1], spectrum[j]
            if max(west - x, x - east, 0) ** 2 + max(south - y, y - north, 0) ** 2 <= radius_m * radius_m:
                _paths(columns, towers[j], radius_m, tables.shape[1], (step, low, high))
                for i in range(len(own)):
                    own[i] += low[i] * tables[k, step[i]] + high[i] * tables[k, step[i] + 1]
    return sums


@compiled
def add_changes(
    heard: Floats,
    places: Places,
    groups: Lists,
    towers: Floats,
    near: Lists,
    before: Indices,
    after: Indices,
    tables: Floats,
    radius_m: float,
) -> None:
    """Follow towers from one spectrum to another, for groups of places, each with the towers near it."""
    for group in range(len(groups.first) - 1):
        members = groups.item[groups.first[group] : groups.first[group + 1]]
        columns, own = places[members].T.copy(), heard[members]
        step, low, high = np.empty(len(own), np.uint32), np.empty(len(own)), np.empty(len(own))
        for j in near.item[near.first[group] : near.first[group + 1]]:
            old, new = before[j], after[j]
            if old != new:
                _paths(columns, towers[j], radius_m, tables.shape[1], (step, low, high))
                for i in range(len(own)):
                    change = low[i] * (tables[new, step[i]] - tables[old, step[i]])
                    own[i] += change + high[i] * (tables[new, step[i] + 1] - tables[old, step[i] + 1])
        heard[members] = own


@compiled
def pair_shares(
    places: Places, budget: Floats, near: Lists, towers: Floats, spectrum: Indices, tables: Floats
) -> NDArray[np.float32]:
    """For each tower and place near it: the share of the place's budget that each of the tower's spectra takes."""
    shares = np.empty((len(near.item), spectrum.shape[1]), np.float32)
    for j in range(len(towers)):
        for pair in range(near.first[j], near.first[j + 1]):
            i = near.item[pair]
            flat_m2 = (towers[j, 0] - places[i, 0]) ** 2 + (towers[j, 1] - places[i, 1]) ** 2
            step, low, high = _path(flat_m2, towers[j, 2] - places[i, 2], towers[j, 3], tables.shape[1])
            for mode in range(spectrum.shape[1]):
                k = spectrum[j, mode]
                shares[pair, mode] = (low * tables[k, step] + high * tables[k, step + 1]) / budget[i]
    return shares
