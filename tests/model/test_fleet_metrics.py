import numpy as np
import pytest

from pgwind.model.fleet.metrics import compare_series, compare_yields
from pgwind.model.fleet.reference import Report, Screening, full_years, reason_to_screen_out


def test_metrics_of_the_constructed_case():
    m = compare_yields([1000, 2000, 3000, 4000], [1100, 1900, 3300, 3800], [1587, 1587, 3174, 4200])
    assert (m.mpe_pct, m.mape_pct, m.rmse_mwh, m.rmspe_pct) == pytest.approx(
        (2.5, 7.5, 193.65, 7.906), rel=1e-4
    )
    assert (m.slope, m.intercept_mwh, m.r_squared) == pytest.approx((0.95, 150, 0.97095), rel=1e-5)
    assert (m.better_pct, m.min_pct, m.max_pct, m.median_ape_pct) == (50, -5, 10, 7.5)
    assert (m.bias_pct, m.sd_pct) == pytest.approx((1, 75**0.5))


def test_one_turbine_has_no_regression():
    m = compare_yields([1000], [1100], [1587])
    assert (m.mape_pct, m.sd_pct, m.slope, m.r_squared) == (10, None, None, None)


def test_series_metrics():
    m = compare_series(np.array([0.0, 1, 2, 5]), np.array([1.0, 1, 4, 4]), capacity_mw=10)
    assert (m.bias_pct, m.rmse_pct, m.mae_pct, m.correlation) == pytest.approx(
        (25, 150**0.5, 10, 9 / 126**0.5)
    )


@pytest.mark.parametrize(
    ("yields", "changes", "reason"),
    [
        ([900, 1000, 1390], {}, None),
        ([500, 1000, 1500], {}, "strays"),
        ([500, 1000, 1500], {"screening": Screening(max_deviation_pct=50)}, None),
        ([0, 1000, 1000], {}, "no yield"),
        ([9000, 9000, 9000], {}, "more than full power"),
        ([None, 1000, 1000], {}, "too few"),
        ([100, 1000, 1000], {"first_year": 2009}, "too few"),
        ([100, 1000, 1000], {"first_year": 2009, "screening": Screening(min_years=2)}, None),
        ([1000, 1000, 1000], {"rated_kw": 8000}, "implausible"),
        ([1000, 1000, 1000], {"reported_kw": [600, 600, 800]}, "changes"),
    ],
)
def test_screening(yields, changes, reason):
    powers = changes.get("reported_kw", [None] * 3)
    reports = [Report("a", 2009 + i, mwh, powers[i]) for i, mwh in enumerate(yields)]
    years = full_years(reports, changes.get("first_year", 2008))
    found = reason_to_screen_out(
        years, changes.get("rated_kw", 600), 3, changes.get("screening", Screening())
    )
    assert found is None if reason is None else reason in found
