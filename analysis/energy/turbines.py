"""Turbines as arrays, with their power curves."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pgwind.analysis.context import Run
from pgwind.db.connection import Connection
from pgwind.model.power_curve import Floats, PowerCurve
from pgwind.model.wakes.farm import Indices


@dataclass(frozen=True, eq=False)
class Turbines:
    """Unknown values are NaN, and a turbine without a power curve has `curve_index` -1."""

    rows: Sequence[Any]
    x: Floats
    y: Floats
    hub_height_m: Floats
    rotor_diameter_m: Floats
    rated_power_kw: Floats
    curves: list[PowerCurve]
    curve_names: list[str]
    curve_index: Indices

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def area_number(self) -> Indices:
        """0 for a turbine outside any area, such as one of a fleet."""
        return np.array([row.area_number or 0 for row in self.rows], dtype=np.intp)

    @property
    def has_curve(self) -> NDArray[np.bool_]:
        return self.curve_index >= 0


def turbines_of(connection: Connection, rows: Sequence[Any]) -> Turbines:
    """`rows` have x, y, turbine_type, hub_height_m, rotor_diameter_m and rated_power_kw."""
    kinds = connection.execute(
        'SELECT * FROM pgwind.turbine_type WHERE name = ANY (%s::text[]) ORDER BY name COLLATE "C"',
        (list({row.turbine_type for row in rows}),),
    ).fetchall()
    index_of = {kind.name: index for index, kind in enumerate(kinds)}
    index = np.array([index_of.get(row.turbine_type, -1) for row in rows], dtype=np.intp)

    def column(name: str, from_type: bool = False) -> Floats:
        values = np.array([getattr(row, name) for row in rows], dtype=np.float64)
        if from_type:
            values = np.where(
                values > 0, values, np.array([*(getattr(k, name) for k in kinds), np.nan])[index]
            )
        return values

    return Turbines(
        rows,
        column("x"),
        column("y"),
        column("hub_height_m"),
        column("rotor_diameter_m", from_type=True),
        column("rated_power_kw", from_type=True),
        [PowerCurve(kind.wind_speed_ms, kind.power_kw, kind.thrust_coefficient) for kind in kinds],
        list(index_of),
        index,
    )


def placed_turbines(run: Run) -> Turbines:
    """The run's own turbines, in order of their number."""
    rows = run.connection.execute(
        """SELECT number, area_number, turbine_type, hub_height_m, rotor_diameter_m, rated_power_kw,
                  ST_X(geom) AS x, ST_Y(geom) AS y
           FROM pgwind_core.turbine WHERE run_id = %s ORDER BY number""",
        (run.id,),
        binary=True,
    ).fetchall()
    return turbines_of(run.connection, rows)


def existing_turbines(run: Run) -> Turbines:
    """Turbines that are not the run's own but cast wakes on them."""
    return turbines_of(run.connection, [])
