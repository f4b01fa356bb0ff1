"""Site-dependent sizing: each placed turbine gets the hub height and rating that suit its wind."""

import numpy as np

from pgwind.analysis.context import Run
from pgwind.analysis.energy.site_wind import SiteWind
from pgwind.analysis.energy.turbines import placed_turbines
from pgwind.model.sizing import SYNTHETIC, size_for_wind

_WIND_HEIGHT_M = 100.0
# Ratings in steps of 10 kW keep the number of power curves small.
_RATING_DECIMALS = -1


def size_turbines(run: Run) -> None:
    """Resize the run's turbine rows. None grows in height or rotor, since the setbacks are for those."""
    settings, placement = run.scenario.turbine, run.scenario.placement
    if placement.method == "fleet" or run.scenario.wind.climate:
        run.warn('sizing = "wind" has no effect on a fleet, or under wind.climate.')
        return
    turbines = placed_turbines(run.connection, run.id)
    if not len(turbines):
        return
    if (settings.rotor_diameter_m or 0) > turbines.rotor_diameter_m.min():
        run.warn(
            f"turbine.rotor_diameter_m is {settings.rotor_diameter_m:g} m, but setbacks and spacings are for the "
            f"type's {turbines.rotor_diameter_m.min():g} m, so that rotor stays. Choose a larger type."
        )
    rotor_m = np.minimum(turbines.rotor_diameter_m, settings.rotor_diameter_m or np.inf)
    speed_ms = SiteWind(run).at(turbines.x, turbines.y, _WIND_HEIGHT_M, quiet=True).speed_ms
    wanted_m, rated_kw = size_for_wind(speed_ms, rotor_m)
    hub_m = np.minimum(wanted_m.round(1), turbines.hub_height_m)
    known = np.isfinite(speed_ms)
    numbers = np.array([row.number for row in turbines.rows])
    sizes = (column[known].tolist() for column in (numbers, hub_m, rotor_m, rated_kw.round(_RATING_DECIMALS)))
    run.connection.execute(
        """UPDATE pgwind_core.turbine t
           SET turbine_type = %s, hub_height_m = s.hub_m, rotor_diameter_m = s.rotor_m, rated_power_kw = s.kw
           FROM unnest(%s::integer[], %s::float8[], %s::float8[], %s::float8[]) AS s (number, hub_m, rotor_m, kw)
           WHERE t.run_id = %s AND t.number = s.number""",
        (SYNTHETIC, *sizes, run.id),
    )
    if known.any():
        run.assume("Hub heights and ratings follow the wind at 100 m, and the power curves are synthetic.")
    if capped := int((wanted_m.round(1) > hub_m).sum()):
        run.assume(
            f"{capped:,} hubs stay at hub_height_m, for which the rules hold; their wind asks for more."
        )
    if unknown := int((~known).sum()):
        run.warn(f"{unknown:,} turbines have no wind data to be sized by, and keep their type.")
