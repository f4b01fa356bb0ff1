"""Grids of gross yield, for the methods that rank sites by it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pgwind.analysis.context import Run
from pgwind.analysis.energy.site_wind import SiteWind
from pgwind.analysis.placement.designs import Design
from pgwind.model.placement import Area, Resource
from pgwind.model.placement.kernel import Floats
from pgwind.model.power_curve import PowerCurve


def with_yields(run: Run, areas: Sequence[Area], designs: Sequence[Design], cell_m: float) -> list[Area]:
    grids = [Resource.around(area, cell_m) for area in areas]
    for design in {id(design): design for design in designs}.values():
        own = [k for k in range(len(areas)) if designs[k] is design]
        cells = [grids[k].cells_near(areas[k].land) for k in own]
        yields_mwh = _gross_mwh(run, design, np.vstack([xy for _, xy in cells]))
        ends = np.cumsum([len(xy) for _, xy in cells])
        for k, (near, _), part in zip(own, cells, np.split(yields_mwh, ends[:-1]), strict=True):
            grids[k].yield_mwh[near] = part
    unknown = sum(bool(np.isnan(grid.yield_mwh).all()) for grid in grids)
    method = run.scenario.placement.method
    if areas and unknown == len(areas):
        raise run.refusal(
            f"the method '{method}' ranks sites by wind, but there is none. Use `pgwind load wind`."
        )
    if unknown:
        run.warn(f"{unknown} of {len(areas)} areas have no wind data, so '{method}' leaves them empty.")
    return [replace(area, resource=grid) for area, grid in zip(areas, grids, strict=True)]


def _gross_mwh(run: Run, design: Design, xy: Floats) -> Floats:
    wind = SiteWind(run, design.hub_height_m)
    curve = PowerCurve(design.kind.wind_speed_ms, design.kind.power_kw)
    return wind.gross_yield_mwh(curve, wind.at(xy[:, 0], xy[:, 1], design.hub_height_m, quiet=True))
