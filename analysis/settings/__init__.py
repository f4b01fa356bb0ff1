"""A scenario as a checked value, whether it comes from a file or from the database."""

from pydantic import Field

from pgwind.analysis.settings.base import Section
from pgwind.analysis.settings.cost import CostSettings
from pgwind.analysis.settings.encirclement import EncirclementSettings
from pgwind.analysis.settings.energy import EnergySettings
from pgwind.analysis.settings.fleet import FleetSettings
from pgwind.analysis.settings.hourly import HourlySettings
from pgwind.analysis.settings.optimise import OptimiseSettings
from pgwind.analysis.settings.placement import PlacementSettings
from pgwind.analysis.settings.rule import Rule
from pgwind.analysis.settings.turbine import TurbineSettings
from pgwind.analysis.settings.wind import WindSettings


class Scenario(Section):
    name: str = Field(min_length=1, max_length=200)
    description: str | None = None
    extends: str | None = None
    region: str | None = None
    bbox: list[float] | None = Field(default=None, min_length=4, max_length=4)
    tile_size_m: int = Field(default=4000, ge=200, le=100_000)
    rules: dict[str, Rule] = Field(default_factory=dict)
    turbine: TurbineSettings = TurbineSettings()
    placement: PlacementSettings = PlacementSettings()
    optimise: OptimiseSettings = OptimiseSettings()
    wind: WindSettings = WindSettings()
    fleet: FleetSettings = FleetSettings()
    energy: EnergySettings = EnergySettings()
    cost: CostSettings = CostSettings()
    encirclement: EncirclementSettings = EncirclementSettings()
    hourly: HourlySettings = HourlySettings()
