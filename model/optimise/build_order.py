"""The order in which to build a site's turbines, and its net energy at each stage."""

import numpy as np

from pgwind.model.optimise.search_state import search_state, thinned, turbine_rows
from pgwind.model.optimise.tables import search_tables
from pgwind.model.power_curve import Floats
from pgwind.model.wakes.energy import farm_energy
from pgwind.model.wakes.farm import Farm, Indices, WakeModel
from pgwind.model.wakes.rose import FlowCases

_REACH_D = 40.0
_MOST_STAGES = 60


def build_order(
    farm: Farm, free_mwh: Floats, model: WakeModel, cases: FlowCases, turn_deg: Floats, most: int
) -> tuple[Indices, Floats]:
    """Rank the first turbines of `farm`, whose yields without wakes are `free_mwh`; the rest already stand.

    The ranking takes away the least useful turbine again and again. The energy of the best 0, 1, ... `most`
    comes from the full wake model: at every count up to 60, and interpolated between 60 counts beyond that.
    """
    own = free_mwh.size
    order = np.zeros(1, dtype=np.intp)
    if own > 1:
        tables = search_tables(farm, model, cases, min(model.cutoff_d, _REACH_D))
        state = search_state(turbine_rows(farm, own), farm.curve_index, tables, turn_deg[:own])
        order = thinned(tables, state, own)[0]
    top = min(own, most)
    stages = np.unique(np.linspace(1, top, _MOST_STAGES).round().astype(np.intp))
    energy_mwh = [0.0]
    for count in stages:
        rows = np.append(order[:count], np.arange(own, len(farm)))
        efficiency = farm_energy(farm.subset(rows), model, cases, rose_turn_deg=turn_deg[rows]).efficiency
        energy_mwh.append(float((free_mwh[order[:count]] * efficiency[:count]).sum()))
    return order, np.interp(np.arange(top + 1), np.append(0, stages), energy_mwh)
