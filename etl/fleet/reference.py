"""Reading what a calculation is validated against: reported yields, or measured power."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from statistics import fmean, median_low

from pgwind.errors import PgwindError
from pgwind.etl.dataset import checksum
from pgwind.etl.table.clock import DATE, TIME, Clock
from pgwind.etl.table.columns import ENERGY, POWER, Column, missing_column
from pgwind.etl.table.reader import RowError, Table, TableOptions, open_table
from pgwind.model.fleet.reference import MeasuredPower, Report, ReportedYields

_KEYS = ("source_id", "EinheitMastrNummer", "MaStR-Nr. der Einheit", "EegMaStRNummer", "Anlagenschlüssel")
_COLUMNS = [
    Column("id", _KEYS),
    Column("year", ("Jahr",), plausible=(1980, 2200)),
    Column("yield_mwh", ("yield", "Ertrag", "Jahresertrag", "Strommenge"), ENERGY, plausible=(0.01, 60_000)),
    Column("rated_power_kw", ("rated power", "Nennleistung"), POWER, plausible=(0.1, 30_000)),
    replace(TIME, is_required=False),
    DATE,
    Column("power_kw", ("power", "total", "Leistung", "Wirkleistung"), POWER, plausible=(-1e4, 1e8)),
]


def read_reference(
    path: Path, table: TableOptions | None = None, time_zone: str | None = None
) -> ReportedYields | MeasuredPower:
    """A table with id, year and yield_mwh, or one with time and power_kw."""
    notes: dict[str, None] = {}
    rows = open_table(path, _COLUMNS, table, notes.setdefault)
    is_series = "yield_mwh" not in rows.found and "time" in rows.found
    for name in ("power_kw",) if is_series else ("id", "yield_mwh"):
        if name not in rows.found:
            wanted = f"{name} (it needs id, year and yield_mwh, or time and power_kw)"
            raise missing_column(name, wanted, rows.headers, rows.name)
    if is_series:
        power_kw = _hourly_power_kw(rows, time_zone, notes.setdefault)
        return MeasuredPower(str(path), checksum([path]), list(notes), power_kw)
    reports = _reports(rows)
    return ReportedYields(str(path), checksum([path]), list(notes), reports)


def _reports(table: Table) -> list[Report]:
    reports: dict[tuple[str, float | None], Report] = {}
    for row in table:
        key, year = row.text("id"), row.required_number("year") if "year" in table.found else None
        if key is None:
            raise RowError(row, "the id is empty")
        if year is not None and not (year.is_integer() and 1980 <= year <= 2200):
            raise RowError(row, f"{year:g} is no year")
        if (key, year) in reports:
            raise RowError(row, f"{key} has a second yield", "Keep one row to a turbine and year.")
        numbers = row.number("yield_mwh"), row.number("rated_power_kw")
        reports[key, year] = Report(key, None if year is None else int(year), *numbers)
    if not reports:
        raise PgwindError(f"{table.name} has a header but no rows. Export it again.")
    return list(reports.values())


def _hourly_power_kw(table: Table, time_zone: str | None, note: Callable[[str], None]) -> dict[int, float]:
    """The sum over all ids, for the hours in which each has all its usual readings."""
    clock = Clock(time_zone, note)
    readings: dict[int, dict[str | None, dict[float, float]]] = defaultdict(lambda: defaultdict(dict))
    usual: dict[str | None, int] = {}
    for row in table:
        key = row.text("id")
        seconds, power_kw = clock.seconds(row, key), row.number("power_kw")
        usual.setdefault(key, 0)
        if power_kw is not None:
            of_hour = readings[int(seconds // 3600)][key]
            if of_hour.setdefault(seconds, power_kw) != power_kw:
                remedy = "Tell turbines apart by a column id; for local time give --time-zone Europe/Berlin."
                raise RowError(row, "its time has had another power", remedy)
    for key in usual:
        usual[key] = median_low([len(by_id[key]) for by_id in readings.values() if key in by_id] or [1])
    complete = {
        hour: sum(fmean(by_id[key].values()) for key in usual)
        for hour, by_id in readings.items()
        if all(len(by_id[key]) >= count for key, count in usual.items())
    }
    if incomplete := len(readings) - len(complete):
        note(f"{incomplete:,} hours lack some readings and are left out.")
    return complete
