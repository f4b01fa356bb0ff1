import numpy as np
import pytest

from pgwind.model.noise.levels import Propagation, intensities, intensity_of, level_dba
from pgwind.model.noise.limits import VERDICTS, Assessment
from pgwind.model.noise.spectra import reference_bands_dba, typical_sound_power_dba
from support.nuisance import pair_intensities

E141 = reference_bands_dba(105.5)


def heard(towers, bands=E141, home=(0, 0, 0)):
    towers = np.array(towers, float)
    bands = np.broadcast_to(bands, (len(towers), 8))
    return level_dba(intensities(np.array([home], float), towers, bands, Propagation()))[0]


def test_levels_by_distance():
    levels = [heard([(x, 0, 0, 159)]) for x in (300, 500, 800, 1000, 2000, 5000)]
    assert levels == pytest.approx([47.74, 43.40, 38.85, 36.54, 28.79, 17.01], abs=0.01)
    assert [heard([(x, 0, 0, 159)]) for x in (418, 713, 1155)] == pytest.approx([45, 40, 35], abs=0.01)


def test_each_band_at_a_kilometre():
    levels = [heard([(1000, 0, 0, 159)], np.where(np.arange(8) == band, E141, np.nan)) for band in range(8)]
    assert levels[:7] == pytest.approx([19.10, 27.19, 30.79, 32.08, 29.75, 21.68, -5.69], abs=0.01)
    # The table's steps of 10 m are coarse for a band that loses 1.2 dB in each, and that nobody hears.
    assert levels[7] == pytest.approx(-98.88, abs=0.04)


def test_a_makers_spectrum():
    v150 = [85.6, 93.4, 98.2, 100.1, 98.9, 94.8, 87.7, 77.6]
    assert heard([(750, 0, 0, 125)], v150) == pytest.approx(39.48, abs=0.01)


def test_turbines_add_up():
    towers = [(0, 900, 0, 159), (700, 700, 0, 159), (-1200, 0, 0, 159)]
    assert [heard([tower]) for tower in towers] == pytest.approx([37.64, 36.65, 34.59], abs=0.01)
    assert heard(towers) == pytest.approx(41.24, abs=0.01)
    assert level_dba(intensity_of([heard(towers), 38]).sum()) == pytest.approx(42.93, abs=0.01)


def test_ground_heights_count_where_both_are_known():
    assert heard([(600, 0, 420, 159)], home=(0, 0, 300)) == pytest.approx(41.05, abs=0.01)
    assert heard([(600, 0, 300, 159)], home=(0, 0, 420)) == pytest.approx(42.00, abs=0.01)
    assert heard([(600, 0, 420, 159)], home=(0, 0, np.nan)) == heard([(600, 0, 0, 159)])


@pytest.mark.parametrize("count", [60, 1200])
def test_all_turbines_within_the_radius_count_across_cells_and_tasks(count):
    rng = np.random.default_rng(1)
    homes = rng.uniform([-2e4, -2e4, 0], [2e4, 2e4, 500], (45_000, 3))
    homes = homes[np.argsort(homes[:, 0])]  # as they are stored, so that whole blocks lie out of reach
    towers = rng.uniform([-15e3, -15e3, 0, 60], [5e3, 15e3, 500, 170], (count, 4))
    bands = E141 + rng.uniform(-5, 2, (count, 8))
    found = intensities(homes, towers, bands, Propagation())
    assert found[::30] == pytest.approx(pair_intensities(homes[::30], towers, bands).sum(axis=1), rel=2e-4)
    assert (found[::30] == 0).any()


@pytest.mark.parametrize(
    ("assessment", "existing_dba", "added_dba", "verdict"),
    [
        (Assessment(), -99, 40.49, "kept"),
        (Assessment(), -99, 40.5, "exceeded"),
        (Assessment(rounds=False), -99, 40.1, "exceeded"),
        (Assessment(), 40.4, 29, "exceeded"),
        (Assessment(allowances=["area-of-influence"]), 40.4, 29, "area-of-influence"),
        (Assessment(allowances=["area-of-influence"]), 40.4, 33, "exceeded"),
        (Assessment(allowances=["irrelevance"]), 40.4, 33, "irrelevance"),
        (Assessment(allowances=["existing-load"]), 39, 37, "existing-load"),
        (Assessment(allowances=["existing-load"]), 20, 41, "exceeded"),
        (Assessment(), 43, 33.9, "already-exceeded"),
        (Assessment(), 43, 34.1, "exceeded"),
    ],
)
def test_the_verdict_names_the_rule_that_lets_a_home_pass(assessment, existing_dba, added_dba, verdict):
    limit, existing, added = np.array([40.0]), intensity_of([existing_dba]), intensity_of([added_dba])
    assert VERDICTS[assessment.verdicts(limit, existing, added)[0]] == verdict
    if abs(added_dba - 40.49) > 0.001:
        assert (added > assessment.budget(limit, existing))[0] == (verdict == "exceeded")


def test_typical_levels_go_by_rating():
    levels = [typical_sound_power_dba(kw) for kw in (600, 1000, 2300, 3050, 5600, None)]
    assert levels == [102, 103, 104, 105.3, 106, 104]
