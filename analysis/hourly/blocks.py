"""Computing and storing feed-in block by block, so that memory does not grow with the hours."""

import struct
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from pgwind.analysis.context import Run
from pgwind.db.copy import copy_rows
from pgwind.db.series import Series, read_hours
from pgwind.model.hourly.feed_in import Indices, Parks, Sites, Weather, feed_in_kw
from pgwind.model.hourly.weather import density_terms
from pgwind.model.power_curve import Floats
from pgwind.progress import progress

_VALUES_PER_BLOCK = 8_000_000
_MOST_HOURS_PER_BLOCK = 8784
# PostgreSQL's binary form of a real array: a header, then a length before each item.
_HEADER = struct.Struct(">iiiii")
_REAL_OID = 700
_ITEM = np.dtype([("bytes", ">i4"), ("number", ">f4")])


def unpacked(stored: bytes) -> Floats:
    """The numbers in `array_send(power_mw)`."""
    return np.frombuffer(stored, _ITEM, offset=_HEADER.size)["number"].astype(np.float64)


def _packed(power_mw: Floats) -> bytes:
    items = np.empty(power_mw.size, _ITEM)
    items["bytes"], items["number"] = 4, power_mw
    return _HEADER.pack(1, 0, _REAL_OID, power_mw.size, 1) + items.tobytes()


@contextmanager
def spooled_weather(run: Run, series: Series, points: Indices) -> Iterator[Weather]:
    """The weather at these points, in a temporary file: it is stored by point, but needed by hour."""
    with tempfile.TemporaryFile() as file:
        no_direction = no_air = 0.0
        for point_id in series.point_id[points]:
            hours = read_hours(run.connection, series, point_id)
            if not run.scenario.hourly.air_density:
                hours["pressure_pa"][:] = np.nan
            air, thinning = density_terms(hours["pressure_pa"], hours["temperature_k"])
            file.write(
                np.array([hours["speed_ms"], hours["direction_deg"], air, thinning], np.float32).tobytes()
            )
            blows = hours["speed_ms"] > 0
            no_direction += np.isnan(hours["direction_deg"][blows]).sum() / series.hours / points.size
            no_air += (thinning[blows] == 0).sum() / series.hours / points.size
        if no_air and run.scenario.hourly.air_density:
            run.assume(
                f"The air is standard in {100 * no_air:.3g} % of the hours: they lack pressure or temperature."
            )
        if no_direction and run.scenario.energy.wake != "none":
            run.assume(
                f"Wakes are the mean of all directions in the {100 * no_direction:.3g} % of hours without one."
            )
        file.flush()
        yield np.memmap(file, np.float32, "r", shape=(points.size, 4, series.hours)).transpose(1, 0, 2)


def store_blocks(
    run: Run, hourly_id: int, weather: Weather, sites: Sites, parks: Parks, units: int, jobs: int
) -> dict[str, Floats]:
    """Returns the figures of each unit over all hours."""
    _, points, hours = weather.shape
    size = int(np.clip(_VALUES_PER_BLOCK // (units + 2 * points), 24, _MOST_HOURS_PER_BLOCK))
    kept = (1 - run.scenario.energy.loss_pct / 100) / 1000
    known, sum_mwh, lost_mwh, peak_mw = (
        np.zeros(units),
        np.zeros(units),
        np.zeros(units),
        np.full(units, np.nan),
    )
    columns = dict.fromkeys(("hourly_id", "number", "first_hour"), "int4") | {"power_mw": "bytea"}
    with progress("Computing hours", hours) as advance:
        for first in range(0, hours, size):
            power, lost_kwh = feed_in_kw(
                np.array(weather[:, :, first : first + size], order="C"), sites, parks, units, jobs
            )
            power *= kept
            rows = ((hourly_id, number, first, _packed(row)) for number, row in enumerate(power))
            copy_rows(run.connection, "hourly_block", columns, rows)
            is_known = np.isfinite(power)
            known += is_known.sum(axis=1)
            sum_mwh += power.sum(axis=1, where=is_known)
            lost_mwh += lost_kwh * kept
            peak_mw = np.fmax(peak_mw, np.fmax.reduce(power, axis=1))
            advance(power.shape[1])
    return {
        "known_hours": known,
        "mean_mw": sum_mwh / np.where(known > 0, known, np.nan),
        "peak_mw": peak_mw,
        "wake_loss_pct": 100 * lost_mwh / np.where(sum_mwh > 0, sum_mwh + lost_mwh, np.nan),
    }
