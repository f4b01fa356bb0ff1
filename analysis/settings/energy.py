"""The table [energy]."""

from pydantic import Field

from pgwind.analysis.settings.base import Section


class EnergySettings(Section):
    loss_pct: float = Field(default=0, ge=0, lt=100)
