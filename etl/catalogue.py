"""The built-in turbine types: the Open Energy Platform's library, as windpowerlib ships it."""

import csv
import re
from importlib.metadata import distribution
from pathlib import Path

from pgwind.db.connection import Connection
from pgwind.etl.turbine_types import LOWEST_CUT_OUT_MS, TurbineType, write_turbine_type
from pgwind.model.betz import betz_warning
from pgwind.model.power_curve import PowerCurve

SOURCE = "Open Energy Platform wind turbine library, from windpowerlib"


def _rows(file_name: str) -> list[dict[str, str]]:
    # Importing the package to find its files would import pandas.
    file = distribution("windpowerlib").locate_file(f"windpowerlib/oedb/{file_name}")
    return list(csv.DictReader(Path(str(file)).read_text(encoding="utf-8").splitlines()))


def built_in_types() -> list[TurbineType]:
    """Every type of the library that has a power curve."""
    ratings = {row["turbine_type"]: row for row in _rows("turbine_data.csv")}
    return [_turbine_type(ratings[row.pop("turbine_type")], row) for row in _rows("power_curves.csv")]


def _turbine_type(rating: dict[str, str], watts_by_speed: dict[str, str]) -> TurbineType:
    points = {float(speed): float(watts) / 1000 for speed, watts in watts_by_speed.items() if watts}
    rated_power_kw = float(rating["nominal_power"]) / 1000
    curve = PowerCurve(list(points), list(points.values()))
    source = SOURCE
    if curve.speed_ms[-1] < LOWEST_CUT_OUT_MS:
        source += f"; continued from {curve.speed_ms[-1]:g} m/s to cut-out"
        curve = curve.extended(rated_power_kw)
    if betz_warning("", curve, float(rating["rotor_diameter"])):
        source += "; exceeds the Betz limit, so its yields are too high"
    heights = re.findall(r"\d+(?:\.\d+)?", rating["hub_height"].replace(",", "."))
    return TurbineType(
        name=rating["turbine_type"],
        manufacturer=rating["manufacturer"],
        rated_power_kw=rated_power_kw,
        rotor_diameter_m=float(rating["rotor_diameter"]),
        hub_heights_m=sorted(map(float, heights)),
        curve=curve,
        cut_out_ms=float(curve.speed_ms[curve.power_kw > 0][-1]),
        source=source,
    )


def seed_catalogue(connection: Connection) -> None:
    """Write the built-in types. Safe to repeat: each keeps its id."""
    rows = connection.execute("SELECT name, id FROM pgwind_core.turbine_type WHERE dataset_id IS NULL")
    ids = {row.name: row.id for row in rows}
    for turbine_type in built_in_types():
        write_turbine_type(connection, turbine_type, dataset_id=None, row_id=ids.get(turbine_type.name))
