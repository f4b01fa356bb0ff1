"""A sweep of 20 steps of the area against single runs. Target: no more than 5 runs.

python benchmarks/sweep.py [--size 3] [--rule settlements] [--distances-m 400 1350] [--min-area-ha 0]
"""

import argparse
import time

import numpy as np
from landscape import load_landscape, scratch_database, ten_rules

from pgwind.analysis.run import run_scenario
from pgwind.analysis.sweep.rebuild import sweep


def timed(database, work):
    """Seconds for `work`, with no stored tile or run to start from."""
    with database.connect() as connection:
        connection.execute("TRUNCATE pgwind_core.run, pgwind_core.tile CASCADE")
    started = time.perf_counter()
    result = work()
    return time.perf_counter() - started, result


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=3, help="copies of the sample along each side")
    parser.add_argument("--rule", default="settlements")
    parser.add_argument("--distances-m", type=float, nargs=2, default=(400, 1350), help="first and last")
    parser.add_argument("--min-area-ha", type=float, default=0)
    given = parser.parse_args()
    distances_m = np.linspace(*given.distances_m, 20).tolist()
    scenario = ten_rules(placement={"min_area_ha": given.min_area_ha})

    with scratch_database() as database:
        load_landscape(database, given.size, given.size)
        runs_s, sweeps_s = [], []
        for _ in range(3):
            runs_s.append(timed(database, lambda: run_scenario(database, scenario, until="areas", jobs=1))[0])
            seconds, result = timed(
                database,
                lambda: sweep(database, scenario.name, given.rule, distances_m, until="areas", jobs=1),
            )
            sweeps_s.append(seconds)

        step = result.steps[12]
        rule = scenario.rules[given.rule].model_copy(update={"distance_m": step["distance_m"]})
        direct = scenario.model_copy(update={"rules": scenario.rules | {given.rule: rule}})
        timed(database, lambda: run_scenario(database, direct, until="areas"))
        with database.connect() as connection:
            (direct_ha,) = connection.execute("SELECT area_ha FROM pgwind.scenario_summary").fetchone()

    print(f"{72 * given.size**2:,} km², ten rules, one worker, best of three")
    print(f"One run of the areas   {min(runs_s):7.2f} s")
    print(
        f"Sweep of 20 steps      {min(sweeps_s):7.2f} s = {min(sweeps_s) / min(runs_s):.1f} runs (target: 5)"
    )
    print(
        f"At {step['distance_m']:g} m: {step['area_ha']:,.4f} ha swept, {direct_ha:,.4f} ha in a direct run"
    )


if __name__ == "__main__":
    main()
