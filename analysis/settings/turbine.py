"""The table [turbine]."""

from pydantic import Field

from pgwind.analysis.settings.base import Section


class TurbineSettings(Section):
    type: str | None = None
    hub_height_m: float | None = Field(default=None, gt=0, le=500)
    sound_power_dba: float | None = Field(default=None, ge=60, le=130)
