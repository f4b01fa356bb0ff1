"""The table [wind]."""

from typing import Literal

from pydantic import Field, ValidationInfo, field_validator

from pgwind.analysis.settings.base import Section


class WindSettings(Section):
    climate: str | None = None
    rose: str | None = None
    roughness_m: float = Field(default=0.1, ge=0, le=5)
    profile: Literal["power-law", "spline"] = "power-law"
    # The normal wind profile of IEC 61400-1.
    shear_exponent: float = Field(default=0.2, ge=0, le=0.6)
    weibull_k: float = Field(default=2, ge=1, le=5)

    @field_validator("rose")
    @classmethod
    def _without_climate(cls, rose: str | None, info: ValidationInfo) -> str | None:
        if rose is not None and info.data.get("climate") is not None:
            raise ValueError("wind.climate brings its own rose, so remove one of the two")
        return rose
