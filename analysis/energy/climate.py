"""Reading a loaded wind climate as a rose."""

import numpy as np

from pgwind.analysis.context import Run
from pgwind.errors import did_you_mean
from pgwind.model.wakes.rose import WindRose
from pgwind.model.wind import shape_at_height, speed_at_height

_WATER_ROUGHNESS_M = 0.0002
_HEIGHT_TOLERANCE = 0.1


def read_rose(run: Run, name: str, hub_height_m: float) -> WindRose:
    """The climate of a dataset; of a .lib file, that of the nearest roughness at hub height."""
    rows = run.connection.execute(
        """SELECT c.* FROM pgwind_core.climate c JOIN pgwind_core.dataset d ON d.id = c.dataset_id
           WHERE d.name = %s ORDER BY c.roughness_m, c.height_m""",
        (name,),
    ).fetchall()
    if not rows:
        query = (
            "SELECT name FROM pgwind_core.dataset WHERE id IN (SELECT dataset_id FROM pgwind_core.climate)"
        )
        hint = did_you_mean(name, [row.name for row in run.connection.execute(query)])
        raise run.refusal(
            f"no wind climate is named '{name}'.{hint} Use `pgwind load climate` or `pgwind load series`."
        )
    settings, first = run.scenario.wind, rows[0]
    if first.roughness_m is None:
        if settings.climate and first.height_m and abs(first.height_m / hub_height_m - 1) > _HEIGHT_TOLERANCE:
            run.warn(
                f"The climate '{name}' is from {first.height_m:g} m but is taken as the wind at the hubs, "
                f"{hub_height_m:g} m high. To take only its directions, name it as wind.rose."
            )
        return WindRose(first.direction_deg, first.frequency, first.weibull_a_ms, first.weibull_k)

    logs = np.log(np.maximum([settings.roughness_m, *(row.roughness_m for row in rows)], _WATER_ROUGHNESS_M))
    first = rows[int(np.abs(logs[1:] - logs[0]).argmin())]
    levels = [row for row in rows if row.roughness_m == first.roughness_m]
    if settings.climate:
        run.warn(
            f"'{name}' is a generalised climate. It is taken as the wind at {hub_height_m:g} m over flat land "
            f"of roughness {first.roughness_m:g} m, so hills and forests have no effect on the yields."
        )
    heights_m = [row.height_m for row in levels]
    scales, shapes = np.transpose([(row.weibull_a_ms, row.weibull_k) for row in levels], (1, 2, 0))
    return WindRose(
        first.direction_deg,
        first.frequency,
        speed_at_height(heights_m, scales, hub_height_m, settings.shear_exponent),
        shape_at_height(heights_m, shapes, hub_height_m),
    )
