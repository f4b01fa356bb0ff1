"""The main wind direction that spacing zones are turned into, where the scenario gives none."""

import numpy as np
from scipy.special import gamma

from pgwind.analysis.context import Run
from pgwind.db.rasters import list_rasters, sample
from pgwind.model.placement.kernel import Floats

USUAL_DIRECTION_DEG = 240.0


def main_directions_deg(run: Run, xy: Floats, hub_height_m: float) -> Floats:
    """From true north: by the scenario's climate, else by the direction raster. NaN without either."""
    climate = run.scenario.model_dump().get("wind", {}).get("climate")
    if climate is not None:
        return np.full(len(xy), _climate_direction_deg(run, climate, hub_height_m))
    directions_deg = np.full(len(xy), np.nan)
    heights_m = {raster.height_m for raster in list_rasters(run.connection, "direction")}
    for height_m in sorted(heights_m, key=lambda h: (abs((h or 0) - hub_height_m), h or 0)):
        gaps = np.isnan(directions_deg)
        directions_deg[gaps] = sample(run.connection, "direction", xy[gaps, 0], xy[gaps, 1], height_m)
    return directions_deg


def _climate_direction_deg(run: Run, name: str, hub_height_m: float) -> float:
    """The sector that brings the most energy."""
    climate = run.connection.execute(
        """SELECT c.* FROM pgwind_core.climate c JOIN pgwind_core.dataset d ON d.id = c.dataset_id
           WHERE d.name = %s ORDER BY abs(c.height_m - %s), abs(c.roughness_m - 0.1), c.id LIMIT 1""",
        (name, hub_height_m),
    ).fetchone()
    if climate is None:
        raise run.refusal(f"no wind climate is named '{name}'. Load it with `pgwind load climate`.")
    shape = np.maximum(climate.weibull_k, 0.5)  # an empty sector may have none
    energy = np.multiply(climate.frequency, np.power(climate.weibull_a_ms, 3)) * gamma(1 + 3 / shape)
    return float(climate.direction_deg[np.nanargmax(energy)])
