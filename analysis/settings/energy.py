"""The table [energy]."""

from typing import Literal

from pydantic import Field

from pgwind.analysis.settings.base import Section


class EnergySettings(Section):
    wake: Literal["none", "jensen", "larsen", "frandsen", "ishihara", "gaussian"] = "jensen"
    wake_decay: float | None = Field(default=None, gt=0, le=0.5)
    turbulence_pct: float = Field(default=10, ge=1, le=30)
    wake_cutoff_d: float = Field(default=80, ge=1, le=1000)
    wake_sum: Literal["root-sum-square", "chain"] = "root-sum-square"
    integration: Literal["exact", "bins"] = "exact"
    loss_pct: float = Field(default=0, ge=0, lt=100)
