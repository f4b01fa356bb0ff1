"""Turning a table's time stamps into hours of UTC."""

from collections.abc import Callable
from datetime import UTC, date, datetime, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pgwind.errors import PgwindError
from pgwind.etl.table import times
from pgwind.etl.table.columns import Column, key
from pgwind.etl.table.reader import Row, RowError

_DAY = ("datum", "date")
TIME = Column(
    "time",
    ("time", "timestamp", "date time", "mess_datum", "zeitstempel", "zeitpunkt", "zeit", "uhrzeit", *_DAY),
    {"utc": 1},
    is_required=True,
)
# Loggers often keep the day apart from the time of day.
DATE = Column("day", _DAY)


def _moment(row: Row) -> datetime | None:
    text = row.text(TIME.name)
    if DATE.name in row.table.found and (on_first_day := times.readings(f"1970-01-01 {text}")):
        day = row.time(DATE.name)
        return day and on_first_day["day-first"] + (day.date() - date(1970, 1, 1))
    return row.time(TIME.name)


class Clock:
    """Reads the columns `TIME` and `DATE`, in the order of the rows."""

    def __init__(self, time_zone: str | None, note: Callable[[str], None]) -> None:
        self._note, self._last_s = note, dict[str | None, float]()
        try:
            self._zone: tzinfo | None = ZoneInfo(time_zone) if time_zone else None
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise PgwindError(f"'{time_zone}' is no time zone. Give one like Europe/Berlin or UTC.") from None

    def seconds(self, row: Row, of: str | None = None) -> float:
        """Seconds since 1970. `of` tells apart several series in one table."""
        moment, place = _moment(row), row.table.found[TIME.name]
        if moment is None or not 1900 <= moment.year <= 2200:
            raise RowError(row, f"{place.header} is empty or not between 1900 and 2200")
        if moment.tzinfo is None:
            if self._zone is None and place.unit is None and key(place.header) != "messdatum":
                self._note("The times state no zone and were taken as UTC. --time-zone changes this.")
            moment = moment.replace(tzinfo=self._zone or UTC)
            # In autumn the clock shows one hour twice.
            if moment.timestamp() <= self._last_s.get(of, float("-inf")) < moment.replace(fold=1).timestamp():
                moment = moment.replace(fold=1)
        self._last_s[of] = round(moment.timestamp())  # spreadsheets make 00:59:59.999 of 01:00
        return self._last_s[of]
