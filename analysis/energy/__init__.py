"""The energy step: wind at the hub and yield for each turbine."""

import numpy as np

from pgwind.analysis.context import Run, turbine_type
from pgwind.db.copy import copy_rows, nullable
from pgwind.db.rasters import sample_heights
from pgwind.model.annual_yield import gross_yield_mwh
from pgwind.model.power_curve import PowerCurve
from pgwind.model.wind import speed_at_height


def compute_yields(run: Run) -> None:
    rows = run.connection.execute(
        """SELECT number, turbine_type, hub_height_m, ST_X(geom) AS x, ST_Y(geom) AS y
           FROM pgwind_core.turbine WHERE run_id = %s ORDER BY number""",
        (run.id,),
    ).fetchall()
    if not rows:
        return
    heights_m, levels_ms = sample_heights(
        run.connection, "mean-speed", [r.x for r in rows], [r.y for r in rows]
    )
    speed_ms = np.full(len(rows), np.nan)
    if len(heights_m):
        speed_ms = speed_at_height(heights_m, levels_ms, [row.hub_height_m for row in rows])
    kind = turbine_type(run.connection, rows[0].turbine_type)
    gross_mwh = gross_yield_mwh(
        PowerCurve(kind.wind_speed_ms, kind.power_kw).extended(kind.rated_power_kw), speed_ms
    )
    net_mwh = gross_mwh * (1 - run.scenario.energy.loss_pct / 100)
    if unknown := int(np.isnan(speed_ms).sum()):
        run.warn(
            f"{unknown} of {len(rows)} turbines have no wind data, and so no yield. Use `pgwind load wind`."
        )
    columns = {"run_id": "int4", "number": "int4"}
    columns |= dict.fromkeys(("wind_speed_ms", "gross_yield_mwh", "net_yield_mwh"), "float8")
    values = zip(rows, nullable(speed_ms), nullable(gross_mwh), nullable(net_mwh), strict=True)
    copy_rows(
        run.connection, "turbine_yield", columns, ((run.id, row.number, *rest) for row, *rest in values)
    )
