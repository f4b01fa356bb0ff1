"""Sweeps of 20 steps of the area against a single run of the scenario. Target: no more than 5 runs.

python benchmarks/sweep.py [--size 3] [--min-area-ha 0]

A sweep cannot be faster than a direct run of its mildest step, so that is timed as well.
A run also draws potential areas, which a sweep does not, so that step is taken off the run's time.
"""

import argparse
import time

import numpy as np
from landscape import load_landscape, scratch_database, ten_rules
from measure import forget_results

from pgwind.analysis.questions.sweep.rebuild import sweep
from pgwind.analysis.runner.run import run_scenario
from pgwind.db.connection import value

# The scenario itself has 800 m and 500 m.
CASES = (("settlements", 800, 1750), ("settlements", 400, 1350), ("houses", 250, 1200))


def timed(database, work, *arguments):
    """The least seconds of three tries, and the result."""
    return min((_once(database, work, *arguments) for _ in range(3)), key=lambda each: each[0])


def _once(database, work, *arguments):
    """`work` goes up to the areas, with no stored tile or run to start from."""
    forget_results(database)
    started = time.perf_counter()
    result = work(database, *arguments, until="areas", jobs=1)
    seconds = time.perf_counter() - started
    with database.connect() as connection:
        query = "SELECT sum((steps -> 'outlines' ->> 'seconds')::float8) FROM pgwind_core.run"
        return seconds - (value(connection, query) or 0), result


def direct_run(database, scenario, rule, distance_m):
    rules = scenario.rules | {rule: scenario.rules[rule].model_copy(update={"distance_m": distance_m})}
    seconds, _ = timed(database, run_scenario, scenario.model_copy(update={"name": "direct", "rules": rules}))
    with database.connect() as connection:
        return seconds, connection.execute("SELECT area_ha FROM pgwind.scenario_summary").fetchone().area_ha


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=3, help="copies of the sample along each side")
    parser.add_argument("--min-area-ha", type=float, default=0)
    given = parser.parse_args()
    scenario = ten_rules(placement={"min_area_ha": given.min_area_ha})

    with scratch_database() as database:
        load_landscape(database, given.size, given.size)
        run_s, _ = timed(database, run_scenario, scenario)
        print(f"{72 * given.size**2:,} km², ten rules, one worker. One run of the areas: {run_s:.2f} s")
        for rule, first_m, last_m in CASES:
            distances_m = np.linspace(first_m, last_m, 20).tolist()
            sweep_s, result = timed(database, sweep, scenario.name, rule, distances_m)
            mildest_s, _ = direct_run(database, scenario, rule, distances_m[0])
            _, direct_ha = direct_run(database, scenario, rule, distances_m[5])
            print(
                f"{rule} {first_m} to {last_m} m: {sweep_s:.2f} s = {sweep_s / run_s:.1f} runs, or "
                f"{sweep_s / mildest_s:.1f} runs at {first_m} m. At {distances_m[5]:g} m "
                f"{result.steps[5]['area_ha']:,.4f} ha, in a direct run {direct_ha:,.4f} ha"
            )


if __name__ == "__main__":
    main()
