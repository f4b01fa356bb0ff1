"""Wakes beside PyWake, on one core: python benchmarks/wakes.py [--turbines 200000] [--cutoff]

Needs the `bench` extra. Targets: 20 times PyWake's speed on Horns Rev 1 and on 400 turbines, the latter
within 300 MB. Times are CPU seconds, the best of several calls.
"""

import argparse
import multiprocessing
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from pgwind.model.wakes.energy import farm_energy
from pgwind.model.wakes.farm import WAKE_MODELS, Farm, WakeModel
from pgwind.model.wakes.rose import REFERENCE_MEAN_MS, assumed_rose

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.reference_farms import HORNS_REV_CASES, HORNS_REV_MODEL, V80, horns_rev, v80_grid

FARMS = {"Horns Rev 1": horns_rev, "400 turbines": lambda: v80_grid(20)}
# PyWake has no cut-off, so the comparison runs without one.
UNCUT = replace(HORNS_REV_MODEL, cutoff_d=np.inf)
CASES = assumed_rose().cases(mean_speed_ms=REFERENCE_MEAN_MS)


def timed(compute, repeats=1):
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        result = compute()
        seconds.append(time.process_time() - start)
    return result, min(seconds)


def ours(name):
    """MWh, seconds and the peak memory in MB of a fresh process, imports included (Linux)."""
    farm = FARMS[name]()
    mwh, seconds = timed(lambda: farm_energy(farm, UNCUT, HORNS_REV_CASES).net_mwh.sum(), 8)
    status = Path("/proc/self/status")
    peak_kb = status.read_text().split("VmHWM:")[1].split()[0] if status.exists() else "nan"
    return mwh, seconds, float(peak_kb) / 1024


def peer(name):
    from py_wake import NOJ
    from py_wake.deficit_models.utils import ct2a_mom1d
    from py_wake.examples.data import hornsrev1

    farm = FARMS[name]()
    model = NOJ(hornsrev1.Hornsrev1Site(), hornsrev1.V80(), k=0.04, ct2a=ct2a_mom1d)
    # In one piece, PyWake needs 6 GB for 400 turbines.
    chunks, repeats = (None, 4) if len(farm) < 100 else (4, 1)
    return timed(lambda: 1000 * model.aep(farm.x_m, farm.y_m, wd_chunks=chunks), repeats)


def synthetic_country(turbines):
    """Parks of 25 turbines 4 D apart, at 0.56 turbines per km²: 200,000 on the area of Germany."""
    rng = np.random.default_rng(0)
    side = int(np.ceil(np.sqrt(turbines / 25)))
    centres = (np.mgrid[:side, :side].reshape(2, -1, 1) + rng.uniform(0, 0.6, (2, side**2, 1))) * 6680
    points = centres + np.mgrid[:5, :5].reshape(2, 1, -1) * 600 + rng.normal(0, 40, (2, side**2, 25))
    x, y = points.reshape(2, -1)[:, :turbines]
    return Farm(x, y, 150, 150, V80, speed_up=rng.uniform(0.9, 1.1, turbines))


def compare():
    farm_energy(horns_rev(), UNCUT, HORNS_REV_CASES)
    met = True
    for name in FARMS:
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            mwh, seconds, peak_mb = pool.apply(ours, [name])
        peer_mwh, peer_seconds = peer(name)
        print(
            f"{name}: {mwh:,.1f} MWh in {seconds:.4f} s and {peak_mb:.0f} MB; "
            f"PyWake {peer_mwh:,.1f} MWh in {peer_seconds:.2f} s; {peer_seconds / seconds:.0f} times faster"
        )
        met &= abs(mwh / peer_mwh - 1) < 1e-4 and peer_seconds > 20 * seconds and not peak_mb > 300
    return met


def cutoff_error():
    print("Net yield too high, in %, with wakes cut off at 30, 50 and 80 D:")
    for name, farm in (("2,500 in parks", synthetic_country(2500)), ("900 in one block", v80_grid(30, 4))):
        for model in WAKE_MODELS:
            cases = assumed_rose().cases(8, mean_speed_ms=REFERENCE_MEAN_MS)
            *cut, whole = (
                farm_energy(farm, WakeModel(model, cutoff_d=cutoff_d), cases).net_mwh.sum()
                for cutoff_d in (30, 50, 80, np.inf)
            )
            print(f"  {name:17} {model:9}", *(f"{100 * (mwh / whole - 1):6.2f}" for mwh in cut))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turbines", type=int, default=15_000, help="size of the synthetic country")
    parser.add_argument("--model", choices=WAKE_MODELS, default="jensen", help="wake model for the country")
    parser.add_argument("--cutoff", action="store_true", help="measure only the error of the cut-off")
    options = parser.parse_args()
    if options.cutoff:
        return cutoff_error()
    met = compare()
    country = synthetic_country(options.turbines)
    energy, seconds = timed(lambda: farm_energy(country, WakeModel(options.model), CASES))
    loss = 1 - energy.efficiency.mean()
    print(f"{len(country):,} turbines, {options.model}: {seconds:.1f} s, wake loss {loss:.1%}")
    return 0 if met else "A target was missed."


if __name__ == "__main__":
    sys.exit(main())
