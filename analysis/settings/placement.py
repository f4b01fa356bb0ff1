"""The table [placement]."""

from typing import Literal

from pydantic import Field

from pgwind.analysis.settings.base import Distance, OneOrMore, Section


class PlacementSettings(Section):
    method: Literal["list-angle", "recursive-angle"] = "list-angle"
    spacing_m: OneOrMore[Distance] = Field(default=["5 * D", "3 * D"], min_length=1, max_length=2)
    direction_deg: float = Field(default=240, ge=0, le=360)
    rotor: Literal["inside", "outside"] = "inside"
    min_area_ha: float = Field(default=0, ge=0)
