"""Measurements of one station in tables, the DWD's among them."""

from array import array
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pgwind.errors import PgwindError
from pgwind.etl.dataset import Load
from pgwind.etl.series.hours import (
    PRESSURE,
    TEMPERATURE,
    Block,
    Hours,
    check_hourly,
    direction_of,
    meteorological,
)
from pgwind.etl.table.clock import DATE, TIME, Clock
from pgwind.etl.table.columns import ANGLE, SPEED, Column
from pgwind.etl.table.reader import Row, RowError, TableOptions, open_table

STANDARD_HEIGHT_M = 10.0
_SPEED_HEADERS = ("wind speed", "windgeschwindigkeit", "speed", "ws", "f", "ff", "ff_10")
_DIRECTION_HEADERS = ("wind direction", "direction", "windrichtung", "wd", "d", "dd", "dd_10")
_VALUES = {
    "speed_ms": Column("wind_speed_ms", _SPEED_HEADERS, SPEED, is_required=True, plausible=(0, 400)),
    "direction_deg": Column("wind_direction_deg", _DIRECTION_HEADERS, ANGLE, plausible=(0, 360)),
    "pressure_pa": Column("pressure_pa", ("pressure", "luftdruck"), PRESSURE, plausible=(500, 110_000)),
    "temperature_k": Column(
        "temperature_k", ("temperature", "temperatur"), TEMPERATURE, plausible=(-90, 340)
    ),
}
_CODES_FOR_MISSING = {-9999.0, -999.0, -99.9, 999.0, 999.9, 9999.0}


def read_station(
    paths: Sequence[Path],
    load: Load,
    height_m: float | None,
    lon_lat: tuple[float, float] | None,
    convention: str | None,
    clock: Clock,
    options: TableOptions,
) -> Hours:
    """Hourly means of the rows of all files."""
    numbers, first_fault = array("d"), None
    for path in paths:
        for row in open_table(path, [TIME, DATE, *_VALUES.values()], options, load.note):
            try:
                numbers.extend([clock.seconds(row), *(_value(row, variable) for variable in _VALUES)])
            except RowError as fault:
                first_fault = first_fault or fault
                load.reject(f"{path.name}, line {row.line}", fault.reason, row.by_header())
        load.flush_rejected()
    table = np.array(numbers).reshape(-1, 1 + len(_VALUES))
    # A few faults are life at a station; many mean that the file is misunderstood.
    if first_fault and load.result.rows_rejected > 0.1 * len(table):
        raise first_fault
    if not np.isfinite(table[:, 1]).any():
        raise PgwindError(f"{paths[0]} holds no wind speed. Check that the file is complete.")
    load.result.rows_loaded = len(table)
    if height_m is None:
        load.note(f"The sensor was taken to be {STANDARD_HEIGHT_M:g} m high. --height-m changes this.")
    first_hour, block = _hourly(_without_repeats(table, paths[0]), convention or "from", paths[0])
    lon, lat = np.array([lon_lat or (np.nan, np.nan)]).T
    return Hours(height_m or STANDARD_HEIGHT_M, first_hour, lon, lat, iter([block]))


def _value(row: Row, variable: str) -> float:
    name = _VALUES[variable].name
    number = row.number(name)
    if number is None:
        return np.nan
    place = row.table.found[name]
    as_written = round(number / place.column.units.get(place.unit or "", 1), 6)
    if variable == "pressure_pa":  # 999 hPa is ordinary weather
        return number if as_written > 0 and as_written != 9999 else np.nan
    if as_written in _CODES_FOR_MISSING or (variable, number) == ("direction_deg", 990):  # DWD: variable
        return np.nan
    if variable != "temperature_k" and not 0 <= number <= (360 if variable == "direction_deg" else 90):
        raise RowError(row, f"{place.header} is {as_written:g}, which is out of range")
    return number


def _without_repeats(table: NDArray[np.float64], path: Path) -> NDArray[np.float64]:
    table = table[np.lexsort((table[:, 1], table[:, 0]))]  # by time; a missing speed comes last
    is_repeat = np.diff(table[:, 0], prepend=-np.inf) == 0
    for at in np.flatnonzero(is_repeat[1:] & (np.diff(table[:, 1]) > 0)):
        raise PgwindError(
            f"{path} has several speeds for {np.datetime64(int(table[at, 0]), 's')}. Keep one station to a "
            "series; for local time give --time-zone Europe/Berlin."
        )
    return np.asarray(table[~is_repeat])


def _hourly(table: NDArray[np.float64], convention: str, path: Path) -> tuple[int, Block]:
    seconds, speed, direction, pressure, temperature = table.T
    hours = (seconds // 3600).astype(np.int64)
    check_hourly(np.unique(hours), path)

    def mean(values: NDArray[np.floating]) -> NDArray[np.floating]:
        known = np.isfinite(values)
        sums, counts = (np.bincount(hours - hours[0], part) for part in (np.where(known, values, 0), known))
        return np.asarray(sums / np.where(counts > 0, counts, np.nan))[:, None]

    if np.isfinite(direction).sum() > 200 and np.nanmax(direction) <= 36:
        raise PgwindError(f"{path}: no direction exceeds {np.nanmax(direction):g}. Convert them to degrees.")
    # Directions are averaged as vectors: the mean of 350° and 10° is north.
    angle = np.radians(meteorological(np.where(speed == 0, np.nan, direction), convention))
    block = {
        "speed_ms": mean(speed),
        "direction_deg": direction_of(mean(-np.sin(angle)), mean(-np.cos(angle))),
        "pressure_pa": mean(pressure),
        "temperature_k": mean(temperature),
    }
    return int(hours[0]), block
