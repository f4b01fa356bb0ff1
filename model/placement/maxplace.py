"""MAXPLACE (Masurowski 2016): try every algorithm from every start and keep the fullest layout."""

from collections.abc import Sequence

import numpy as np

from pgwind.model.placement.growth import grow, rim_offsets
from pgwind.model.placement.problem import Options
from pgwind.model.placement.site import Site
from pgwind.model.placement.spill import spill_m2
from pgwind.model.placement.starts import corner_starts, thinned


def best_of(site: Site, options: Options, algorithms: Sequence[str]) -> str:
    """Put the layout with the most turbines, then the least spill, on the site. Name its algorithm."""
    area = site.area
    all_starts = corner_starts(site)
    apart_m = min(area.along_m, area.across_m) / 2 if options.thin_starts else 0
    starts = thinned(all_starts, apart_m, options.max_starts)
    rim = rim_offsets(site.stand.zone, options.angle_step_deg)

    best, winner, least_spill = np.empty((0, 2)), algorithms[0], 0.0
    for algorithm in algorithms:
        for k in range(len(starts)):
            grow(site, rim, starts[k : k + 1], algorithm == "recursive-angle")
            layout = site.placed()
            if len(layout) >= len(best):
                spill = spill_m2(site)
                if len(layout) > len(best) or spill < least_spill:
                    best, winner, least_spill = layout, algorithm, spill
            site.clear()
    site.occupy(best)
    if options.fill:
        grow(site, rim, all_starts, winner == "recursive-angle")
    return winner
