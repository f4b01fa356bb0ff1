"""MAXPLACE (Masurowski 2016): try every algorithm from every start and keep the fullest layout."""

from collections.abc import Iterator, Sequence

import numpy as np

from pgwind.model.placement.growth import grow, rim_offsets
from pgwind.model.placement.kernel import Floats
from pgwind.model.placement.problem import Options
from pgwind.model.placement.rotation_grid import fullest_grids
from pgwind.model.placement.site import Site
from pgwind.model.placement.spill import spill_m2
from pgwind.model.placement.starts import corner_starts, thinned

GROWTH = ("recursive-angle", "list-angle")


def maxplace(site: Site, options: Options) -> str:
    is_circle = site.area.along_m == site.area.across_m
    return best_of(site, options, (*GROWTH, "rotation-grid") if is_circle else GROWTH)


def best_of(site: Site, options: Options, algorithms: Sequence[str]) -> str:
    """Put the layout with the most turbines, then the least spill, on the site. Name its algorithm."""
    area = site.area
    all_starts = corner_starts(site) if algorithms[0] in GROWTH else np.empty((0, 2))
    apart_m = min(area.along_m, area.across_m) / 2 if options.thin_starts else 0
    starts = thinned(all_starts, apart_m, options.max_starts)
    rim = rim_offsets(site.stand.zone, options.angle_step_deg)

    def layouts(algorithm: str) -> Iterator[Floats]:
        if algorithm == "rotation-grid":
            yield from fullest_grids(site, options)
            return
        for k in range(len(starts)):
            grow(site, rim, starts[k : k + 1], algorithm == "recursive-angle")
            yield site.take()

    def spill(candidate: tuple[str, Floats]) -> float:
        site.occupy(candidate[1])
        spill = spill_m2(site)
        site.take()
        return spill

    fullest = [(algorithms[0], np.empty((0, 2)))]
    for algorithm in algorithms:
        for layout in layouts(algorithm):
            if len(layout) > len(fullest[0][1]):
                fullest = [(algorithm, layout)]
            elif len(layout) == len(fullest[0][1]):
                fullest.append((algorithm, layout))
    winner, best = min(fullest, key=spill) if len(fullest) > 1 else fullest[0]
    site.occupy(best)
    if options.fill and len(all_starts):
        grow(site, rim, all_starts, winner == "recursive-angle")
    return winner
