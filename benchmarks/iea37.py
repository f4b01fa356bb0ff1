"""Layout search on IEA Wind Task 37, case study 1: python benchmarks/iea37.py [--seed N] [--effort F]

Starts from the baseline rings. Energy, boundary and spacing are checked with the case study's own formulas
and no tolerance. The targets are the best feasible layouts of Baker et al. (2019).
"""

import argparse
import sys
import time
from pathlib import Path

import numpy as np
from scipy.spatial.distance import pdist

from pgwind.model.optimise import Search

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.reference_farms import IEA37_RADIUS_M, IEA37_SPACING_M, iea37_mwh, iea37_optimised

# turbines: (target in MWh, steps per turbine, restarts)
CASES = {16: (418_924, 20_000, 20), 36: (863_676, 60_000, 8), 64: (1_513_311, 80_000, 1)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--effort", type=float, default=1.0, help="multiplies the steps")
    options = parser.parse_args()
    iea37_optimised(16, Search(steps=1))
    met = True
    for count, (target_mwh, steps, restarts) in CASES.items():
        start = time.process_time()
        search = Search(round(steps * options.effort), restarts, seed=options.seed)
        xy = iea37_optimised(count, search).layout.xy
        seconds, mwh = time.process_time() - start, iea37_mwh(xy)
        inside_m, closest_m = IEA37_RADIUS_M[count] - np.hypot(*xy.T).max(), pdist(xy).min()
        print(
            f"{len(xy)} turbines: {mwh:,.0f} MWh, {mwh / target_mwh - 1:+.2%} against {target_mwh:,}; "
            f"{inside_m:.3f} m inside the boundary, closest pair {closest_m:.1f} m; {seconds:.0f} s of CPU"
        )
        met &= len(xy) == count and mwh >= target_mwh and inside_m >= 0 and closest_m >= IEA37_SPACING_M
    return 0 if met else "A target was missed."


if __name__ == "__main__":
    sys.exit(main())
